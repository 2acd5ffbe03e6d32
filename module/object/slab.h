/* SPDX-License-Identifier: GPL-2.0-only */
/* What stands behind a cache's magazines. The caller holds RCU and cache->lock, unless noted. */
#ifndef BUDDY_SLAB_H
#define BUDDY_SLAB_H

#include "object/cache.h"

/* layout.c */
unsigned int buddy_slab_objects(const struct buddy_cache *cache, size_t slab_size);
void buddy_slab_layout(struct buddy_cache *cache, size_t slab_size);
size_t buddy_slab_size_for_named(const struct buddy_cache *cache);
size_t buddy_slab_size_for_class(const struct buddy_cache *cache);
u16 *buddy_slab_states(const struct buddy_cache *cache, const struct buddy_arena *arena,
		       unsigned long base);

/* slab.c */
struct buddy_page *buddy_slab_make(struct buddy_cache *cache, unsigned int zone,
				   bool may_sleep);	/* no lock needed */
void buddy_slab_add(struct buddy_cache *cache, struct buddy_page *slab);
unsigned int buddy_slab_take_from(struct buddy_cache *cache, struct buddy_page *slab,
				  struct buddy_slot *slots, unsigned int wanted);
unsigned int buddy_slab_take(struct buddy_cache *cache, unsigned int zone,
			     struct buddy_slot *slots, unsigned int wanted);
unsigned int buddy_slab_give(struct buddy_cache *cache, const struct buddy_slot *slots,
			     unsigned int count, struct list_head *dead);
bool buddy_slab_put(struct buddy_cache *cache, struct buddy_page *slab, struct list_head *dead);
bool buddy_slab_drop_empty(struct buddy_cache *cache, struct list_head *dead);
void buddy_slab_bury(struct buddy_cache *cache, struct list_head *dead);	/* no lock held */

/* blocks.c */
unsigned int buddy_blocks_take(struct buddy_cache *cache, unsigned int zone,
			      struct buddy_slot *slots, unsigned int wanted);
unsigned int buddy_blocks_give(struct buddy_cache *cache, const struct buddy_slot *slots,
			      unsigned int count);
void buddy_blocks_to_extent(struct buddy_cache *cache, struct buddy_arena *arena,
			   unsigned long addr, u16 slack);

static inline struct buddy_need buddy_slab_need(const struct buddy_cache *cache, unsigned int zone,
						bool may_sleep)
{
	return (struct buddy_need){ cache->slab_size, cache->slab_align, zone, may_sleep };
}

static inline struct buddy_arena *buddy_slab_arena(const struct buddy_cache *cache,
						   const struct buddy_page *slab)
{
	return buddy_pages_directory(&cache->objects->pages)->arenas[slab->arena];
}

/* The pages that carry the cache's id: those in which an object may start. */
static inline unsigned long buddy_slab_labels(const struct buddy_cache *cache)
{
	return cache->per_slab > 1 ? cache->slab_size >> PAGE_SHIFT : 1;
}

#endif /* BUDDY_SLAB_H */
