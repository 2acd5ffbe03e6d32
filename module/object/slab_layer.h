/* SPDX-License-Identifier: GPL-2.0-only */
/* A cache's slab layer: its slabs or blocks, its reserve and its limit. These take cache->lock. */
#ifndef BUDDY_SLAB_LAYER_H
#define BUDDY_SLAB_LAYER_H

#include "object/magazine.h"
#include "object/slab.h"

/* CPU caches are closed from this far below a limit, so that near it the count is exact. */
#define BUDDY_LIMIT_MARGIN	16

/* How long a flush may go on: for a free, and for a call that has to allocate afterwards. */
#define BUDDY_SPILL_WORK	(42 * BUDDY_BATCH_SCALE * BUDDY_BATCH_SCALE)
#define BUDDY_RECLAIM_WORK	(30 * BUDDY_BATCH_SCALE * BUDDY_BATCH_SCALE)

void *buddy_slabs_alloc(struct buddy_cache *cache, unsigned int node, u32 slack, bool may_sleep);
void *buddy_slabs_alloc_any(struct buddy_cache *cache, unsigned int first_node,
			    unsigned int nr_nodes, u32 slack);
void *buddy_slabs_grow(struct buddy_cache *cache, unsigned int node, size_t preferred, gfp_t gfp);
void *buddy_slabs_lend_from(struct buddy_cache *cache, struct buddy_page *page);
bool buddy_slabs_lend(struct buddy_cache *cache);
void buddy_slabs_close(struct buddy_cache *cache, bool closed);
void buddy_slabs_end_reserve(struct buddy_cache *cache);
void buddy_slabs_disown(struct buddy_cache *cache, int cpu);

/* These may sleep. */
bool buddy_slabs_add_empty(struct buddy_cache *cache, unsigned int node);
size_t buddy_slabs_release_empty(struct buddy_cache *cache, size_t wanted, bool drained);
void buddy_slabs_release_unused(struct buddy_cache *cache);

/* These need RCU. */
enum buddy_misuse buddy_slabs_free(struct buddy_cache *cache, unsigned long addr, bool lent);
bool buddy_slabs_resize(struct buddy_cache *cache, unsigned long addr, u32 slack);
void buddy_slabs_hand_over(struct buddy_cache *cache, unsigned long addr);

/* These need RCU, and a magazine that no fast path can be using. */
void buddy_slabs_fill(struct buddy_cache *cache, struct buddy_magazine *magazine,
		      unsigned int wanted);
unsigned int buddy_slabs_flush(struct buddy_cache *cache, struct buddy_magazine *magazine,
			       unsigned int wanted, long work, struct hlist_head *dead);

/* These take no lock. */
unsigned long buddy_cache_live(const struct buddy_cache *cache);
unsigned long buddy_cache_allocs(const struct buddy_cache *cache);
unsigned long buddy_cache_slack(const struct buddy_cache *cache);
unsigned long buddy_cache_parked(const struct buddy_cache *cache);
bool buddy_cache_is_at_limit(const struct buddy_cache *cache);
bool buddy_cache_owes(const struct buddy_cache *cache);
bool buddy_cache_lacks_reserve(const struct buddy_cache *cache);
bool buddy_cache_can_lose(const struct buddy_cache *cache, unsigned long objects);

#endif /* BUDDY_SLAB_LAYER_H */
