/* SPDX-License-Identifier: GPL-2.0-only */
/* The object layer of a pool: its caches and their magazines, over its pages. */
#ifndef BUDDY_OBJECTS_H
#define BUDDY_OBJECTS_H

#include "page/extent.h"

/* libbuddy has more, to leave callers as many beside the classes that it adds. */
#ifndef BUDDY_MAX_CACHES
#define BUDDY_MAX_CACHES	1024
#endif

/* Holds magazines that no CPU has loaded. A pool has one for each CPU, and a shared one. */
struct buddy_depot {
	spinlock_t lock;		/* guards the depot, its lists and their magazines */
	u16 nr_empty;
	bool listed;			/* a CPU's depot is in objects->stocked */
	bool starved;			/* that CPU has lacked an empty magazine */
	struct list_head empty;		/* magazines */
	struct list_head maglists;	/* those with objects, the least recently used first */
	size_t bytes;			/* of those objects */

	/* A CPU's depot alone. */
	struct list_head link;		/* in objects->stocked, under the shared depot's lock */
	struct list_head cpu_caches;	/* those of this CPU that have a capacity */
	size_t pinned;			/* the most that those can keep from the trees */
	unsigned int task_marks;	/* these two count the CPU's frees by RCU, with no lock */
	atomic_t interrupt_marks;
};

struct buddy_objects {
	struct buddy_pool_head head;

	/* Fixed at creation. */
	struct buddy_cache __rcu **caches;	/* by id */
	struct buddy_depot __percpu *depots;
	size_t min_align;		/* of any object */
	unsigned int max_caches;	/* above every id */
	unsigned int magazine_slots;
	bool plain;			/* no gaps for KASAN, and no colours */

	struct buddy_pages pages;
	size_t slab_bytes;		/* under pages.lock, as is the next */
	struct hlist_head dying;	/* type-safe slabs that wait for a grace period */
	atomic_t nr_dying;		/* also those that the reaper has taken off that list */
	struct work_struct reaper;	/* for them, and for frees by RCU */

	struct buddy_depot shared ____cacheline_aligned_in_smp;	/* its lock guards the next four */
	struct list_head stocked;	/* the CPUs' depots that may hold something */
	unsigned long locks;		/* times that the shared depot was locked */
	struct buddy_magazine __rcu *magazines;	/* all of them, the newest first */
	unsigned int nr_magazines;

	struct mutex caches_lock;	/* guards caches[], and the next two */
	unsigned int end_cache;		/* above every id ever used */
	unsigned int closers;		/* callers that keep the CPU caches closed */
};

/* What lies at an address. It is looked up once, and passed down. */
struct buddy_allocation {
	struct buddy_arena *arena;
	struct buddy_cache *cache;	/* NULL for an extent */
	struct buddy_object object;
	enum buddy_owner owner;		/* none for a named cache's object */
	size_t size;
	size_t requested;
};

int buddy_objects_start(unsigned long pages);
void buddy_objects_stop(void);
int buddy_objects_init(struct buddy_objects *objects);
void buddy_objects_exit(struct buddy_objects *objects);
size_t buddy_objects_metadata(const struct buddy_objects *objects);

/* These need RCU. The first finds only the arena, and returns false for a foreign pointer. */
bool buddy_objects_locate(const struct buddy_objects *objects, unsigned long addr,
			  struct buddy_allocation *found);
enum buddy_misuse buddy_objects_inspect(struct buddy_objects *objects,
					struct buddy_allocation *found);
/* A @lent object is one that buddy_slabs_lend() has taken off the live ones. */
enum buddy_misuse buddy_objects_release(struct buddy_objects *objects,
					struct buddy_allocation *found,
					const struct buddy_cache *expected, bool lent);
struct buddy_where buddy_objects_where(const struct buddy_objects *objects, unsigned long addr);

#endif /* BUDDY_OBJECTS_H */
