/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Depots. Any caller can lock one and take its objects back, so only what is in a CPU's
 * loaded and previous magazines is out of reach. A CPU's depot is locked before the
 * shared one, and either before a cache.
 */
#ifndef BUDDY_DEPOT_H
#define BUDDY_DEPOT_H

#include <linux/cpumask.h>

#include "object/magazine.h"

int buddy_depots_init(struct buddy_objects *objects);
void buddy_depots_wait(struct buddy_objects *objects);

/* These need the lock of @depot. */
void buddy_depot_put(struct buddy_depot *depot, struct buddy_maglist *list,
		     struct buddy_magazine *magazine);
struct buddy_magazine *buddy_depot_get(struct buddy_depot *depot, struct buddy_maglist *list);
void buddy_depot_flush(struct buddy_depot *depot, struct buddy_maglist *list,
		       struct hlist_head *dead);
void buddy_depot_announce(struct buddy_objects *objects, struct buddy_depot *depot);
void buddy_depot_return_empty(struct buddy_objects *objects, struct buddy_depot *depot);

/* In userspace a CPU can appear at any time, so all zeroes is a depot that is not yet set up. */
static inline unsigned long buddy_depot_lock(struct buddy_depot *depot) __acquires(&depot->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&depot->lock, flags);
	if (unlikely(!depot->empty.next)) {
		INIT_LIST_HEAD(&depot->empty);
		INIT_LIST_HEAD(&depot->maglists);
		INIT_LIST_HEAD(&depot->link);
		INIT_LIST_HEAD(&depot->cpu_caches);
	}
	return flags;
}

static inline void buddy_depot_unlock(struct buddy_depot *depot, unsigned long flags)
	__releases(&depot->lock)
{
	spin_unlock_irqrestore(&depot->lock, flags);
}

static inline unsigned long buddy_shared_depot_lock(struct buddy_objects *objects)
	__acquires(&objects->shared.lock)
{
	unsigned long flags = buddy_depot_lock(&objects->shared);

	objects->locks++;
	return flags;
}

static inline void buddy_maglist_init(struct buddy_maglist *list, struct buddy_cache *cache)
{
	INIT_LIST_HEAD(&list->magazines);
	INIT_LIST_HEAD(&list->link);
	WRITE_ONCE(list->cache, cache);
}

/* The list has objects. */
static inline struct buddy_magazine *buddy_maglist_newest(const struct buddy_maglist *list)
{
	return list_first_entry(&list->magazines, struct buddy_magazine, link);
}

/* Count objects that a list had no room for. No list could ever hold as many as the most. */
static inline void buddy_maglist_spill(struct buddy_maglist *list, unsigned int count)
{
	WRITE_ONCE(list->spilled, min_t(unsigned int, READ_ONCE(list->spilled) + count, SZ_16M));
}

static inline void buddy_depot_put_empty(struct buddy_depot *depot, struct buddy_magazine *magazine)
{
	WRITE_ONCE(magazine->cache, NULL);
	list_add(&magazine->link, &depot->empty);
	WRITE_ONCE(depot->nr_empty, depot->nr_empty + 1);
}

/* One of @depot's empty magazines, which is now for @cache; or NULL. */
static inline struct buddy_magazine *buddy_depot_get_empty(struct buddy_depot *depot,
							   struct buddy_cache *cache)
{
	struct buddy_magazine *magazine;

	if (!depot->nr_empty)
		return NULL;
	magazine = list_first_entry(&depot->empty, struct buddy_magazine, link);
	list_del(&magazine->link);
	WRITE_ONCE(depot->nr_empty, depot->nr_empty - 1);
	WRITE_ONCE(magazine->cache, cache);
	return magazine;
}

/*
 * Each object in a CPU cache may keep a whole slab from the trees. All of them
 * together may so keep 3/32 of a pool, and this is one CPU's share.
 */
static inline size_t buddy_cpu_budget(const struct buddy_objects *objects)
{
	return buddy_pages_capacity(&objects->pages) / 32 * 3 / num_online_cpus();
}

/* One step of reclaim gives back at least so many objects, unless it yields a page. */
#define BUDDY_OBJECTS_PER_STEP	12

/*
 * While memory is low, depots take nothing and each refill gives a batch back. That
 * starts at an eighth, or sooner if one batch for each free page could not empty
 * the magazines that are in use.
 */
static inline bool buddy_memory_is_low(const struct buddy_objects *objects)
{
	const struct buddy_pages *pages = &objects->pages;
	size_t capacity = buddy_pages_capacity(pages);
	size_t left = capacity - READ_ONCE(pages->total) + READ_ONCE(pages->free);
	int in_use = READ_ONCE(objects->nr_magazines) - READ_ONCE(objects->shared.nr_empty);
	int steps = DIV_ROUND_UP(objects->magazine_slots, BUDDY_OBJECTS_PER_STEP);

	return !pages->standalone &&
	       (left < capacity / 8 || (long)(left >> PAGE_SHIFT) < in_use * steps);
}

static inline bool buddy_depots_are_stocked(const struct buddy_objects *objects)
{
	return !list_empty(&objects->stocked) || READ_ONCE(objects->shared.bytes);
}

#endif /* BUDDY_DEPOT_H */
