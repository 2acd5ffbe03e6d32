/* SPDX-License-Identifier: GPL-2.0-only */
/* An arena: one contiguous range, its buddy tree, and a descriptor for each page. */
#ifndef BUDDY_ARENA_H
#define BUDDY_ARENA_H

#include <linux/mm.h>

#include <buddy.h>

#include "page/source.h"
#include "page/tree.h"

/* Who holds a page. From BUDDY_FIRST_CACHE on, the value is a cache's id. */
enum buddy_owner {
	BUDDY_OWNER_NONE,	/* free, cut into crumbs, or not the first page of its extent */
	BUDDY_OWNER_BLOCK,	/* a power-of-two block */
	BUDDY_OWNER_SPAN,	/* whole pages for the heap */
	BUDDY_OWNER_USER,	/* a block that may be mapped into processes */
	BUDDY_OWNER_EXCLUDED,	/* in a range that the caller has reserved */
	BUDDY_OWNER_TABLES,	/* the tables of a self-hosted arena */
	BUDDY_FIRST_CACHE,
};

/* For the objects of its slabs, an arena has 16 bits and one more for every so many bytes. */
#define BUDDY_SIDE_STRIDE	64

/* Only the first page of an extent or a slab says anything. */
struct buddy_page {
	union {
		struct {			/* extent */
			size_t size;
			size_t requested;
		};
		struct hlist_node link;		/* slab */
	};
	u16 owner;
	union {
		u16 freed;			/* extent: it only waits for its references */
		u16 arena;			/* slab */
	};
	union {
		u32 refs;			/* extent: its owner, mappings, exclusions */
		struct {			/* slab */
			u16 in_use;
			u16 home;		/* the CPU that takes from it plus 1, or 0 */
		};
	};
};

enum buddy_arena_kind {
	BUDDY_ARENA_INITIAL,
	BUDDY_ARENA_REGION,
	BUDDY_ARENA_ADDED,	/* by growth; goes back when empty */
	BUDDY_ARENA_DEDICATED,	/* to one extent; goes back with it */
};

/* What the arenas of one pool have in common. */
struct buddy_geometry {
	unsigned int unit_shift;	/* the smallest block */
	unsigned int max_order;
	size_t grain;			/* the smallest block of whole pages */
};

struct buddy_arena {
	struct buddy_arena_head head;
	struct buddy_run run;
	size_t span;			/* its first size, which the map and the tables keep */
	struct buddy_page *pages;
	u16 *crumbs;			/* by unit: size asked of the sub-page block there */
	u16 *side_states;		/* these two not if it is dedicated */
	unsigned long *side_bits;
	void *annex;			/* see buddy_pages_add_annex() */
	size_t table_bytes;
	size_t annex_bytes;
	bool owns_tables;
	enum buddy_arena_kind kind;
	unsigned int number;
	unsigned int zone;

	/* Under the pool's lock, and away from what every free reads. */
	struct buddy_tree tree ____cacheline_aligned_in_smp;
	size_t free;
	size_t excluded;
	size_t tail;			/* cut off its end, and not yet released */
	unsigned long published;	/* tree.orders, as the pool's directory has it */
	bool attached;			/* numbered, mapped and counted */
	bool listed;			/* open to searches */
	bool retired;			/* out of the accounts, and soon to be released */
	struct list_head link;		/* while new or retired */
};

void buddy_arena_plan(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      const struct buddy_run *run, enum buddy_arena_kind kind);
int buddy_arena_build(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      void *tables, gfp_t gfp);
int buddy_arena_add_annex(struct buddy_arena *arena, size_t per_page, gfp_t gfp);
void buddy_arena_destroy(struct buddy_arena *arena);

static inline void *buddy_arena_annex(const struct buddy_arena *arena)
{
	return smp_load_acquire(&arena->annex);	/* pairs with buddy_arena_add_annex() */
}

static inline bool buddy_arena_holds(const struct buddy_arena *arena, unsigned long addr)
{
	return addr - arena->run.start < arena->run.size;
}

static inline unsigned long buddy_arena_end(const struct buddy_arena *arena)
{
	return arena->run.start + arena->run.size;
}

/* The address by which the tree knows @addr. */
static inline unsigned long buddy_arena_skewed(const struct buddy_arena *arena, unsigned long addr)
{
	return addr + arena->run.skew;
}

static inline bool buddy_arena_is_empty(const struct buddy_arena *arena)
{
	return arena->free + arena->excluded == arena->run.size;
}

static inline struct buddy_page *buddy_arena_page(const struct buddy_arena *arena,
						  unsigned long addr)
{
	return &arena->pages[(addr - arena->run.start) >> PAGE_SHIFT];
}

static inline unsigned long buddy_page_address(const struct buddy_arena *arena,
					       const struct buddy_page *page)
{
	return arena->run.start + ((unsigned long)(page - arena->pages) << PAGE_SHIFT);
}

#endif /* BUDDY_ARENA_H */
