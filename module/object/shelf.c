// SPDX-License-Identifier: GPL-2.0-only
/* Keeping a shelf's accounts, and taking its stock back a bounded step at a time. */
#include <linux/sched.h>

#include "object/shelf.h"
#include "object/store.h"

/* Shelves stay listed until someone finds them bare, so a step may have to look at several. */
#define MAX_LOOKS	2

int buddy_shelves_init(struct buddy_objects *objects)
{
	int cpu;

	spin_lock_init(&objects->depot.lock);
	buddy_shelf_unlock(&objects->depot, buddy_shelf_lock(&objects->depot));
	INIT_LIST_HEAD(&objects->stocked);
	objects->shelves = alloc_percpu(struct buddy_shelf);
	if (!objects->shelves)
		return -ENOMEM;
	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(objects->shelves, cpu)->lock);
	return 0;
}

/* Wait for every miss and every flush that has begun: each holds a shelf's lock to its end. */
void buddy_shelves_wait(struct buddy_objects *objects)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct buddy_shelf *shelf = per_cpu_ptr(objects->shelves, cpu);

		buddy_shelf_unlock(shelf, buddy_shelf_lock(shelf));
	}
	buddy_shelf_unlock(&objects->depot, buddy_shelf_lock(&objects->depot));
}

/* Bring the shelf up to date with a pile that has changed. Its place in the order stays. */
static void account(struct buddy_shelf *shelf, struct buddy_pile *pile)
{
	lockdep_assert_held(&shelf->lock);
	WRITE_ONCE(shelf->stock,
		   shelf->stock + (pile->count - pile->shelved) * pile->cache->stride);
	pile->shelved = pile->count;
	if (!pile->count)
		list_del_init(&pile->link);
}

/* After its owner has used a pile. */
void buddy_shelf_settle(struct buddy_objects *objects, struct buddy_shelf *shelf,
			struct buddy_pile *pile)
{
	struct buddy_magazine *top = buddy_pile_top(pile);
	unsigned long flags;

	if (top && !top->count && !top->window)
		buddy_shelf_keep(shelf, top);
	account(shelf, pile);
	pile->used = true;
	if (pile->count)
		list_move_tail(&pile->link, &shelf->piles);
	if (shelf == &objects->depot || shelf->listed ||
	    (!pile->count && list_empty(&shelf->empties)))
		return;
	flags = buddy_depot_lock(objects);
	list_add_tail(&shelf->link, &objects->stocked);
	shelf->listed = true;
	buddy_shelf_unlock(&objects->depot, flags);
}

static struct buddy_magazine *move_empty(struct buddy_shelf *shelf, struct buddy_pile *pile)
{
	struct buddy_magazine *magazine = buddy_shelf_part_with(shelf);

	if (magazine) {
		list_move(&magazine->link, &pile->magazines);
		WRITE_ONCE(magazine->cache, pile->cache);
	}
	return magazine;
}

/* Put an empty magazine on top of a CPU's pile, if the pool has one left. */
struct buddy_magazine *buddy_pile_add_empty(struct buddy_shelf *shelf, struct buddy_pile *pile)
{
	struct buddy_objects *objects = pile->cache->objects;
	struct buddy_magazine *magazine = move_empty(shelf, pile);
	unsigned long flags;

	if (magazine || !READ_ONCE(objects->depot.nr_empties))
		return magazine;
	flags = buddy_depot_lock(objects);
	magazine = move_empty(&objects->depot, pile);
	buddy_shelf_unlock(&objects->depot, flags);
	return magazine;
}

/* Give a batch of a pile's oldest objects back to the store. The caller holds RCU. */
void buddy_pile_flush(struct buddy_shelf *shelf, struct buddy_pile *pile, struct hlist_head *dead)
{
	struct buddy_magazine *oldest =
		list_last_entry(&pile->magazines, struct buddy_magazine, link);
	unsigned int gone = oldest->count;

	if (gone)
		buddy_store_flush(pile->cache, oldest, BUDDY_BATCH, BUDDY_RECLAIM_WORK, dead);
	gone -= oldest->count;
	WRITE_ONCE(pile->count, pile->count - gone);
	WRITE_ONCE(pile->limit, max_t(long, READ_ONCE(pile->limit) - gone, 0));
	WRITE_ONCE(pile->spilled, READ_ONCE(pile->spilled) + gone);
	if (!oldest->count && !oldest->window)
		buddy_shelf_keep(shelf, oldest);
	account(shelf, pile);
}

static struct buddy_pile *oldest_pile(struct buddy_shelf *shelf)
{
	return list_first_entry_or_null(&shelf->piles, struct buddy_pile, link);
}

