// SPDX-License-Identifier: GPL-2.0-only
/*
 * Other CPUs' magazines are emptied from here, with no work queued on them and
 * no hotplug lock: close them, wait until no fast path can be inside, flush.
 * They stay closed until buddy_magazines_open(), so that no CPU can refill with
 * the memory before the caller that needed it has had its turn.
 */
#include <linux/cpumask.h>
#include <linux/sched.h>

#include "debug/guard.h"
#include "object/drain.h"
#include "object/magazine.h"
#include "object/slab.h"
#include "page/growth.h"

static void set_room(struct buddy_cache *cache, unsigned int room)
{
	unsigned long flags;

	if (cache->room == room)
		return;
	flags = buddy_cache_lock(cache);
	smp_store_release(&cache->room, room);	/* pairs with buddy_cache_room() */
	buddy_cache_unlock(cache, flags);
}

static void close_locked(struct buddy_pool *pool)
{
	struct buddy_cache *cache;

	pool->closers++;
	buddy_for_each_cache(cache, pool)
		set_room(cache, 0);
}

/* Stop all use of the magazines, and leave their contents as they are. */
void buddy_magazines_close(struct buddy_pool *pool)
{
	mutex_lock(&pool->caches_lock);
	close_locked(pool);
	mutex_unlock(&pool->caches_lock);
	synchronize_rcu_expedited();
}

void buddy_magazines_open(struct buddy_pool *pool)
{
	struct buddy_cache *cache;

	mutex_lock(&pool->caches_lock);
	if (!--pool->closers) {
		buddy_for_each_cache(cache, pool)
			set_room(cache, cache->capacity);
	}
	mutex_unlock(&pool->caches_lock);
}

void buddy_cache_drop_empty(struct buddy_cache *cache)
{
	while (READ_ONCE(cache->nr_empty)) {
		unsigned long flags = buddy_cache_lock(cache);
		LIST_HEAD(dead);
		bool dropped = buddy_slab_drop_empty(cache, &dead);

		buddy_cache_unlock(cache, flags);
		buddy_slab_bury(cache, &dead);
		if (!dropped)
			break;
		cond_resched();
	}
}

static void drain_cache(struct buddy_cache *cache, bool *quiet)
{
	int cpu;

	if (READ_ONCE(cache->out))
		buddy_cache_flush(cache, -1);
	for_each_possible_cpu(cpu) {
		if (!READ_ONCE(per_cpu_ptr(cache->magazines, cpu)->count))
			continue;
		/* Only another CPU's magazine costs a grace period, and one serves for all. */
		if (!*quiet)
			synchronize_rcu_expedited();
		*quiet = true;
		buddy_cache_flush(cache, cpu);
	}
	buddy_cache_drop_empty(cache);
}

static bool drain_caches(struct buddy_pool *pool, struct buddy_cache *only, bool *quiet)
{
	struct buddy_cache *cache;
	bool destructed = false;

	buddy_for_each_cache(cache, pool) {
		unsigned long slabs = READ_ONCE(cache->nr_slabs);

		if (only && cache != only)
			continue;
		drain_cache(cache, quiet);
		destructed |= cache->args.dtor && READ_ONCE(cache->nr_slabs) < slabs;
	}
	return destructed;
}

static void drain_quarantine(struct buddy_pool *pool)
{
	buddy_guard_flush(pool);
	/* Another caller may be halfway through evicting an inmate, which it does under RCU. */
	if (buddy_guard_of(pool))
		synchronize_rcu_expedited();
}

/* Drain one cache, or all with @only NULL. End with buddy_magazines_open(). */
void buddy_drain_begin(struct buddy_pool *pool, struct buddy_cache *only)
{
	bool quiet = false;

	mutex_lock(&pool->caches_lock);
	close_locked(pool);
	drain_quarantine(pool);
	/* A destructor may have freed memory into a cache that was already drained. */
	if (drain_caches(pool, only, &quiet) && !only) {
		drain_quarantine(pool);
		drain_caches(pool, NULL, &quiet);
	}
	mutex_unlock(&pool->caches_lock);
}

void buddy_drain(struct buddy_pool *pool, struct buddy_cache *only)
{
	buddy_drain_begin(pool, only);
	buddy_magazines_open(pool);
}

void buddy_cache_shrink(struct buddy_cache *cache)
{
	buddy_drain(cache->pool, cache);
}
EXPORT_SYMBOL_GPL(buddy_cache_shrink);

void buddy_pool_shrink(struct buddy_pool *pool)
{
	buddy_drain(pool, NULL);
	buddy_pool_trim(pool);
}
EXPORT_SYMBOL_GPL(buddy_pool_shrink);
