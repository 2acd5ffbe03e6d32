/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where things lie in a slab. Its objects stand side by side in rows; a slab is one
 * row, unless the cache has a boundary below a page. An object has a state, by its
 * address, which says who holds it; and a bit, by its index, set while it is in the slab.
 */
#ifndef BUDDY_LAYOUT_H
#define BUDDY_LAYOUT_H

#include <linux/bitmap.h>

#include "object/cache.h"

/* Slabs and batches are as small as an atomic call needs them. libbuddy has no such calls. */
#ifndef BUDDY_BATCH_SCALE
#define BUDDY_BATCH_SCALE	1
#endif

void buddy_layout_named(struct buddy_cache *cache);
void buddy_layout_class(struct buddy_cache *cache);
void buddy_layout_cut(struct buddy_cache *cache, size_t slab_size);
unsigned int buddy_layout_objects(const struct buddy_cache *cache, size_t slab_size);

/* Where the parts of one slab are. */
struct buddy_slab {
	struct buddy_page *page;
	unsigned long base;
	size_t size;
	u16 *states;
	unsigned long *bits;	/* always out of reach of a stray write */
};

/* The bytes of states for @size of a slab, in whole words. */
static inline size_t buddy_state_bytes(const struct buddy_cache *cache, size_t size)
{
	return ALIGN((size >> cache->head.shift) * sizeof(u16), sizeof(long));
}

/* What the arena of a standalone cache's slab needs in its tail. */
static inline size_t buddy_slab_tail_bytes(const struct buddy_cache *cache)
{
	return BITS_TO_LONGS(cache->per_slab) * sizeof(long) +
	       buddy_state_bytes(cache, cache->per_slab > 1 ? cache->slab_size : PAGE_SIZE);
}

static inline u16 *buddy_side_states(const struct buddy_arena *arena, unsigned long addr)
{
	return &tables_of(arena)->side_states[(addr - arena->run.start) / BUDDY_SIDE_STRIDE];
}

/* The slab of @cache around @addr. */
static __always_inline struct buddy_slab buddy_slab_at(const struct buddy_cache *cache,
						       struct buddy_arena *arena,
						       unsigned long addr)
{
	struct buddy_slab slab;

	if (!buddy_arena_has_tree(arena))
		return (struct buddy_slab){ &arena->page, arena->run.start, arena->run.size,
					    (u16 *)(arena->tail + BITS_TO_LONGS(cache->per_slab)),
					    arena->tail };
	slab.base = addr & ~cache->slab_mask;
	slab.page = buddy_arena_page(arena, slab.base);
	slab.size = cache->slab_size;
	slab.states = buddy_side_states(arena, slab.base);
	slab.bits = tables_of(arena)->side_bits +
		    BIT_WORD((slab.base - arena->run.start) / BUDDY_SIDE_STRIDE);
	/* The bitmap of tiny objects takes the room that their states leave. */
	if (cache->states_in_slab) {
		slab.bits = (unsigned long *)slab.states;
		slab.states = (u16 *)(slab.base + slab.size - buddy_state_bytes(cache, slab.size));
	}
	return slab;
}

static __always_inline struct buddy_slab buddy_slab_of(const struct buddy_cache *cache,
						       const struct buddy_page *page)
{
	return buddy_slab_at(cache, page->arena, buddy_page_address(page->arena, page));
}

/* Where states lie in the slab, a second bitmap follows, and vouches for the deferred ones. */
static inline unsigned long *buddy_deferred_bits(const struct buddy_cache *cache,
						 const struct buddy_slab *slab)
{
	return slab->bits + BITS_TO_LONGS(cache->per_slab);
}

/* The bytes from the start of a slab in whose pages an object may start. */
static inline size_t buddy_slab_mapped_bytes(const struct buddy_cache *cache,
					     const struct buddy_slab *slab)
{
	return cache->per_slab > 1 ? slab->size : PAGE_SIZE;
}

/*
 * The index of the object at @offset in its slab, or a number far above any if none starts
 * there. Multiplying by the modular inverse of the stride's odd part divides exact multiples
 * and scatters the rest; the rotation then does the same for its power of two.
 */
static __always_inline unsigned long buddy_object_index(const struct buddy_cache *cache,
							unsigned long offset)
{
	unsigned long in_row = cache->row_shift ? offset % BIT(cache->row_shift) : offset;
	unsigned long scaled = in_row * cache->inverse, shift = cache->stride_shift;
	unsigned long index = scaled >> shift | scaled << (-shift & (BITS_PER_LONG - 1));

	if (likely(!cache->row_shift))
		return index;
	return index < cache->per_row ? (offset >> cache->row_shift) * cache->per_row + index :
					ULONG_MAX;
}

static __always_inline unsigned long buddy_object_offset(const struct buddy_cache *cache,
							 unsigned int index)
{
	if (likely(!cache->row_shift))
		return index * cache->stride;
	return ((unsigned long)(index / cache->per_row) << cache->row_shift) +
	       index % cache->per_row * cache->stride;
}

/* The object of a slab that has @index. */
static __always_inline struct buddy_object buddy_slab_object(const struct buddy_cache *cache,
							     const struct buddy_slab *slab,
							     unsigned int index)
{
	unsigned long offset = buddy_object_offset(cache, index);

	return (struct buddy_object){ .addr = slab->base + offset, .cache = cache,
				      .state = slab->states + (offset >> cache->head.shift) };
}

static inline bool buddy_object_is_live(const struct buddy_object *object, u32 *slack)
{
	return buddy_state_is_live(object->state, object->addr, buddy_cache_is_named(object->cache),
				   slack) && *slack < object->cache->head.size;
}

/* Live, or freed by RCU and waiting for its grace period. The figures count both alike. */
static inline bool buddy_object_is_used(const struct buddy_object *object, u32 *slack)
{
	u16 state = READ_ONCE(*object->state);

	if ((u16)(state - BUDDY_STATE_DEFERRED) >= BUDDY_STATE_OBJECT - BUDDY_STATE_DEFERRED)
		return buddy_object_is_live(object, slack);
	*slack = buddy_cache_is_named(object->cache) ? 0 : state % BIT(BUDDY_SLACK_BITS);
	if (*slack == BUDDY_WIDE_SLACK && !object->cache->states_in_slab)
		*slack = buddy_state_wide_slack(object->state);
	return true;
}

static inline void buddy_object_set_live(const struct buddy_object *object, u32 slack)
{
	buddy_state_set_live(object->state, object->addr, buddy_cache_is_named(object->cache),
			     slack);
}

#endif /* BUDDY_LAYOUT_H */
