/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool: all the layers, under one name. Locks nest in this order.
 *
 *  buddy_registry_lock		mutex. The list of pools.
 *  pool->compact_lock		mutex. One compaction at a time; held around the move
 *				callback, and so outside the caller's own locks.
 *  objects->caches_lock	mutex. Which caches exist, and whether magazines are open.
 *  pages->arenas_lock		mutex. Which arenas exist, and the address map.
 *  pages->layout_lock		spinlock. The same, where atomic callers add arenas.
 *  shelf->lock			spinlock, one for each CPU. Its stashes and their magazines.
 *  objects->depot.lock		spinlock. The magazines that are no CPU's.
 *  cache->lock			spinlock. A cache's slabs, labels, reserve and limit.
 *  pages->lock			spinlock. Trees, directory, page owners and totals.
 *
 * The guard's spinlock nests with none of the spinlocks. The map, the directory,
 * arenas and caches are freed only after an RCU grace period, so any address can
 * be looked up with no lock.
 */
#ifndef BUDDY_POOL_H
#define BUDDY_POOL_H

#include <linux/wait.h>

#include "guard/guard.h"
#include "object/shelf.h"

/* For buddy_pool_make(): objects lie side by side from a slab's start, also under KASAN. */
#define BUDDY_PLAIN	BIT(30)
/* Likewise: it starts empty, and has no heap and room for one cache. */
#define BUDDY_ONE_CACHE	BIT(29)

/* What the pool's worker is asked to do. */
enum buddy_chore {
	BUDDY_CHORE_TOP_UP,	/* an atomic caller saw free memory run low */
	BUDDY_CHORE_RESCUE,	/* an atomic caller was refused */
	BUDDY_CHORE_SHRINK,	/* the kernel is short of memory */
	BUDDY_CHORE_TIDY,	/* there is stock, or an arena to give back; done later */
};

struct buddy_pool {
	struct buddy_objects objects;
	struct buddy_guard guard;
	struct mutex compact_lock;	/* see the top of this file */

	struct work_struct worker;
	unsigned long chores;
	size_t rescue_size;		/* the block that an atomic caller last missed */
	struct shrinker *shrinker;
	struct delayed_work tidier;
	size_t used_high;		/* since arenas were last shed */
	unsigned long allocs_seen;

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

/* create.c */
struct buddy_pool *buddy_pool_make(const char *name, size_t size,
				   const struct buddy_pool_args *args, const char **why);
void buddy_pool_delete(struct buddy_pool *pool);

/* caches.c */
void buddy_cache_abandon(struct buddy_cache *cache);

/* own.c */
struct buddy_cache *buddy_cache_create_own(const char *wish, struct device *dev, size_t size,
					   const struct buddy_cache_args *args);

/* drain.c: one cache, or all with @only NULL. The first ends with buddy_magazines_open(). */
void buddy_drain_begin(struct buddy_pool *pool, struct buddy_cache *only);
void buddy_drain(struct buddy_pool *pool, struct buddy_cache *only);

/* worker.c */
void buddy_worker_init(struct buddy_pool *pool);
int buddy_worker_start(struct buddy_pool *pool);
void buddy_worker_stop(struct buddy_pool *pool);
void buddy_pool_kick(struct buddy_pool *pool, enum buddy_chore chore);
int buddy_pool_grow(struct buddy_pool *pool, const struct buddy_need *need,
		    unsigned long additions, gfp_t gfp);

/* By more than the one arena that may stay while empty. */
static inline bool buddy_pool_is_grown(const struct buddy_pool *pool)
{
	return READ_ONCE(pages_of(pool)->added) > pages_of(pool)->grow_size;
}

/* After a miss. */
static inline void buddy_pool_tidy_later(struct buddy_pool *pool)
{
	if (!(READ_ONCE(pool->chores) & BIT(BUDDY_CHORE_TIDY)) &&
	    (buddy_shelves_are_stocked(&pool->objects) || buddy_pool_is_grown(pool)))
		buddy_pool_kick(pool, BUDDY_CHORE_TIDY);
}

#endif /* BUDDY_POOL_H */
