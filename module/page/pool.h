/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A pool: a named set of arenas. Locks nest in this order.
 *
 *  buddy_registry_lock	mutex. The list of pools.
 *  pool->compact_lock	mutex. One compaction at a time; held around the move
 *			callback, and so outside the caller's own locks.
 *  pool->caches_lock	mutex. pool->caches[], and whether magazines are open.
 *  pool->arenas_lock	mutex. Which arenas exist, and the address map.
 *  cache->lock		spinlock. A cache's slabs; refilling and flushing.
 *  pool->lock		spinlock. Trees, directory, page owners and totals.
 *
 * The guard's spinlock nests with none of the spinlocks. The map, the directory,
 * arenas and caches are freed only after an RCU grace period, so any address can
 * be looked up with no lock.
 */
#ifndef BUDDY_POOL_H
#define BUDDY_POOL_H

#include <linux/atomic.h>
#include <linux/mutex.h>
#include <linux/ratelimit.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include <buddy.h>

#include "debug/fault.h"
#include "page/map.h"

#define BUDDY_MIN_BLOCK		16
/* Far beyond any machine, and low enough that rounding a size up cannot wrap. */
#define BUDDY_MAX_SIZE		(SIZE_MAX / 4 + 1)
#define BUDDY_MAX_ARENAS	(U16_MAX + 1)
#define BUDDY_MAX_CACHES	1024

/* The heap's size classes are multiples of the first, and reach the second. */
#define BUDDY_HEAP_ALIGN	16
#define BUDDY_HEAP_MAX		SZ_16K
/* Blocks of up to this many pages go through magazines. */
#define BUDDY_CACHED_PAGES	16

/* What the pool's worker is asked to do. */
enum buddy_chore {
	BUDDY_CHORE_REAP,	/* release retired arenas */
	BUDDY_CHORE_TOP_UP,	/* an atomic caller saw free memory run low */
	BUDDY_CHORE_RESCUE,	/* an atomic caller was refused */
	BUDDY_CHORE_SHRINK,	/* the kernel is short of memory */
};

/* The arenas by number, and which of them have a free block of each order in each zone. */
struct buddy_directory {
	struct buddy_bitset has_free;	/* by zone, then order, then arena */
	unsigned int shift;		/* log2 of the room for arenas */
	size_t bytes;
	struct rcu_head rcu;
	struct buddy_arena *arenas[];
};

struct buddy_pool {
	/* Read by the fast paths. */
	struct buddy_map __rcu *map;
	size_t max_crumb;		/* the largest block below a page, or 0 */
	struct buddy_cache *block_caches[BUDDY_CACHED_PAGES];	/* by pages - 1 */
	u8 class_ids[BUDDY_HEAP_MAX / BUDDY_HEAP_ALIGN];	/* by (size - 1) / 16 */
	struct buddy_cache __rcu *caches[BUDDY_MAX_CACHES];	/* by id */

	/* Fixed at creation. */
	char name[BUDDY_NAME_MAX];
	unsigned int flags;
	struct buddy_geometry geometry;
	size_t size;			/* what magazines are scaled to */
	size_t max_size;		/* 0 if the pool cannot grow */
	size_t grow_size;
	size_t max_block;
	size_t min_align;		/* of any object */
	unsigned int nr_zones;		/* one a node with BUDDY_PER_NODE, else 1 */
	int node;
	struct device *dev;
	const struct buddy_source *source;	/* NULL for regions */

	spinlock_t lock ____cacheline_aligned_in_smp;	/* guards down to the mutexes */
	unsigned long locks;		/* times taken: tells a walker of changes */
	struct buddy_directory __rcu *directory;	/* changed under arenas_lock too */
	enum buddy_policy policy;
	size_t total;
	size_t free;
	size_t peak;
	size_t reserved;
	size_t added;			/* bytes in arenas that may be shrunk away */
	size_t extent_bytes;
	size_t extent_requested;
	unsigned long nr_extents;
	unsigned long allocs;		/* of extents, and from caches that are gone */
	unsigned long splits;
	unsigned long merges;
	struct buddy_arena *spare;	/* the added arena that may stay while empty */
	struct list_head retired;

