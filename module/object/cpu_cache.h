/* SPDX-License-Identifier: GPL-2.0-only */
/* What a CPU cache does beyond the fast path. Each call fails while the cache is closed. */
#ifndef BUDDY_CPU_CACHE_H
#define BUDDY_CPU_CACHE_H

#include "object/cache.h"

/* These two take no lock: they only swap the loaded and the previous magazine. */
void *buddy_cpu_alloc_swapping(struct buddy_cache *cache, u32 slack);
bool buddy_cpu_free_swapping(struct buddy_cache *cache, const struct buddy_object *object);

/* These two go to the depots, and from there to the slabs. The second needs RCU. */
void *buddy_cpu_alloc(struct buddy_cache *cache, u32 slack, bool refill_one);
bool buddy_cpu_free(struct buddy_cache *cache, const struct buddy_object *object);

void buddy_cpu_cache_evict(struct buddy_depot *depot, struct buddy_cpu_cache *cpu);

/* Whether a depot can serve this CPU. With no lock, that is a guess. */
static inline bool buddy_cpu_finds_stock(const struct buddy_cache *cache)
{
	return READ_ONCE(raw_cpu_ptr(cache->cpus)->maglist.count) ||
	       READ_ONCE(cache->nodes[buddy_pages_home(&cache->objects->pages)].maglist.count);
}

#endif /* BUDDY_CPU_CACHE_H */
