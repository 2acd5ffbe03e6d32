// SPDX-License-Identifier: GPL-2.0-only
/* Making and unmaking caches. */
#include <linux/cpumask.h>
#include <linux/string.h>

#include "base/compat.h"
#include "object/shelf.h"
#include "object/store.h"

/* The most that a window parks. The heap has dozens, so each gets less. */
static const size_t window_bytes[] = {
	[BUDDY_CACHE_NAMED] = SZ_256K,
	[BUDDY_CACHE_HEAP] = SZ_32K,
	[BUDDY_CACHE_BLOCK] = SZ_4M,
};

static unsigned int max_width(const struct buddy_cache *cache)
{
	if ((cache->args.flags & BUDDY_NO_PERCPU) || cache->stride > BUDDY_CACHED_BLOCK ||
	    (cache->args.limit && cache->args.limit <= BUDDY_LIMIT_MARGIN))
		return 0;
	return clamp_t(size_t, window_bytes[cache->kind] / cache->stride, 2, BUDDY_MAGAZINE_SLOTS);
}

size_t buddy_cache_metadata(const struct buddy_cache *cache)
{
	return kmalloc_size_roundup(struct_size(cache, zones, cache->objects->pages.nr_zones)) +
	       ALIGN(sizeof(struct buddy_stash), SMP_CACHE_BYTES) * num_possible_cpus();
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
		kzalloc(struct_size(cache, zones, objects->pages.nr_zones), GFP_KERNEL);
	unsigned int zone;

	if (!cache)
		return NULL;
	cache->head.pool = &objects->head;
	cache->objects = objects;
	cache->kind = kind;
	cache->args.flags = objects->pages.flags & BUDDY_CACHE_FLAGS;
	strscpy(cache->name, name, sizeof(cache->name));
	spin_lock_init(&cache->lock);
	for (zone = 0; zone < objects->pages.nr_zones; zone++)
		buddy_pile_init(&cache->zones[zone].depot, cache);
	return cache;
}

/* Give a laid-out cache its stashes and an id, or free it. */
int buddy_cache_install(struct buddy_cache *cache)
{
	struct buddy_objects *objects = cache->objects;
	struct buddy_cache_head *head = &cache->head;
	unsigned int id = BUDDY_FIRST_CACHE;

	head->slacks = buddy_cache_owner(cache) ? min_t(size_t, head->size, BUDDY_SLACKS) : 1;
	cache->wipes =
		(cache->args.flags & BUDDY_WIPE) || (objects->pages.wipes && !cache->args.ctor);
	cache->max_width = max_width(cache);
	head->takes = &objects->shelves->no_window;
	head->gives = &objects->shelves->no_window;
	cache->stashes = __alloc_percpu(sizeof(struct buddy_stash), SMP_CACHE_BYTES);
	if (!cache->stashes) {
		kfree(cache);
		return -ENOMEM;
	}

	mutex_lock(&objects->caches_lock);
	while (id < objects->max_caches && buddy_cache_by_id(objects, id))
		id++;
	if (id < objects->max_caches) {
		cache->id = id;
		buddy_store_close(cache, objects->closers);
		rcu_assign_pointer(objects->caches[id], cache);
		WRITE_ONCE(objects->end_cache, max(objects->end_cache, id + 1));
	}
	mutex_unlock(&objects->caches_lock);
	if (id < objects->max_caches)
		return 0;
	buddy_cache_delete(cache);
	return -ENOSPC;
}

void buddy_cache_delete(struct buddy_cache *cache)
{
	free_percpu(cache->stashes);
	kfree(cache);
}

/* Release the id of a cache that has no slab left. */
void buddy_cache_uninstall(struct buddy_cache *cache, unsigned long allocs)
{
	struct buddy_objects *objects = cache->objects;
	unsigned long flags;

	mutex_lock(&objects->caches_lock);
	flags = buddy_pages_lock(&objects->pages);
	RCU_INIT_POINTER(objects->caches[cache->id], NULL);
	objects->pages.allocs += allocs;
	objects->pages.locks += cache->locks;
	buddy_pages_unlock(&objects->pages, flags);
	mutex_unlock(&objects->caches_lock);
}