	struct mutex compact_lock;	/* see the top of this file */
	struct mutex caches_lock;	/* guards the next two */
	unsigned int end_cache;		/* above every id ever used */
	unsigned int closers;		/* callers that keep the magazines closed */
	struct mutex arenas_lock;	/* guards the next three */
	unsigned int nr_arenas;
	unsigned long additions;	/* tells a waiter that another has grown the pool */
	size_t table_bytes;

	struct work_struct worker;
	unsigned long chores;
	size_t rescue_size;		/* the block that an atomic caller last missed */
	struct shrinker *shrinker;

	atomic_long_t failures;
	atomic_long_t double_frees;
	atomic_long_t invalid_frees;
	atomic_long_t corruptions;
	struct ratelimit_state report_limit;
	struct buddy_guard *guard;	/* once anything in the pool is debugged */
	struct buddy_faults faults;

	struct list_head link;		/* in the registry */
	struct dentry *debugfs;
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
	unsigned int zone;
	bool may_sleep;
};

static inline unsigned long buddy_pool_lock(struct buddy_pool *pool) __acquires(&pool->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&pool->lock, flags);
	pool->locks++;
	return flags;
}

static inline void buddy_pool_unlock(struct buddy_pool *pool, unsigned long flags)
	__releases(&pool->lock)
{
	spin_unlock_irqrestore(&pool->lock, flags);
}

/* For a holder that allocates: a caller inside reclaim may be waiting to grow the pool. */
static inline unsigned int buddy_arenas_lock(struct buddy_pool *pool)
{
	mutex_lock(&pool->arenas_lock);
	return memalloc_noio_save();
}

static inline void buddy_arenas_unlock(struct buddy_pool *pool, unsigned int noio)
{
	memalloc_noio_restore(noio);
	mutex_unlock(&pool->arenas_lock);
}

/* Disabled preemption is an RCU read side too, and the fast paths use just that. */
#define buddy_pool_dereference(pool, pointer)					\
	rcu_dereference_check(pointer, buddy_pool_is_pinned(pool))

static inline bool buddy_pool_is_pinned(const struct buddy_pool *pool)
{
	return rcu_read_lock_any_held() || lockdep_is_held(&pool->arenas_lock) ||
	       lockdep_is_held(&pool->caches_lock);
}

static __always_inline struct buddy_arena *buddy_pool_find(const struct buddy_pool *pool,
							   unsigned long addr)
{
	return buddy_map_find(buddy_pool_dereference(pool, pool->map), addr);
}

static inline struct buddy_directory *buddy_pool_directory(const struct buddy_pool *pool)
{
	return buddy_pool_dereference(pool, pool->directory);
}

static inline unsigned long buddy_directory_bit(const struct buddy_directory *directory,
						unsigned int zone, unsigned int order,
						unsigned int number)
{
	return (((unsigned long)zone * BUDDY_ORDERS + order) << directory->shift) + number;
}

/* The zone to serve this CPU from. */
static inline unsigned int buddy_pool_home(const struct buddy_pool *pool)
{
	return pool->nr_zones > 1 ? numa_mem_id() : 0;
}

static inline size_t buddy_pool_unit(const struct buddy_pool *pool)
{
	return BIT(pool->geometry.unit_shift);
}

/* pool.c: which arenas a pool has. All but the last two need arenas_lock. */
int buddy_pool_init_arenas(struct buddy_pool *pool);
void buddy_pool_exit_arenas(struct buddy_pool *pool);
struct buddy_arena *buddy_pool_next_arena(const struct buddy_pool *pool, unsigned int number);
int buddy_pool_attach(struct buddy_pool *pool, struct buddy_arena *arena);
void buddy_pool_list(struct buddy_pool *pool, struct buddy_arena *arena);
int buddy_pool_add_tracks(struct buddy_pool *pool);
void buddy_pool_reap(struct buddy_pool *pool);
void buddy_pool_retire(struct buddy_pool *pool, struct buddy_arena *arena);
void buddy_pool_kick(struct buddy_pool *pool, enum buddy_chore chore);

static inline struct buddy_arena *buddy_pool_step(const struct buddy_pool *pool,
						  unsigned int *number)
{
	struct buddy_arena *arena = buddy_pool_next_arena(pool, *number);

	*number = arena ? arena->number + 1 : 0;
	return arena;
}

#define buddy_for_each_arena(arena, pool) \
	for (unsigned int __number = 0; ((arena) = buddy_pool_step(pool, &__number));)

#endif /* BUDDY_POOL_H */
