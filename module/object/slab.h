/* SPDX-License-Identifier: GPL-2.0-only */
/* What a store is made of: slabs, or whole blocks. The caller holds cache->lock, unless noted. */
#ifndef BUDDY_SLAB_H
#define BUDDY_SLAB_H

#include "object/layout.h"

#define BUDDY_NO_CPU	(-1)

/* Objects on their way out of a store. */
struct buddy_batch {
	struct buddy_slot *top;	/* they fill the slots below this, downwards */
	unsigned int count;
	unsigned int wanted;
	u16 state;		/* that each is given */
	unsigned int zone;
	int cpu;		/* which keeps the slabs that it opens, or BUDDY_NO_CPU */
};

/* slab.c */
struct buddy_page *buddy_slab_make(struct buddy_cache *cache, unsigned int zone, bool may_sleep)
	__acquires(RCU);
void buddy_slab_add(struct buddy_cache *cache, struct buddy_page *slab);
struct buddy_page *buddy_slab_find(struct buddy_cache *cache, unsigned int zone, int cpu);
struct buddy_page *buddy_slab_find_elsewhere(struct buddy_cache *cache, unsigned int zone);
void buddy_slab_take(struct buddy_cache *cache, struct buddy_page *slab, struct buddy_batch *batch);
struct buddy_page *buddy_slab_give(struct buddy_cache *cache, const struct buddy_arena *arena,
				   const struct buddy_slot *slot, unsigned int count);
void buddy_slab_refile(struct buddy_cache *cache, struct buddy_page *slab);
bool buddy_slab_reconcile(struct buddy_cache *cache, struct buddy_page *slab);
void buddy_slab_remove(struct buddy_cache *cache, struct buddy_page *slab, struct hlist_head *dead);
void buddy_slab_bury(struct buddy_cache *cache, struct hlist_head *dead);
enum buddy_misuse buddy_state_misuse(const struct buddy_cache *cache, const u16 *state);
void buddy_slab_void_free(struct buddy_cache *cache, unsigned long addr, const u16 *state,
			  u32 slack);

/* blocks.c. The last two need pages->lock as well. */
void buddy_blocks_take(struct buddy_cache *cache, struct buddy_batch *batch);
void buddy_block_give(struct buddy_cache *cache, struct buddy_arena *arena,
		      const struct buddy_slot *slot);
void buddy_block_to_extent(struct buddy_cache *cache, struct buddy_arena *arena, unsigned long addr,
			   u32 slack);

/*
 * Change a state if it still is @from. The loser of two racing frees may store its
 * tag at any moment, and must not be overwritten. Not every CPU can swap 16 bits.
 */
static inline bool buddy_state_swap(u16 *state, u16 from, u16 to)
{
	u32 *word = (u32 *)((unsigned long)state & ~3UL), old = READ_ONCE(*word);
	bool upper = ((u16 *)word == state) == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
	unsigned int shift = upper ? 16 : 0;

	do {
		if ((u16)(old >> shift) != from)
			return false;
	} while (!try_cmpxchg(word, &old, old ^ (u32)(from ^ to) << shift));
	return true;
}

static inline struct buddy_need buddy_slab_need(const struct buddy_cache *cache, unsigned int zone,
						bool may_sleep)
{
	/* Several objects have a slab that is aligned, which minds the boundary for them. */
	size_t boundary = cache->per_slab == 1 ? cache->args.boundary : 0;

	return (struct buddy_need){
		.size = cache->slab_size,
		.align = cache->slab_align,
		.boundary = boundary < cache->slab_size ? 0 : boundary,
		.zone = zone,
		.may_sleep = may_sleep,
	};
}

static inline struct buddy_arena *buddy_slab_arena(const struct buddy_cache *cache,
						   const struct buddy_page *slab)
{
	return buddy_pages_directory(&cache->objects->pages)->arenas[slab->arena];
}

#endif /* BUDDY_SLAB_H */
