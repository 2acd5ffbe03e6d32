/* SPDX-License-Identifier: GPL-2.0-only */
/* Single slabs, and whole blocks in their place. The caller holds cache->lock, unless noted. */
#ifndef BUDDY_SLAB_H
#define BUDDY_SLAB_H

#include "object/layout.h"

/* The state of an object that has left its slab under the cache's lock, and is not yet live. */
#define BUDDY_STATE_CLAIMED	0x0fff

/* Objects on their way out of the slab layer. */
struct buddy_batch {
	void **objects;
	unsigned int count;
	unsigned int wanted;
	u16 state;		/* that each is given */
	u16 *last_state;
	unsigned int node;
	bool for_cpu;		/* this CPU keeps the slab that it opens */
};

/* slab.c. The first two need no lock, and return under RCU even if they fail. */
struct buddy_page *buddy_slab_from_tree(struct buddy_cache *cache, unsigned int node,
					bool may_sleep) __acquires(RCU);
struct buddy_page *buddy_slab_from_kernel(struct buddy_cache *cache, unsigned int node,
					  size_t preferred, gfp_t gfp) __acquires(RCU);
void buddy_slab_add(struct buddy_cache *cache, struct buddy_page *page);
struct buddy_page *buddy_slab_find(struct buddy_cache *cache, unsigned int node);
struct buddy_page *buddy_slab_find_elsewhere(struct buddy_cache *cache, unsigned int node);
void buddy_slab_take(struct buddy_cache *cache, struct buddy_page *page, struct buddy_batch *batch);
bool buddy_slab_give(struct buddy_cache *cache, struct buddy_page *page, unsigned int count);
void buddy_slab_disown(struct buddy_cache *cache, struct buddy_page *page);
bool buddy_slab_reconcile(struct buddy_cache *cache, struct buddy_page *page);
void buddy_slab_remove(struct buddy_cache *cache, struct buddy_page *page, struct hlist_head *dead);
void buddy_slab_bury_one(struct buddy_cache *cache, struct buddy_page *page);
void buddy_slab_bury(struct buddy_cache *cache, struct hlist_head *dead);

/* These two need RCU alone. */
enum buddy_misuse buddy_object_misuse(const struct buddy_object *object);
void buddy_report_lost_free(struct buddy_cache *cache, unsigned long addr,
			    enum buddy_misuse misuse);

/* blocks.c. The last two need pages->lock as well. */
void buddy_blocks_take(struct buddy_cache *cache, struct buddy_batch *batch);
void buddy_block_give(struct buddy_cache *cache, const struct buddy_object *block);
void buddy_block_to_extent(struct buddy_cache *cache, const struct buddy_object *block, u32 slack);

/* Entries change under the lock of the cache that they name. The states are set already. */
static inline void buddy_entry_set(struct buddy_map_entry *entry, struct buddy_cache *cache,
				   u16 *states)
{
	WRITE_ONCE(entry->states, states);
	WRITE_ONCE(entry->cache, cache);
}

/*
 * Change a state if it still is @from. The loser of two racing frees may store its
 * tag at any moment, and must not be overwritten. Not every CPU can swap 16 bits.
 */
static __always_inline bool buddy_state_swap(u16 *state, u16 from, u16 to)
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

static inline struct buddy_need buddy_slab_need(const struct buddy_cache *cache, unsigned int node,
						bool may_sleep)
{
	/* Several objects have a slab that is aligned, which minds the boundary for them. */
	size_t boundary = cache->per_slab == 1 ? cache->args.boundary : 0;

	return (struct buddy_need){
		.size = cache->slab_size,
		.align = cache->slab_align,
		.boundary = boundary < cache->slab_size ? 0 : boundary,
		.node = node,
		.may_sleep = may_sleep,
	};
}

#endif /* BUDDY_SLAB_H */
