/* SPDX-License-Identifier: GPL-2.0-only */
/* The page layer of a pool: a set of arenas, and the accounts of all that is taken from them. */
#ifndef BUDDY_PAGES_H
#define BUDDY_PAGES_H

#include <linux/mutex.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include <buddy.h>

#include "base/report.h"
#include "base/shadow.h"
#include "page/map.h"

#define BUDDY_MIN_BLOCK		16
/* Far beyond any machine, and low enough that rounding a size up cannot wrap. */
#define BUDDY_MAX_SIZE		(SIZE_MAX / 4 + 1)
#define BUDDY_MAX_ARENAS	(U16_MAX + 1)

/* The arenas by number, and which of them have a free block of each order in each zone. */
struct buddy_directory {
	struct buddy_bitset has_free;	/* by zone, then order, then arena */
	unsigned int shift;		/* log2 of the room for arenas */
	size_t bytes;
	struct buddy_directory *successor;	/* while one is being filled, */
	unsigned int copied;		/* with the arenas below this number */
	struct rcu_head rcu;
	struct buddy_arena *arenas[];
};

struct buddy_pages {
	/* Fixed at creation. */
	struct buddy_lookup *lookup;	/* where the map is published */
	/* Drops what still points into an arena's tables. Returns whether anything did. */
	bool (*forget)(struct buddy_pages *pages, const struct buddy_arena *arena);
	unsigned int flags;
	struct buddy_geometry geometry;
	size_t size;			/* what to expect of it */
	size_t max_size;		/* 0 if the pool cannot grow */
	size_t grow_size;
	bool elastic;			/* it grows by more as it gets larger */
	size_t max_block;
	unsigned int nr_zones;		/* one a node with BUDDY_PER_NODE, else 1 */
	u16 *homes;			/* by node, the nearest with memory; for several zones */
	int node;
	struct device *dev;
	const struct buddy_source *source;	/* NULL for regions */
	bool wipes;			/* for BUDDY_WIPE, or for init_on_free */

	spinlock_t lock ____cacheline_aligned_in_smp;	/* guards down to the reaper */
	unsigned long locks;		/* times taken: tells a walker of changes */
	struct buddy_directory __rcu *directory;	/* changed under arenas_lock too */
	enum buddy_policy policy;
	size_t total;
	size_t free;
	size_t peak;
	size_t excluded;
	size_t added;			/* bytes in arenas that may be shrunk away */
	size_t extent_bytes;
	size_t extent_requested;
	unsigned long nr_extents;
	unsigned long allocs;		/* of extents, and any that are added */
	unsigned long splits;
	unsigned long merges;
	struct buddy_arena *spare;	/* the added arena that may stay while empty */
	struct list_head retired;
	bool has_tails;			/* for the reaper to release */

	struct work_struct reaper;
	atomic_t wiping;		/* extents that are freed, and not yet in a tree */

	/*
	 * The mutex keeps arenas from going. It also guards the directory, the map and the next
	 * four; but where atomic callers add arenas, the spinlock does that.
	 */
	struct mutex arenas_lock;
	spinlock_t layout_lock;		/* see above */
	unsigned int nr_arenas;
	unsigned long additions;	/* tells a waiter that another has grown the pool */
	size_t table_bytes;
	size_t annex_per_page;		/* see buddy_pages_add_annex() */

	struct buddy_log log;
};

/* Memory that was taken from a tree. */
struct buddy_place {
	struct buddy_arena *arena;
	unsigned long addr;
};

/* What to take from the trees. */
struct buddy_need {
	size_t size;		/* a multiple of the unit */
	size_t align;		/* a power of two */
	size_t boundary;	/* a power of two of which it crosses no multiple, or 0 */
	unsigned int zone;
	bool may_sleep;
};

static inline unsigned long buddy_pages_lock(struct buddy_pages *pages) __acquires(&pages->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&pages->lock, flags);
	pages->locks++;
	return flags;
}

static inline void buddy_pages_unlock(struct buddy_pages *pages, unsigned long flags)
	__releases(&pages->lock)
{
	spin_unlock_irqrestore(&pages->lock, flags);
}

/* For a holder that allocates: a caller inside reclaim may be waiting to grow the pool. */
static inline unsigned int buddy_arenas_lock(struct buddy_pages *pages)
{
	mutex_lock(&pages->arenas_lock);
	return memalloc_noio_save();
}

static inline void buddy_arenas_unlock(struct buddy_pages *pages, unsigned int noio)
{
	memalloc_noio_restore(noio);
	mutex_unlock(&pages->arenas_lock);
}

