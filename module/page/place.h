/* SPDX-License-Identifier: GPL-2.0-only */
/* Moving memory in and out of the trees. All of these need pool->lock. */
#ifndef BUDDY_PLACE_H
#define BUDDY_PLACE_H

#include "debug/events.h"
#include "page/pool.h"

void buddy_pool_publish(struct buddy_pool *pool, struct buddy_arena *arena);
struct buddy_place buddy_pool_take(struct buddy_pool *pool, const struct buddy_need *need,
				   unsigned int *count);
struct buddy_place buddy_pool_search(struct buddy_pool *pool, const struct buddy_need *need,
				     unsigned long *flags);
bool buddy_pool_claim(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
		      size_t size);
void buddy_pool_give(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
		     size_t size);
void buddy_pool_orders_changed(struct buddy_pool *pool, struct buddy_arena *arena);
size_t buddy_pool_largest_free(const struct buddy_pool *pool);

/* After blocks were merged into an arena's tree, and counted as free. */
static __always_inline void buddy_pool_settle(struct buddy_pool *pool, struct buddy_arena *arena)
{
	if (unlikely(arena->tree.orders != arena->published || arena->free == arena->run.size))
		buddy_pool_orders_changed(pool, arena);
}

#endif /* BUDDY_PLACE_H */
