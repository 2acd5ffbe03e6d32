/* SPDX-License-Identifier: GPL-2.0-only */
/* The object layer of a pool: its caches and their magazines, over its pages. */
#ifndef BUDDY_OBJECTS_H
#define BUDDY_OBJECTS_H

#include "page/extent.h"

/* libbuddy has more, to leave callers as many beside the classes that it adds. */
#ifndef BUDDY_MAX_CACHES
#define BUDDY_MAX_CACHES	1024
#endif

/* Where magazines lie while nobody has a window on them: one shelf a CPU, and the depot. */
struct buddy_shelf {
	spinlock_t lock;		/* guards the shelf, its piles and their magazines */
	struct list_head piles;		/* those with stock, the least recently used first */
	struct list_head empties;	/* magazines */
	unsigned int nr_empties;
	size_t stock;			/* bytes in the piles */

	/* A CPU's shelf alone. */
	struct buddy_window no_window;	/* where the hits of a closed cache go */
	struct list_head windows;	/* its stashes that may have one */
	size_t pinned;			/* the most that those can keep from the trees */
	struct list_head link;		/* in objects->stocked, under the depot's lock */
	bool listed;			/* there */
};

struct buddy_objects {
	struct buddy_pool_head head;
	struct buddy_cache __rcu **caches;	/* by id */
	struct buddy_shelf __percpu *shelves;
	struct buddy_pages pages;
	size_t slab_bytes;		/* under pages.lock */

	struct buddy_shelf depot ____cacheline_aligned_in_smp;	/* its lock guards the next two */
	struct list_head stocked;	/* the CPUs' shelves that may have something on them */
	unsigned long locks;		/* times that the depot or another's shelf was locked */

	size_t min_align ____cacheline_aligned_in_smp;	/* of any object */
	unsigned int max_caches;	/* above every id */
	size_t only_stride;		/* in a pool that belongs to its one cache */
	bool plain;			/* no gaps for KASAN, and no colours */
	struct mutex caches_lock;	/* guards caches[], and the next two */
	unsigned int end_cache;		/* above every id ever used */
	unsigned int closers;		/* callers that keep the magazines closed */

	struct buddy_rack *racks;	/* all magazines; these two under the depot's lock */
	unsigned int nr_magazines;
};

/* A live allocation. */
struct buddy_allocation {
	struct buddy_arena *arena;
	struct buddy_cache *cache;	/* NULL for an extent */
	enum buddy_owner owner;		/* none for a named cache's object */
	size_t size;
	size_t requested;
};

int buddy_objects_init(struct buddy_objects *objects);
void buddy_objects_exit(struct buddy_objects *objects);

/* These need RCU. A @lent object is one that buddy_store_lend() has taken off the live ones. */
struct buddy_where buddy_objects_where(const struct buddy_objects *objects, unsigned long addr);
enum buddy_misuse buddy_objects_inspect(struct buddy_objects *objects, struct buddy_arena *arena,
					unsigned long addr, struct buddy_allocation *found);
enum buddy_misuse buddy_objects_release(struct buddy_objects *objects, struct buddy_arena *arena,
					const struct buddy_cache *expected, unsigned long addr,
					bool lent);

#endif /* BUDDY_OBJECTS_H */
