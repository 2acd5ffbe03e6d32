/* SPDX-License-Identifier: GPL-2.0-only */
/* The object layer of a pool: its caches, over its pages. */
#ifndef BUDDY_OBJECTS_H
#define BUDDY_OBJECTS_H

#include "page/extent.h"

#define BUDDY_MAX_CACHES	1024

/* The heap's size classes are multiples of the first, and reach the second. */
#define BUDDY_HEAP_ALIGN	16
#define BUDDY_HEAP_MAX		SZ_16K
/* Blocks of up to this many pages go through magazines. */
#define BUDDY_CACHED_PAGES	16

struct buddy_objects {
	/* Read by the fast paths. */
	size_t max_crumb;		/* the largest block below a page, or 0 */
	struct buddy_cache *block_caches[BUDDY_CACHED_PAGES];	/* by pages - 1 */
	u8 class_ids[BUDDY_HEAP_MAX / BUDDY_HEAP_ALIGN];	/* by (size - 1) / 16 */
	struct buddy_cache __rcu *caches[BUDDY_MAX_CACHES];	/* by id */
	struct buddy_pages pages;

	size_t min_align;		/* of any object */
	struct mutex caches_lock;	/* guards caches[], and the next two */
	unsigned int end_cache;		/* above every id ever used */
	unsigned int closers;		/* callers that keep the magazines closed */
};

/* A live allocation. */
struct buddy_allocation {
	struct buddy_arena *arena;
	struct buddy_cache *cache;	/* NULL for an extent */
	u16 *state;			/* if it has a cache */
	enum buddy_owner owner;		/* none for a named cache's object */
	size_t size;
	size_t requested;
};

int buddy_objects_init(struct buddy_objects *objects);
void buddy_objects_exit(struct buddy_objects *objects);

/* These need RCU. */
struct buddy_where buddy_objects_where(const struct buddy_objects *objects, unsigned long addr);
enum buddy_misuse buddy_objects_inspect(struct buddy_objects *objects, struct buddy_arena *arena,
					unsigned long addr, struct buddy_allocation *found);
enum buddy_misuse buddy_objects_release(struct buddy_objects *objects, struct buddy_arena *arena,
					const struct buddy_cache *expected, unsigned long addr);

#endif /* BUDDY_OBJECTS_H */
