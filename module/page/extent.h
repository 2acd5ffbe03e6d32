/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Extents: allocations that come straight from the trees. One of whole pages is
 * described by its first page. A sub-page block is
 * described by the size that was asked of it.
 */
#ifndef BUDDY_EXTENT_H
#define BUDDY_EXTENT_H

#include "page/place.h"

struct buddy_extent {
	enum buddy_owner owner;
	size_t size;
	size_t requested;
};

struct buddy_extent buddy_extent_for(const struct buddy_pages *pages, enum buddy_owner owner,
				     size_t requested);
void *buddy_extent_alloc(struct buddy_pages *pages, const struct buddy_extent *extent,
			 const struct buddy_need *need);
enum buddy_misuse buddy_extent_free(struct buddy_pages *pages, struct buddy_arena *arena,
				    unsigned long addr);
bool buddy_extent_resize(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			 size_t requested, bool must_stay);
void buddy_extent_put(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr);

/* For frees by RCU. These work as those of objects do; see object/deferred.c. */
void buddy_extent_defer(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			unsigned int parity);
unsigned int buddy_extents_revive(struct buddy_pages *pages, struct buddy_arena *arena,
				  unsigned int parity, unsigned long *from, unsigned long *extents,
				  unsigned int most);

/* These need pages->lock. */
bool buddy_extent_at(const struct buddy_pages *pages, const struct buddy_arena *arena,
		     unsigned long addr, struct buddy_extent *extent);
enum buddy_misuse buddy_extent_inspect(const struct buddy_pages *pages,
				       const struct buddy_arena *arena, unsigned long addr,
				       struct buddy_extent *extent);
void buddy_extent_record(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			 const struct buddy_extent *extent);

#endif /* BUDDY_EXTENT_H */
