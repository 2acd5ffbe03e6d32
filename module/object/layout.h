/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where things lie in a slab. Its objects stand side by side in rows; a slab is
 * one row, unless the cache has a boundary below a page. By its index in the slab
 * an object has a state, which says who holds it, and a bit, set while it is there.
 */
#ifndef BUDDY_LAYOUT_H
#define BUDDY_LAYOUT_H

#include "object/cache.h"

void buddy_layout_named(struct buddy_cache *cache);
void buddy_layout_class(struct buddy_cache *cache);
void buddy_layout_dense(struct buddy_cache *cache, size_t max_slab);

/* The arena's side table has too few states for such objects, so theirs end the slab. */
static inline bool buddy_cache_is_tiny(const struct buddy_cache *cache)
{
	return cache->stride < BUDDY_SIDE_STRIDE;
}

/* The pages in which an object may start. */
static inline unsigned long buddy_slab_labels(const struct buddy_cache *cache)
{
	return cache->per_slab > 1 ? cache->slab_size >> PAGE_SHIFT : 1;
}

/* Whole words of them. */
static inline unsigned long buddy_states_for(unsigned long objects)
{
	return ALIGN(objects, sizeof(long) / sizeof(u16));
}

static inline u16 *buddy_side_states(const struct buddy_arena *arena, unsigned long addr)
{
	return &arena->side_states[(addr - arena->run.start) / BUDDY_SIDE_STRIDE];
}

static inline u16 *buddy_slab_states(const struct buddy_cache *cache,
				     const struct buddy_arena *arena, unsigned long base)
{
	if (buddy_cache_is_tiny(cache))
		return (u16 *)(base + cache->slab_size) - buddy_states_for(cache->per_slab);
	return buddy_side_states(arena, base);
}

/* Always out of reach of a stray write. Tiny objects use the room that their states left. */
static inline unsigned long *buddy_slab_bits(const struct buddy_cache *cache,
					     const struct buddy_arena *arena, unsigned long base)
{
	if (buddy_cache_is_tiny(cache))
		return (unsigned long *)buddy_side_states(arena, base);
	return &arena->side_bits[BIT_WORD((base - arena->run.start) / BUDDY_SIDE_STRIDE)];
}

static inline bool buddy_cache_has_rows(const struct buddy_cache *cache)
{
	return cache->head.per_row < cache->per_slab;
}

/* The index of the object at @addr, whose page has the cache's label; per_slab or more if none. */
static inline unsigned long buddy_object_index(const struct buddy_cache *cache, unsigned long addr)
{
	unsigned long index = buddy_row_index(&cache->head, addr);

	if (likely(!buddy_cache_has_rows(cache)))
		return index;
	if (index >= cache->head.per_row)
		return cache->per_slab;
	return ((addr & cache->slab_mask) >> cache->row_shift) * cache->head.per_row + index;
}

static inline unsigned long buddy_object_offset(const struct buddy_cache *cache, unsigned int index)
{
	unsigned int per_row = cache->head.per_row;

	if (likely(!buddy_cache_has_rows(cache)))
		return index * cache->stride;
	return ((unsigned long)(index / per_row) << cache->row_shift) +
	       index % per_row * cache->stride;
}

/* The state of the object at @addr, whose page has the cache's label. */
static inline u16 *buddy_state_of(const struct buddy_cache *cache, const struct buddy_arena *arena,
				  unsigned long addr)
{
	return READ_ONCE(buddy_label_at(&arena->head, addr)->states) +
	       buddy_object_index(cache, addr);
}

#endif /* BUDDY_LAYOUT_H */
