/* SPDX-License-Identifier: GPL-2.0-only */
/* Moving memory in and out of the trees. All of these need pages->lock. */
#ifndef BUDDY_PLACE_H
#define BUDDY_PLACE_H

#include "page/trace.h"

struct buddy_place buddy_pages_take(struct buddy_pages *pages, const struct buddy_need *need,
				    unsigned int *count);
struct buddy_place buddy_pages_search(struct buddy_pages *pages, const struct buddy_need *need,
				      unsigned long *flags);
bool buddy_pages_claim(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		       size_t size);
void buddy_pages_give(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		      size_t size);
size_t buddy_pages_largest_free(const struct buddy_pages *pages);

#endif /* BUDDY_PLACE_H */
