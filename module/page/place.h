/* SPDX-License-Identifier: GPL-2.0-only */
/* Moving memory in and out of the trees. All of these need pages->lock. */
#ifndef BUDDY_PLACE_H
#define BUDDY_PLACE_H

#include "page/notes.h"

void buddy_directory_update(struct buddy_directory *directory, const struct buddy_arena *arena,
			    unsigned long before);
void buddy_pages_publish(struct buddy_pages *pages, struct buddy_arena *arena);
struct buddy_place buddy_pages_take(struct buddy_pages *pages, const struct buddy_need *need,
				    unsigned int *count);
struct buddy_place buddy_pages_search(struct buddy_pages *pages, const struct buddy_need *need,
				      unsigned long *flags);
bool buddy_pages_claim(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		       size_t size);
void buddy_pages_give(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		      size_t size);
void buddy_pages_orders_changed(struct buddy_pages *pages, struct buddy_arena *arena);
size_t buddy_pages_largest_free(const struct buddy_pages *pages);

/* After blocks were merged into an arena's tree, and counted as free. */
static __always_inline void buddy_pages_settle(struct buddy_pages *pages, struct buddy_arena *arena)
{
	if (unlikely(arena->tree.orders != arena->published || arena->free == arena->run.size))
		buddy_pages_orders_changed(pages, arena);
}

#endif /* BUDDY_PLACE_H */
