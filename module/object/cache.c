// SPDX-License-Identifier: GPL-2.0-only
/* Making and unmaking caches. */
#include <linux/cpumask.h>
#include <linux/string.h>

#include "base/compat.h"
#include "object/depot.h"
#include "object/slab_layer.h"

/* libbuddy has less, since no budget bounds the CPU caches of its pool. */
#ifndef BUDDY_HEAP_CAPACITY
#define BUDDY_HEAP_CAPACITY	SZ_128K
#endif

/* The most that a CPU cache holds. The heap has dozens, so each gets less. */
static const size_t capacity_bytes[] = {
	[BUDDY_CACHE_NAMED] = SZ_256K,
	[BUDDY_CACHE_HEAP] = BUDDY_HEAP_CAPACITY,
	[BUDDY_CACHE_BLOCK] = SZ_4M,
};

static unsigned int max_capacity(const struct buddy_cache *cache)
{
	unsigned int slots = cache->objects->magazine_slots;
	size_t bytes = capacity_bytes[cache->kind], count;

	/* An atomic caller may find no coherent memory but what other CPUs have parked. */
	if (buddy_cache_is_standalone(cache) && cache->objects->pages.dev)
		bytes = SZ_32K;
	count = max_t(size_t, bytes / cache->stride, 2);
	if ((cache->args.flags & BUDDY_NO_PERCPU) || cache->stride > BUDDY_CACHED_BLOCK ||
	    (cache->args.limit && cache->args.limit <= BUDDY_LIMIT_MARGIN))
		return 0;
	return count < 2 * slots ? min_t(size_t, count, slots) : 2 * slots;
}

size_t buddy_cache_metadata(const struct buddy_cache *cache)
{
	return kmalloc_size_roundup(struct_size(cache, nodes, cache->objects->pages.nr_nodes)) +
	       sizeof(struct buddy_cpu_cache) * num_possible_cpus();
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
		kzalloc(struct_size(cache, nodes, objects->pages.nr_nodes), GFP_KERNEL);
	unsigned int node;

	if (!cache)
		return NULL;
	cache->head.map = objects->pages.map;
	cache->head.pool = &objects->head;
	cache->objects = objects;
	cache->kind = kind;
	cache->args.flags = objects->pages.flags & BUDDY_CACHE_FLAGS;
	strscpy(cache->name, name, sizeof(cache->name));
	spin_lock_init(&cache->lock);
	for (node = 0; node < objects->pages.nr_nodes; node++)
		buddy_maglist_init(&cache->nodes[node].maglist, cache);
	return cache;
}

/* Give a laid-out cache its CPU caches and an id, or free it. */
int buddy_cache_install(struct buddy_cache *cache)
{
	struct buddy_objects *objects = cache->objects;
	struct buddy_cache_head *head = &cache->head;
	unsigned int id = BUDDY_FIRST_CACHE;

	head->usable = cache->stride - cache->gap;
	/* init_on_alloc leaves such contents alone, and a caller's regions. */
	head->init_on_alloc = objects->pages.source && !buddy_cache_keeps_contents(cache);
	head->alloc_gate = buddy_closed_cpus;
	head->dma_gate = buddy_closed_cpus;
	head->free_gate = buddy_closed_cpus;
	cache->wipes = (cache->args.flags & BUDDY_WIPE) ||
		       (objects->pages.wipes && !buddy_cache_keeps_contents(cache));
	cache->max_capacity = max_capacity(cache);
	cache->cpus = alloc_percpu(struct buddy_cpu_cache);
	if (!cache->cpus) {
		kfree(cache);
		return -ENOMEM;
	}

	mutex_lock(&objects->caches_lock);
	while (id < objects->max_caches && buddy_cache_by_id(objects, id))
		id++;
	if (id < objects->max_caches) {
		cache->id = id;
		buddy_slabs_close(cache, objects->closers);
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
	free_percpu(cache->cpus);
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
