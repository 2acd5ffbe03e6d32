/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool: all the layers, under one name. Locks nest in this order.
 *
 *  buddy_registry_lock		mutex. The list of pools.
 *  pool->compact_lock		mutex. One compaction at a time; held around the move
 *				callback, and so outside the caller's own locks.
 *  pages->arenas_lock		mutex. Keeps arenas from being released.
 *  objects->caches_lock	mutex. Which caches exist, and whether CPU caches are open.
 *  buddy_reaper_lock		mutex. One round of frees by RCU at a time, for all pools.
 *  depot->lock			spinlock, one for each CPU. Its magazines and capacities.
 *  objects->shared.lock	spinlock. The magazines that are no CPU's.
 *  cache->lock			spinlock. A cache's slabs, map entries, reserve and limit.
 *  pages->lock			spinlock. Arenas, trees, directory, page owners and totals.
 *
 * An allocation may wait for caches_lock, and in a pool that grows for arenas_lock, so
 * their holders never wait for memory. The guard's spinlock nests with none of the
 * spinlocks. The map's leaves, arenas and caches are freed only after an RCU grace
 * period, so any address can be looked up with no lock.
 */
#ifndef BUDDY_POOL_H
#define BUDDY_POOL_H

#include <linux/wait.h>

#include "guard/guard.h"
#include "object/depot.h"

/* For buddy_pool_make(): objects lie side by side from a slab's start, also under KASAN. */
#define BUDDY_PLAIN	BIT(30)
/* Likewise: it is a standalone cache's. */
#define BUDDY_STANDALONE	BIT(29)

struct buddy_pool {
	struct buddy_objects objects;
	struct buddy_guard guard;
	struct mutex compact_lock;	/* see the top of this file */

	atomic_t told;			/* gfp flags that it has logged as not honoured */

	unsigned int reaped;		/* frees by RCU that have ever been finished */

	/* worker.c */
	struct work_struct worker;
	size_t missed;			/* the block that an atomic caller last missed, or 0 */
	unsigned int missed_id;		/* the cache that wanted it */

	/* reclaim.c. No lock guards these: each is a hint. */
	struct shrinker *shrinker;
	struct delayed_work trimmer;
	size_t least_size;		/* up to this, it has nothing worth a timer to give back */
	unsigned long allocs_seen;	/* by the last trim */
	unsigned long drains_paid;	/* in jiffies, as is the next */
	unsigned long last_pressed;
	unsigned long trim_armed;	/* bit 0 */
	bool pressed;			/* the shrinker wants a drain */
	bool dirty;			/* it has grown, and has been used since it last shrank */
	bool drain_was_futile;

	atomic_t waiters;		/* for an object of a cache with BUDDY_WAIT */
	atomic_t frees;			/* counted only while someone waits */
	wait_queue_head_t waiting;

	struct list_head link;		/* in the registry */
	bool permanent;			/* it belongs to the module */
	void *view;			/* for whoever watches the registry */
};

#define pages_of(pool)	(&(pool)->objects.pages)

static inline const char *buddy_pool_name(const struct buddy_pool *pool)
{
	return pool->objects.pages.log.name;
}

static inline unsigned int buddy_pool_flags(const struct buddy_pool *pool)
{
	return pool->objects.pages.flags;
}

static inline struct buddy_pool *buddy_cache_pool(const struct buddy_cache *cache)
{
	return container_of(cache->objects, struct buddy_pool, objects);
}

/*
 * After a free on the slow path. A cache that has nothing left has closed its CPU caches, so its
 * frees come that way. The cache's lock orders this load against attempt_waiting().
 */
static inline void buddy_wake_waiters(struct buddy_pool *pool)
{
	if (unlikely(atomic_read(&pool->waiters))) {
		atomic_inc(&pool->frees);
		wake_up_all(&pool->waiting);
	}
}

/* create.c */
struct buddy_pool *buddy_pool_make(const char *name, size_t size,
				   const struct buddy_pool_args *args, const char **why);

#endif /* BUDDY_POOL_H */
