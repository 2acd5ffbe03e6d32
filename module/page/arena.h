/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An arena is one contiguous run of memory, and what describes it. Most have a buddy tree
 * and a descriptor for each page. One that holds a single slab or extent has neither.
 */
#ifndef BUDDY_ARENA_H
#define BUDDY_ARENA_H

#include <linux/mm.h>

#include <buddy.h>

#include "page/source.h"
#include "page/tree.h"

struct buddy_pages;

/* Who holds a page. From BUDDY_FIRST_CACHE on, the value is a cache's id. */
enum buddy_owner {
	BUDDY_OWNER_NONE,	/* free, cut into sub-page blocks, or not the first of its extent */
	BUDDY_OWNER_BLOCK,	/* a power-of-two block */
	BUDDY_OWNER_SPAN,	/* whole pages for the heap */
	BUDDY_OWNER_USER,	/* a block that may be mapped into processes */
	BUDDY_OWNER_EXCLUDED,	/* in a range that the caller has reserved */
	BUDDY_OWNER_TABLES,	/* the tables of a self-hosted arena */
	BUDDY_FIRST_CACHE,
};

/* For the objects of its slabs, a tree's arena has a state and a bit for every so many bytes. */
#define BUDDY_SIDE_STRIDE	BIT(BUDDY_SIZED_SHIFT)

/* The descriptor of an extent or a slab is that of its first page. */
struct buddy_page {
	union {
		struct {			/* extent */
			size_t size;
			size_t requested;
			u32 refs;		/* its owner, mappings, exclusions */
			bool freed;		/* it only waits for its references */
			u8 deferred;		/* by a free by RCU: its parity plus 1 */
		};
		struct {			/* slab */
			struct hlist_node link;
			struct buddy_arena *arena;
		};
		struct rcu_head rcu;		/* of an arena that has been released */
	};
	u16 owner;
	u16 objects;				/* these three are a slab's */
	u16 in_use;
	u16 home;				/* the CPU that takes from it plus 1, or 0 */
};

/* The descriptor of a block below a page. It takes two bytes with pages of up to 16 KiB. */
struct buddy_subpage {
	unsigned int requested : PAGE_SHIFT;	/* 0 where no block starts */
	unsigned int deferred : 2;		/* as in struct buddy_page */
} __packed;

enum buddy_arena_kind {
	BUDDY_ARENA_INITIAL,
	BUDDY_ARENA_REGION,
	BUDDY_ARENA_ADDED,	/* by growth; goes back once it has lain empty for a while */
	BUDDY_ARENA_EXTENT,	/* these two have no tree, and go back with what they hold */
	BUDDY_ARENA_SLAB,
};

/* See the top of pages.c. */
enum buddy_arena_state {
	BUDDY_ARENA_NEW,
	BUDDY_ARENA_ATTACHED,
	BUDDY_ARENA_LISTED,
	BUDDY_ARENA_RETIRED,
};

/* What the arenas of one pool have in common. */
struct buddy_geometry {
	unsigned int unit_shift;	/* the smallest block */
	unsigned int max_order;
	size_t grain;			/* the smallest block of whole pages */
};

/* A standalone cache has one of these for each slab, so it is kept small. */
struct buddy_arena {
	struct buddy_run run;
	const struct buddy_pages *pool;
	void *tracks;			/* see buddy_pages_add_tracks() */

	/* Under the pool's lock. */
	size_t held;			/* from its start, not yet given back; run.size or more */
	struct list_head link;		/* while it is new, or has memory to release */
	u32 number;
	u16 tail_words;
	u8 kind;
	u8 state;

	struct buddy_page page;		/* if it has no tree */
	unsigned long tail[];		/* struct buddy_tables, or a slab's bitmap and states */
};

/* The tail of an arena that has a tree. */
struct buddy_tables {
	struct buddy_page *pages;
	struct buddy_subpage *subpages;	/* by unit */
	u16 *side_states;
	unsigned long *side_bits;
	size_t bytes;			/* of all these, and of the tree's bits */
	bool self_hosted;

	/* Under the pool's lock. */
	bool unused;			/* it has been empty since the last trim */
	u32 published;			/* tree.orders, as the pool's directory has it */
	size_t free;
	size_t excluded;
	struct buddy_tree tree;
};

struct buddy_arena *buddy_arena_new(enum buddy_arena_kind kind, size_t tail_bytes, int node,
				    gfp_t gfp);
void buddy_arena_plan(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      const struct buddy_run *run);
int buddy_arena_build(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      void *memory, gfp_t gfp);
size_t buddy_arena_metadata(const struct buddy_arena *arena);
void buddy_arena_destroy(struct buddy_arena *arena);

static inline bool buddy_arena_has_tree(const struct buddy_arena *arena)
{
	return arena->kind < BUDDY_ARENA_EXTENT;
}

static inline struct buddy_tables *tables_of(const struct buddy_arena *arena)
{
	return (struct buddy_tables *)arena->tail;
}

static inline struct buddy_tree *tree_of(const struct buddy_arena *arena)
{
	return &tables_of(arena)->tree;
}

static inline void *buddy_arena_tracks(const struct buddy_arena *arena)
{
	return smp_load_acquire(&arena->tracks);	/* pairs with the releases in pages.c */
}

static inline bool buddy_arena_holds(const struct buddy_arena *arena, unsigned long addr)
{
	return addr - arena->run.start < READ_ONCE(arena->run.size);
}

static inline unsigned long buddy_arena_end(const struct buddy_arena *arena)
{
	return arena->run.start + READ_ONCE(arena->run.size);
}

/* The address by which the tree knows @addr. */
static inline unsigned long buddy_arena_skewed(const struct buddy_arena *arena, unsigned long addr)
{
	return addr + arena->run.skew;
}

static inline size_t buddy_arena_free(const struct buddy_arena *arena)
{
	return buddy_arena_has_tree(arena) ? READ_ONCE(tables_of(arena)->free) : 0;
}

static inline size_t buddy_arena_excluded(const struct buddy_arena *arena)
{
	return buddy_arena_has_tree(arena) ? READ_ONCE(tables_of(arena)->excluded) : 0;
}

static inline bool buddy_arena_is_empty(const struct buddy_arena *arena)
{
	return buddy_arena_free(arena) + buddy_arena_excluded(arena) == arena->run.size;
}

static inline unsigned long buddy_arena_descriptors(const struct buddy_arena *arena)
{
	return buddy_arena_has_tree(arena) ? arena->run.size >> PAGE_SHIFT : 1;
}

/* With no tree, one descriptor stands for all the pages. */
static inline struct buddy_page *buddy_arena_page(const struct buddy_arena *arena,
						  unsigned long addr)
{
	if (!buddy_arena_has_tree(arena))
		return (struct buddy_page *)&arena->page;
	return &tables_of(arena)->pages[(addr - arena->run.start) >> PAGE_SHIFT];
}

static inline unsigned long buddy_page_address(const struct buddy_arena *arena,
					       const struct buddy_page *page)
{
	return arena->run.start +
	       ((unsigned long)(page - buddy_arena_page(arena, arena->run.start)) << PAGE_SHIFT);
}

#endif /* BUDDY_ARENA_H */
