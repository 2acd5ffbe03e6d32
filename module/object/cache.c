// SPDX-License-Identifier: GPL-2.0-only
/* Making and unmaking caches. */
#include <linux/cpumask.h>
#include <linux/string.h>

#include "base/compat.h"
#include "object/drain.h"
#include "object/magazine.h"
#include "object/slab.h"

/* The most that a magazine parks. The heap has dozens, so each gets less. */
static const size_t magazine_bytes[] = {
	[BUDDY_CACHE_NAMED] = SZ_128K,
	[BUDDY_CACHE_HEAP] = SZ_16K,
	[BUDDY_CACHE_BLOCK] = SZ_1M,
};

static unsigned int magazine_capacity(const struct buddy_cache *cache)
{
	size_t bytes = min(magazine_bytes[cache->kind], cache->objects->pages.size / 32);

	if ((cache->args.flags & BUDDY_NO_PERCPU) ||
	    cache->stride > cache->objects->pages.size / 16 || cache->stride > SZ_256K)
		return 0;
	return clamp_t(size_t, bytes / cache->stride, 2, BUDDY_MAGAZINE_SLOTS);
}

static size_t magazine_size(const struct buddy_cache *cache)
{
	return sizeof(struct buddy_magazine) + cache->capacity * sizeof(struct buddy_slot);
}

size_t buddy_cache_metadata(const struct buddy_cache *cache)
{
	return kmalloc_size_roundup(struct_size(cache, partial, cache->objects->pages.nr_zones)) +
	       magazine_size(cache) * num_possible_cpus();
}

struct buddy_cache *buddy_cache_next(const struct buddy_objects *objects, unsigned int id)
{
	for (; id < READ_ONCE(objects->end_cache); id++) {
		struct buddy_cache *cache = buddy_cache_by_id(objects, id);

		if (cache)
			return cache;
	}
	return NULL;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_cache_next);

/* A cache with no sizes yet. Until it is installed, kfree() undoes this. */
struct buddy_cache *buddy_cache_new(struct buddy_objects *objects, const char *name,
				    enum buddy_cache_kind kind)
{
	struct buddy_cache *cache =
		kzalloc(struct_size(cache, partial, objects->pages.nr_zones), GFP_KERNEL);
	unsigned int zone;

	if (!cache)
		return NULL;
	cache->objects = objects;
	cache->kind = kind;
	cache->args.flags = objects->pages.flags & BUDDY_CACHE_FLAGS;
	strscpy(cache->name, name, sizeof(cache->name));
	spin_lock_init(&cache->lock);
	for (zone = 0; zone < objects->pages.nr_zones; zone++)
		INIT_LIST_HEAD(&cache->partial[zone]);
	return cache;
}

/* Give a laid-out cache its magazines and an id, or free it. */
int buddy_cache_install(struct buddy_cache *cache)
{
	struct buddy_objects *objects = cache->objects;
	unsigned int id = BUDDY_FIRST_CACHE;

	/* The fast path knows nothing of red zones, wiping, or which node an object is from. */
	if (!(cache->args.flags & (BUDDY_DEBUG | BUDDY_WIPE)) && objects->pages.nr_zones == 1)
		cache->fast_objects = cache->per_slab;
	cache->capacity = magazine_capacity(cache);
	cache->magazines = __alloc_percpu(magazine_size(cache), __alignof__(struct buddy_magazine));
	if (!cache->magazines) {
		kfree(cache);
		return -ENOMEM;
	}

	mutex_lock(&objects->caches_lock);
	while (id < BUDDY_MAX_CACHES && buddy_cache_by_id(objects, id))
		id++;
	if (id < BUDDY_MAX_CACHES) {
		cache->id = id;
		cache->room = objects->closers ? 0 : cache->capacity;
		rcu_assign_pointer(objects->caches[id], cache);
		WRITE_ONCE(objects->end_cache, max(objects->end_cache, id + 1));
	}
	mutex_unlock(&objects->caches_lock);
	if (id < BUDDY_MAX_CACHES)
		return 0;
	buddy_cache_delete(cache);
	return -ENOSPC;
}

void buddy_cache_delete(struct buddy_cache *cache)
{
	free_percpu(cache->magazines);
	kfree(cache);
}

/* Release an unused cache's slabs and id. Returns false if a damaged slab keeps it alive. */
bool buddy_cache_uninstall(struct buddy_cache *cache, unsigned long allocs)
{
	struct buddy_objects *objects = cache->objects;
	unsigned long flags;

	mutex_lock(&objects->caches_lock);
	flags = buddy_cache_lock(cache);
	cache->min_slabs = 0;
	buddy_cache_unlock(cache, flags);
	buddy_cache_drop_empty(cache);
	if (!cache->nr_slabs) {
		flags = buddy_pages_lock(&objects->pages);
		RCU_INIT_POINTER(objects->caches[cache->id], NULL);
		objects->pages.allocs += allocs;
		objects->pages.locks += cache->locks;
		buddy_pages_unlock(&objects->pages, flags);
	}
	mutex_unlock(&objects->caches_lock);
	return !cache->nr_slabs;
}
