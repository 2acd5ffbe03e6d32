// SPDX-License-Identifier: GPL-2.0-only
/*
 * Other CPUs' windows are emptied from here, with no work queued on them and no
 * hotplug lock: close the caches, wait until no hit can be inside, flush. They
 * stay closed until buddy_magazines_open(), so that no CPU can refill with the
 * memory before the caller that needed it has had its turn.
 */
#include <linux/cpumask.h>
#include <linux/sched.h>

#include "object/drain.h"
#include "object/store.h"
#include "object/window.h"

static void close_all(struct buddy_objects *objects, bool closed)
{
	struct buddy_cache *cache;

	buddy_for_each_cache(cache, objects)
		buddy_store_close(cache, closed);
}

void buddy_magazines_close_locked(struct buddy_objects *objects)
{
	if (!objects->closers++)
		close_all(objects, true);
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
	mutex_lock(&objects->caches_lock);
	if (!--objects->closers)
		close_all(objects, false);
	mutex_unlock(&objects->caches_lock);
}

/* Not by way of the shelf's list, where others would find a cache with a destructor. */
static void drain_pile(struct buddy_shelf *shelf, struct buddy_pile *pile)
{
	struct buddy_magazine *top;

	do {
		unsigned long flags;
		HLIST_HEAD(dead);

		rcu_read_lock();
		flags = buddy_shelf_lock(shelf);
		top = buddy_pile_top(pile);
		if (top)
			buddy_pile_flush(shelf, pile, &dead);
		WRITE_ONCE(pile->limit, 0);
		WRITE_ONCE(pile->spilled, 0);
		if (shelf != &pile->cache->objects->depot && !list_empty(&shelf->empties))
			buddy_shelf_return_empties(pile->cache->objects, shelf);
		buddy_shelf_unlock(shelf, flags);
		buddy_slab_bury(pile->cache, &dead);
		rcu_read_unlock();
		cond_resched();
	} while (top);
}

/* Returns false if a hit on another CPU may still be inside. */
static bool give_up_window(struct buddy_shelf *shelf, struct buddy_stash *stash, bool quiet)
{
	unsigned long flags = buddy_shelf_lock(shelf);
	bool safe = quiet || !stash->window.end ||
		    shelf == this_cpu_ptr(stash->pile.cache->objects->shelves);

	if (safe) {
		buddy_window_shut(stash);
		buddy_window_set_width(shelf, stash, 0);
	}
	buddy_shelf_unlock(shelf, flags);
	return safe;
}

/* Empty a stash of a closed cache. @quiet says that a grace period has passed since closing. */
void buddy_stash_drain(struct buddy_cache *cache, int cpu, bool *quiet)
{
	struct buddy_shelf *shelf = per_cpu_ptr(cache->objects->shelves, cpu);
	struct buddy_stash *stash = buddy_stash_of(cache, cpu);

	if (!READ_ONCE(stash->pile.cache))
		return;
	/* Only another CPU's window costs a grace period, and one serves for all. */
	while (!give_up_window(shelf, stash, *quiet)) {
		synchronize_rcu_expedited();
		*quiet = true;
	}
	drain_pile(shelf, &stash->pile);
}

static void drain_cache(struct buddy_cache *cache, bool *quiet)
{
	unsigned int zone;
	int cpu;

	if (cache->max_width) {
		for_each_possible_cpu(cpu)
			buddy_stash_drain(cache, cpu, quiet);
		for (zone = 0; zone < cache->objects->pages.nr_zones; zone++)
			drain_pile(&cache->objects->depot, &cache->zones[zone].depot);
	}
	buddy_store_trim(cache);
}

/* Returns whether a destructor ran. */
bool buddy_caches_drain(struct buddy_objects *objects, struct buddy_cache *only, bool *quiet)
{
	struct buddy_cache *cache;
	bool destructed = false;

	/* For a miss that found a cache open. */
	buddy_shelves_wait(objects);
	buddy_for_each_cache(cache, objects) {
		unsigned long slabs = READ_ONCE(cache->nr_slabs);

		if (only && cache != only)
			continue;
		drain_cache(cache, quiet);
		destructed |= cache->args.dtor && READ_ONCE(cache->nr_slabs) < slabs;
	}
	return destructed;
}

/*
 * Wait for memory that is between a tree and a cache or its owner: with a
 * constructor, with a destructor, or being wiped. Returns whether there was any.
 */
bool buddy_caches_settle(struct buddy_objects *objects)
{
	bool in_transit = atomic_read(&objects->pages.wiping);
	const struct buddy_cache *cache;

	rcu_read_lock();
	buddy_for_each_cache(cache, objects)
		in_transit |= atomic_read(&cache->unlisted);
	rcu_read_unlock();
	if (in_transit)
		synchronize_rcu_expedited();
	return in_transit;
}