static inline bool buddy_pages_grow_atomically(const struct buddy_pages *pages)
{
	return pages->flags & BUDDY_GROW_ATOMIC;
}

static inline unsigned long buddy_layout_lock(struct buddy_pages *pages)
	__acquires(&pages->layout_lock)
{
	unsigned long flags = 0;

	if (buddy_pages_grow_atomically(pages))
		spin_lock_irqsave(&pages->layout_lock, flags);
	else
		__acquire(&pages->layout_lock);
	return flags;
}

static inline void buddy_layout_unlock(struct buddy_pages *pages, unsigned long flags)
	__releases(&pages->layout_lock)
{
	if (buddy_pages_grow_atomically(pages))
		spin_unlock_irqrestore(&pages->layout_lock, flags);
	else
		__release(&pages->layout_lock);
}

/* Disabled preemption is an RCU read side too, and the fast paths use just that. */
#define buddy_pages_dereference(pages, pointer)					\
	rcu_dereference_check(pointer, buddy_pages_is_pinned(pages))

static inline bool buddy_pages_is_pinned(const struct buddy_pages *pages)
{
	return rcu_read_lock_any_held() ||
	       (lockdep_is_held(&pages->arenas_lock) && !buddy_pages_grow_atomically(pages));
}

static __always_inline struct buddy_arena *buddy_pages_find(const struct buddy_pages *pages,
							    unsigned long addr)
{
	return buddy_map_find(buddy_pages_dereference(pages, pages->lookup->map), addr);
}

static inline struct buddy_directory *buddy_pages_directory(const struct buddy_pages *pages)
{
	return buddy_pages_dereference(pages, pages->directory);
}

static inline unsigned long buddy_directory_bit(const struct buddy_directory *directory,
						unsigned int zone, unsigned int order,
						unsigned int number)
{
	return (((unsigned long)zone * BUDDY_ORDERS + order) << directory->shift) + number;
}

/* The zone to serve this CPU from. */
static inline unsigned int buddy_pages_home(const struct buddy_pages *pages)
{
	return pages->nr_zones > 1 ? pages->homes[numa_node_id()] : 0;
}

/* A caller's region may have no shadow, and is the caller's to describe. */
static inline bool buddy_pages_are_shadowed(const struct buddy_pages *pages)
{
	return BUDDY_HAS_SHADOW && pages->source;
}

/* Whether an allocation is to be zeroed. init_on_alloc leaves a caller's regions alone. */
static inline bool buddy_pages_want_zero(const struct buddy_pages *pages, gfp_t gfp)
{
	return (gfp & __GFP_ZERO) || (want_init_on_alloc(0) && pages->source);
}

/* Whether taking @size more would raise the peak. With no lock, that is a guess. */
static inline bool buddy_pages_would_peak(const struct buddy_pages *pages, size_t size)
{
	return READ_ONCE(pages->total) - READ_ONCE(pages->free) + size > READ_ONCE(pages->peak);
}

static inline size_t buddy_pages_unit(const struct buddy_pages *pages)
{
	return BIT(pages->geometry.unit_shift);
}

int buddy_pages_init(struct buddy_pages *pages);
void buddy_pages_exit(struct buddy_pages *pages);
struct buddy_where buddy_pages_where(const struct buddy_pages *pages, unsigned long addr);

/* These need arenas_lock; the first may have RCU instead, and an atomic caller layout_lock. */
struct buddy_arena *buddy_pages_next_arena(const struct buddy_pages *pages, unsigned int number);
int buddy_pages_attach(struct buddy_pages *pages, struct buddy_arena *arena, gfp_t gfp);
void buddy_pages_list(struct buddy_pages *pages, struct buddy_arena *arena);
int buddy_pages_add_annex(struct buddy_pages *pages, size_t per_page);
void buddy_pages_reap(struct buddy_pages *pages);
struct buddy_where buddy_pages_find_dropped(const struct buddy_pages *pages);

void buddy_pages_discard(struct buddy_pages *pages, struct buddy_arena *arena);

/* These need the spinlock. */
void buddy_pages_retire(struct buddy_pages *pages, struct buddy_arena *arena);
void buddy_pages_truncate(struct buddy_pages *pages, struct buddy_arena *arena, size_t size);

static inline struct buddy_arena *buddy_pages_step(const struct buddy_pages *pages,
						   unsigned int *number)
{
	struct buddy_arena *arena = buddy_pages_next_arena(pages, *number);

	*number = arena ? arena->number + 1 : 0;
	return arena;
}

#define buddy_for_each_arena(arena, pages) \
	for (unsigned int __number = 0; ((arena) = buddy_pages_step(pages, &__number));)

#endif /* BUDDY_PAGES_H */
