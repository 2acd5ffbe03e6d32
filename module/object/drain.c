// SPDX-License-Identifier: GPL-2.0-only
/*
 * Other CPUs' magazines are emptied from here, with no work queued on them and
 * no hotplug lock: close them, wait until no fast path can be inside, flush.
 * They stay closed until buddy_magazines_open(), so that no CPU can refill with
 * the memory before the caller that needed it has had its turn.
 */
#include <linux/cpumask.h>
#include <linux/sched.h>

#include "object/drain.h"
#include "object/magazine.h"
#include "object/slab.h"

static void set_room(struct buddy_cache *cache, unsigned int room)
{
	unsigned long flags;

	if (cache->room == room)
		return;
	flags = buddy_cache_lock(cache);
	smp_store_release(&cache->room, room);	/* pairs with buddy_cache_room() */
	buddy_cache_unlock(cache, flags);
}

void buddy_magazines_close_locked(struct buddy_objects *objects)
{
	struct buddy_cache *cache;

	objects->closers++;
	buddy_for_each_cache(cache, objects)
		set_room(cache, 0);
}

/* Stop all use of the magazines, and leave their contents as they are. */
void buddy_magazines_close(struct buddy_objects *objects)
{
	mutex_lock(&objects->caches_lock);
	buddy_magazines_close_locked(objects);
	mutex_unlock(&objects->caches_lock);
	synchronize_rcu_expedited();
}

void buddy_magazines_open(struct buddy_objects *objects)
{
	struct buddy_cache *cache;

	mutex_lock(&objects->caches_lock);
	if (!--objects->closers) {
		buddy_for_each_cache(cache, objects)
			set_room(cache, cache->capacity);
	}
	mutex_unlock(&objects->caches_lock);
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

/* Returns whether a destructor ran. @quiet says that a grace period has passed since closing. */
bool buddy_caches_drain(struct buddy_objects *objects, struct buddy_cache *only, bool *quiet)
{
	struct buddy_cache *cache;
	bool destructed = false;

	buddy_for_each_cache(cache, objects) {
		unsigned long slabs = READ_ONCE(cache->nr_slabs);

		if (only && cache != only)
			continue;
		drain_cache(cache, quiet);
		destructed |= cache->args.dtor && READ_ONCE(cache->nr_slabs) < slabs;
	}
	return destructed;
}
