/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Shelves and their piles. Any caller can lock a shelf and take its stock back,
 * so only what is in a window is out of reach. A CPU's shelf is locked before the
 * depot, and either before a cache.
 */
#ifndef BUDDY_SHELF_H
#define BUDDY_SHELF_H

#include <linux/cpumask.h>

#include "object/magazine.h"

/* The most objects that go to or from a store at once. */
#define BUDDY_BATCH	(BUDDY_MAGAZINE_SLOTS / 2)
/* Steps of reclaim that empty a magazine, if none of them yields a page. */
#define BUDDY_STEPS_PER_MAGAZINE	5

int buddy_shelves_init(struct buddy_objects *objects);
void buddy_shelves_wait(struct buddy_objects *objects);
bool buddy_reclaim_any(struct buddy_objects *objects);
bool buddy_reclaim_own(struct buddy_objects *objects, size_t leave);
size_t buddy_shelves_trim(struct buddy_objects *objects);	/* may sleep */

/* These need the lock of @shelf. */
void buddy_shelf_settle(struct buddy_objects *objects, struct buddy_shelf *shelf,
			struct buddy_pile *pile);
void buddy_shelf_return_empties(struct buddy_objects *objects, struct buddy_shelf *shelf);
struct buddy_magazine *buddy_pile_add_empty(struct buddy_shelf *shelf, struct buddy_pile *pile);
void buddy_pile_flush(struct buddy_shelf *shelf, struct buddy_pile *pile, struct hlist_head *dead);

/* In userspace a CPU can appear at any time, so all zeroes is a shelf that is not yet set up. */
static inline unsigned long buddy_shelf_lock(struct buddy_shelf *shelf) __acquires(&shelf->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&shelf->lock, flags);
	if (unlikely(!shelf->piles.next)) {
		INIT_LIST_HEAD(&shelf->piles);
		INIT_LIST_HEAD(&shelf->empties);
		INIT_LIST_HEAD(&shelf->windows);
		INIT_LIST_HEAD(&shelf->link);
	}
	return flags;
}

static inline void buddy_shelf_unlock(struct buddy_shelf *shelf, unsigned long flags)
	__releases(&shelf->lock)
{
	spin_unlock_irqrestore(&shelf->lock, flags);
}

static inline unsigned long buddy_depot_lock(struct buddy_objects *objects)
	__acquires(&objects->depot.lock)
{
	unsigned long flags = buddy_shelf_lock(&objects->depot);

	objects->locks++;
	return flags;
}

static inline void buddy_pile_init(struct buddy_pile *pile, struct buddy_cache *cache)
{
	INIT_LIST_HEAD(&pile->magazines);
	INIT_LIST_HEAD(&pile->link);
	WRITE_ONCE(pile->cache, cache);
}

static inline struct buddy_magazine *buddy_pile_top(struct buddy_pile *pile)
{
	return list_first_entry_or_null(&pile->magazines, struct buddy_magazine, link);
}

/* Put an empty magazine from a pile among @shelf's empties. */
static inline void buddy_shelf_keep(struct buddy_shelf *shelf, struct buddy_magazine *magazine)
{
	WRITE_ONCE(magazine->cache, NULL);
	list_move(&magazine->link, &shelf->empties);
	WRITE_ONCE(shelf->nr_empties, shelf->nr_empties + 1);
}

/* One of @shelf's empties, which the caller moves to another list; or NULL. */
static inline struct buddy_magazine *buddy_shelf_part_with(struct buddy_shelf *shelf)
{
	if (!shelf->nr_empties)
		return NULL;
	WRITE_ONCE(shelf->nr_empties, shelf->nr_empties - 1);
	return list_first_entry(&shelf->empties, struct buddy_magazine, link);
}

/* What the pool has, or may grow to. */
static inline size_t buddy_pages_capacity(const struct buddy_pages *pages)
{
	return pages->max_size ?: READ_ONCE(pages->total);
}

/*
 * Each parked object may keep a whole slab from the trees. All windows together
 * may so keep 3/32 of a pool, and this is one CPU's share.
 */
static inline size_t buddy_windows_budget(const struct buddy_objects *objects)
{
	return buddy_pages_capacity(&objects->pages) / 32 * 3 / num_online_cpus();
}

/*
 * While memory is low, piles take nothing and each miss gives a batch back. That
 * starts at an eighth, or sooner if one batch for each free page could not empty
 * the magazines that are in use.
 */
static inline bool buddy_memory_is_low(const struct buddy_objects *objects)
{
	const struct buddy_pages *pages = &objects->pages;
	size_t capacity = buddy_pages_capacity(pages);
	size_t left = capacity - READ_ONCE(pages->total) + READ_ONCE(pages->free);
	int in_use = READ_ONCE(objects->nr_magazines) - READ_ONCE(objects->depot.nr_empties);

	return left < capacity / 8 ||
	       (long)(left >> PAGE_SHIFT) < in_use * BUDDY_STEPS_PER_MAGAZINE;
}

/* Enough to take all stock back, and a bound while other CPUs keep adding to it. */
static inline unsigned long buddy_reclaim_steps(const struct buddy_objects *objects)
{
	return READ_ONCE(objects->nr_magazines) * (unsigned long)BUDDY_MAGAZINE_SLOTS;
}

/* A step of reclaim, if so much is parked that the peak should not rise for it. */
static inline bool buddy_reclaim_excess(struct buddy_objects *objects)
{
	return buddy_reclaim_own(objects, READ_ONCE(objects->pages.peak) / 16);
}

static inline bool buddy_shelves_are_stocked(const struct buddy_objects *objects)
{
	return !list_empty(&objects->stocked) || !list_empty(&objects->depot.piles);
}

#endif /* BUDDY_SHELF_H */
