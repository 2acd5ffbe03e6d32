/* SPDX-License-Identifier: GPL-2.0-only */
/* Turning a source's memory into arenas, at creation and on demand. No lock is held meanwhile. */
#ifndef BUDDY_GROWTH_H
#define BUDDY_GROWTH_H

#include "page/extent.h"

/* The most that the page allocator finds easily. */
#define BUDDY_CHEAP_STEP	(8 * PAGE_SIZE)

int buddy_pages_populate(struct buddy_pages *pages, size_t size);

/* These work in any context that @gfp allows. */
int buddy_pages_grow(struct buddy_pages *pages, const struct buddy_need *need,
		     unsigned long additions, gfp_t gfp);
void *buddy_extent_alloc_alone(struct buddy_pages *pages, const struct buddy_extent *extent,
			       const struct buddy_need *need, gfp_t gfp);
struct buddy_arena *buddy_arena_for_slab(struct buddy_pages *pages, const struct buddy_need *need,
					 size_t preferred, size_t tail_bytes, gfp_t gfp);

/* The flags that say how hard to try, and where. Failures are counted, and not logged. */
static inline gfp_t buddy_step_gfp(gfp_t gfp)
{
	return __GFP_NOWARN |
	       (gfp & (GFP_KERNEL | GFP_ATOMIC | __GFP_NOFAIL | __GFP_NORETRY |
		       __GFP_RETRY_MAYFAIL | __GFP_MEMALLOC | __GFP_NOMEMALLOC | __GFP_HARDWALL |
		       __GFP_THISNODE | __GFP_NOLOCKDEP));
}

/* The block that is sure to serve @need. */
static inline size_t buddy_need_block(const struct buddy_need *need)
{
	return roundup_pow_of_two(max(need->size, need->align));
}

/* The flags of a try that has something to fall back on: no reclaim, no emergency reserves. */
static inline gfp_t buddy_cheap_gfp(gfp_t gfp)
{
	return (gfp & ~(__GFP_DIRECT_RECLAIM | __GFP_NOFAIL | __GFP_RETRY_MAYFAIL)) |
	       __GFP_NOMEMALLOC | __GFP_NORETRY;
}

#endif /* BUDDY_GROWTH_H */