/* A cache with a destructor has no stock, so no slab dies in a stranger's call. */
static bool reclaim_from(struct buddy_shelf *shelf)
{
	struct buddy_pile *pile = oldest_pile(shelf);

	if (pile)
		buddy_pile_flush(shelf, pile, NULL);
	return pile;
}

/* The depot gets a CPU's empty magazines, and forgets the shelf if that leaves it bare. */
void buddy_shelf_return_empties(struct buddy_objects *objects, struct buddy_shelf *shelf)
{
	unsigned long flags = buddy_depot_lock(objects);

	list_splice_init(&shelf->empties, &objects->depot.empties);
	WRITE_ONCE(objects->depot.nr_empties, objects->depot.nr_empties + shelf->nr_empties);
	shelf->nr_empties = 0;
	if (list_empty(&shelf->piles)) {
		list_del_init(&shelf->link);
		shelf->listed = false;
	}
	buddy_shelf_unlock(&objects->depot, flags);
}

/* The CPUs' shelves in turn. */
static struct buddy_shelf *next_shelf(struct buddy_objects *objects)
{
	struct buddy_shelf *shelf;
	unsigned long flags;

	if (list_empty(&objects->stocked))
		return NULL;
	flags = buddy_depot_lock(objects);
	shelf = list_first_entry_or_null(&objects->stocked, struct buddy_shelf, link);
	if (shelf)
		list_move_tail(&shelf->link, &objects->stocked);
	buddy_shelf_unlock(&objects->depot, flags);
	return shelf;
}

static bool reclaim_from_depot(struct buddy_objects *objects)
{
	unsigned long flags;
	bool done;

	if (list_empty(&objects->depot.piles))
		return false;
	flags = buddy_depot_lock(objects);
	done = reclaim_from(&objects->depot);
	buddy_shelf_unlock(&objects->depot, flags);
	return done;
}

/* Give one batch back from the depot or from any CPU. Returns whether there was one. */
bool buddy_reclaim_any(struct buddy_objects *objects)
{
	bool done = reclaim_from_depot(objects);
	struct buddy_shelf *shelf;
	unsigned int looks;

	for (looks = 0; !done && looks < MAX_LOOKS && (shelf = next_shelf(objects)); looks++) {
		unsigned long flags = buddy_shelf_lock(shelf);

		done = reclaim_from(shelf);
		if (!done || !list_empty(&shelf->empties))
			buddy_shelf_return_empties(objects, shelf);
		buddy_shelf_unlock(shelf, flags);
	}
	return done;
}

/* The same from the depot or this CPU, where more than @leave bytes lie. */
bool buddy_reclaim_own(struct buddy_objects *objects, size_t leave)
{
	struct buddy_shelf *shelf = raw_cpu_ptr(objects->shelves);
	unsigned long flags;
	bool done;

	if (READ_ONCE(objects->depot.stock) > leave)
		return reclaim_from_depot(objects);
	if (READ_ONCE(shelf->stock) <= leave)
		return false;
	flags = buddy_shelf_lock(shelf);
	done = reclaim_from(shelf);
	buddy_shelf_unlock(shelf, flags);
	return done;
}

/* Piles that nobody has used since the last trim are at the front. */
static bool trim_step(struct buddy_shelf *shelf)
{
	struct buddy_pile *pile = oldest_pile(shelf);

	if (pile && !pile->used) {
		buddy_pile_flush(shelf, pile, NULL);
		WRITE_ONCE(pile->limit, 0);
		WRITE_ONCE(pile->spilled, 0);
		return true;
	}
	list_for_each_entry(pile, &shelf->piles, link)
		pile->used = false;
	return false;
}

static size_t trim(struct buddy_objects *objects, struct buddy_shelf *shelf)
{
	bool more;

	do {
		unsigned long flags = buddy_shelf_lock(shelf);

		more = trim_step(shelf);
		if (!more && shelf->listed)
			buddy_shelf_return_empties(objects, shelf);
		buddy_shelf_unlock(shelf, flags);
		cond_resched();
	} while (more);
	return READ_ONCE(shelf->stock);
}

/* Give back every pile that has lain unused since the last call. Returns the bytes left. */
size_t buddy_shelves_trim(struct buddy_objects *objects)
{
	size_t stock = trim(objects, &objects->depot);
	int cpu;

	for_each_possible_cpu(cpu)
		if (READ_ONCE(per_cpu_ptr(objects->shelves, cpu)->listed))
			stock += trim(objects, per_cpu_ptr(objects->shelves, cpu));
	return stock;
}
