/* SPDX-License-Identifier: GPL-2.0-only */
/* An arena: one contiguous range, its buddy tree, and a descriptor for each page. */
#ifndef BUDDY_ARENA_H
#define BUDDY_ARENA_H

#include <linux/mm.h>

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

/*
 * Each object has 16 bits of state, kept outside it. While it is live they hold
 * its slack: the bytes granted but not asked for. Every free checks them, which
 * is what catches a double free wherever the object then sits.
 */
#define BUDDY_STATE_FREE	0x8000	/* plus the index of the slab's next free object */
#define BUDDY_STATE_HELD	0xffff	/* freed, and in a magazine or on its way */
#define BUDDY_MAX_SLACK		(BUDDY_STATE_FREE - 1)
#define BUDDY_NO_OBJECT		0x7ffe	/* ends a slab's free list */

#define BUDDY_SPARE_STATES	8

/* An arena with a side table has one state for this many bytes. */
#define BUDDY_SIDE_STRIDE	64

/* 32 bytes, or 0.8% of a 4 KiB page. */
struct buddy_page {
	union {
		struct {			/* first page of an extent */
			size_t size;
			size_t requested;
		};
		struct list_head link;		/* first page of a slab with free objects */
		u16 spare[BUDDY_SPARE_STATES];	/* second page of a slab of few objects */
	};
	u16 *states;				/* of the objects in this page's slab */
	u16 owner;
	union {
		u16 state;			/* extent, or block of a page cache */
		u16 arena;			/* slab */
	};
	union {
		u32 refs;			/* extent: its owner, mappings, exclusions */
		struct {			/* slab */
			u16 first_free;
			u16 in_use;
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
	bool side_states;		/* object states must stay out of the memory */
};

struct buddy_arena {
	struct buddy_run run;
	struct buddy_page *pages;
	u16 *crumbs;			/* by unit: size asked of the sub-page block there */
	u16 *side_states;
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
	unsigned long published;	/* tree.orders, as the pool's directory has it */
	bool listed;			/* open to searches */
	bool retired;			/* out of the accounts, and soon to be released */
	struct list_head link;		/* while new or retired */
};

struct buddy_arena *buddy_arena_plan(const struct buddy_geometry *geometry,
				     const struct buddy_run *run, enum buddy_arena_kind kind);
int buddy_arena_build(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      void *tables);
int buddy_arena_add_annex(struct buddy_arena *arena, size_t per_page);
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
