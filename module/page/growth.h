/* SPDX-License-Identifier: GPL-2.0-only */
/* Turning a source's memory into arenas, at creation and on demand. */
#ifndef BUDDY_GROWTH_H
#define BUDDY_GROWTH_H

#include "page/extent.h"

/* These may sleep, unless they are given a @gfp that may not. */
int buddy_pages_populate(struct buddy_pages *pages, size_t size);
int buddy_pages_grow(struct buddy_pages *pages, const struct buddy_need *need,
		     unsigned long additions, gfp_t gfp);
void *buddy_extent_alloc_dedicated(struct buddy_pages *pages, const struct buddy_extent *extent,
				   const struct buddy_need *need);
void buddy_pages_trim(struct buddy_pages *pages);

/* The block that is sure to serve @need. */
static inline size_t buddy_need_block(const struct buddy_need *need)
{
	return roundup_pow_of_two(max(need->size, need->align));
}

#endif /* BUDDY_GROWTH_H */
