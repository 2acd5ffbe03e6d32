/* SPDX-License-Identifier: GPL-2.0-only */
/* The page layer of a pool: a set of arenas, and the accounts of all that is taken from them. */
#ifndef BUDDY_PAGES_H
#define BUDDY_PAGES_H

#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/sizes.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include <buddy.h>

#include "base/report.h"
#include "base/shadow.h"
#include "page/directory.h"
#include "page/map.h"

#define BUDDY_MIN_BLOCK		16
/* Far beyond any machine, and low enough that rounding a size up cannot wrap. */
#define BUDDY_MAX_SIZE		(SIZE_MAX / 4 + 1)

struct buddy_pages {
	/* Fixed at creation. */
	struct buddy_map map;
	unsigned int flags;
	struct buddy_geometry geometry;
	size_t size;			/* what to expect of it */
	size_t max_size;		/* 0 if the pool cannot grow */
	size_t grow_size;		/* only libbuddy changes it later */
	size_t max_block;
	bool standalone;		/* it has one cache and no tree: each slab is an arena */
	bool wipes;			/* for BUDDY_WIPE, or for init_on_free */
	bool single_pages;		/* its slabs are never compound pages */
	int bound_node;			/* or NUMA_NO_NODE */
	int wished_node;		/* see struct buddy_origin */
	unsigned int nr_nodes;		/* that it tells apart: 1 without BUDDY_PER_NODE */
	u16 *homes;			/* by node, the nearest with memory; for several nodes */
	struct device *dev;
	const struct buddy_source *source;	/* NULL for regions */

	spinlock_t lock ____cacheline_aligned_in_smp;	/* guards down to the list */
	enum buddy_policy policy;
	unsigned long locks;		/* times taken: tells a walker of changes */
	struct buddy_directory directory;
	size_t total;
	size_t free;
	size_t peak;
	size_t excluded;
	size_t held;			/* from the source; no arena joins beyond max_size */
	size_t spare;			/* in added arenas that are empty */
	size_t extent_bytes;
	size_t extent_requested;
	unsigned long nr_extents;
	unsigned long allocs;		/* of extents, and any that are added */
	unsigned long splits;
	unsigned long merges;
	unsigned long nr_arenas;
	unsigned long additions;	/* tells a caller that another has grown the pool */
	size_t table_bytes;
	size_t track_bytes;		/* for each page; see buddy_pages_add_tracks() */
	struct list_head releasing;	/* arenas that hold memory which is no longer the pool's */

	atomic_t wiping;		/* extents that are freed, and not yet in a tree */
	struct work_struct releaser;
	/* Keeps arenas from being released. In a pool that grows, no holder asks for memory. */
	struct mutex arenas_lock;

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
	unsigned int node;	/* below nr_nodes */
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

/* The arena of this pool that has @addr, given the map's leaf for it; or NULL. Needs RCU. */
static inline struct buddy_arena *buddy_pages_arena_in(const struct buddy_pages *pages,
						       const struct buddy_map_leaf *leaf,
						       unsigned long addr)
{
	struct buddy_arena *arena = leaf ? buddy_leaf_arena(leaf, addr) : NULL;

	return arena && arena->pool == pages && buddy_arena_holds(arena, addr) ? arena : NULL;
}

static inline struct buddy_arena *buddy_pages_find(const struct buddy_pages *pages,
						   unsigned long addr)
{
	return buddy_pages_arena_in(pages, buddy_map_leaf(&pages->map, addr), addr);
}

/* The node that serves callers on @node. */
static inline unsigned int buddy_pages_home_of(const struct buddy_pages *pages, int node)
{
	return pages->nr_nodes > 1 ? pages->homes[node] : 0;
}

static inline unsigned int buddy_pages_home(const struct buddy_pages *pages)
{
	return pages->nr_nodes > 1 ? pages->homes[numa_node_id()] : 0;
}

static inline unsigned int buddy_arena_node(const struct buddy_arena *arena)
{
	return arena->pool->nr_nodes > 1 ? arena->run.node : 0;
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

/* What the pool has, or may grow to. */
static inline size_t buddy_pages_capacity(const struct buddy_pages *pages)
{
	return pages->max_size ?: READ_ONCE(pages->total);
}

/* What a pool that grows has retired, and not yet released. With no lock, that is a guess. */
static inline size_t buddy_pages_retired(const struct buddy_pages *pages)
{
	size_t held = READ_ONCE(pages->held);

	return pages->max_size ? held - min(held, READ_ONCE(pages->total)) : 0;
}

/* @size bytes of @run's node have joined the pool, or with a negative one have left it. */
static inline void buddy_pages_account(const struct buddy_pages *pages, const struct buddy_run *run,
				       long size)
{
	if (pages->flags & BUDDY_RECLAIMABLE)
		mod_node_page_state(NODE_DATA(run->node), NR_KERNEL_MISC_RECLAIMABLE,
				    size >> PAGE_SHIFT);
}

static inline size_t buddy_pages_unit(const struct buddy_pages *pages)
{
	return BIT(pages->geometry.unit_shift);
}

int buddy_pages_init(struct buddy_pages *pages);
void buddy_pages_exit(struct buddy_pages *pages);
struct buddy_where buddy_pages_where(const struct buddy_pages *pages, unsigned long addr);
struct buddy_arena *buddy_pages_next_arena(struct buddy_pages *pages, unsigned int number);
size_t buddy_pages_metadata(const struct buddy_pages *pages);

/* Returns with the spinlock held, also after an error. */
int buddy_pages_attach(struct buddy_pages *pages, struct buddy_arena *arena, gfp_t gfp,
		       unsigned long *flags) __acquires(&pages->lock);

/* These need the spinlock. */
void buddy_pages_publish(struct buddy_pages *pages, struct buddy_arena *arena);
void buddy_pages_list(struct buddy_pages *pages, struct buddy_arena *arena);
void buddy_pages_discard(struct buddy_pages *pages, struct buddy_arena *arena);
void buddy_pages_retire(struct buddy_pages *pages, struct buddy_arena *arena);
void buddy_pages_truncate(struct buddy_pages *pages, struct buddy_arena *arena, size_t size);

/* These may sleep, and the last two need arenas_lock. */
int buddy_pages_add_tracks(struct buddy_pages *pages, size_t per_page);
size_t buddy_pages_retire_spares(struct buddy_pages *pages, size_t wanted, bool only_unused);
void buddy_pages_release(struct buddy_pages *pages);
size_t buddy_pages_release_locked(struct buddy_pages *pages);
struct buddy_where buddy_pages_find_dropped(struct buddy_pages *pages);

static inline struct buddy_arena *buddy_pages_step(struct buddy_pages *pages, unsigned int *number)
{
	struct buddy_arena *arena = buddy_pages_next_arena(pages, *number);

	*number = arena ? arena->number + 1 : 0;
	return arena;
}

/* Under arenas_lock or RCU. An arena may be retired meanwhile, and stays readable. */
#define buddy_for_each_arena(arena, pages) \
	for (unsigned int __number = 0; ((arena) = buddy_pages_step(pages, &__number));)

#endif /* BUDDY_PAGES_H */
