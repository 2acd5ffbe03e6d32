// SPDX-License-Identifier: GPL-2.0-only
/*
 * A miss shuts the window, works on the top magazine of this CPU's pile, and
 * places the window anew. Whole magazines go to and from the depot.
 *
 * A pile holds only what has proved to be used again. Its limit starts at 0.
 * What does not fit is counted as spilled, and when the pile next runs dry, the
 * limit rises by as much of that as is missed. So one burst parks nothing, a
 * cycle is served from the stash from its second round on, and a CPU that only
 * frees passes all it gets to the depot, whose limit grows the same way.
 */
#include <linux/prefetch.h>

#include "object/stash.h"
#include "object/store.h"
#include "object/window.h"

/* Blocks come out of the trees and not out of a slab that is open anyway. */
#define MAX_REFILL_BYTES	SZ_128K
/* With more objects in stock, a CPU that lacks a magazine empties its own, whose lines it has. */
#define FAIR_SHARE		(4 * BUDDY_MAGAZINE_SLOTS)

struct visit {
	struct buddy_cache *cache;
	struct buddy_stash *stash;
	struct buddy_pile *pile;
	struct buddy_shelf *shelf;
	unsigned long flags;
	bool low;		/* memory is */
};

static __always_inline bool visit_begin(struct visit *visit, struct buddy_cache *cache,
					enum buddy_busy why)
{
	struct buddy_shelf *shelf = raw_cpu_ptr(cache->objects->shelves);
	struct buddy_stash *stash;
	unsigned long flags;

	if (!buddy_cache_is_open(cache))
		return false;
	flags = buddy_shelf_lock(shelf);
	stash = this_cpu_ptr(cache->stashes);
	/* The caller may have moved to another CPU, or interrupted a hit. */
	if (likely(shelf == this_cpu_ptr(cache->objects->shelves) &&
		   buddy_stash_enter(stash, why))) {
		if (likely(buddy_cache_is_open(cache))) {
			if (unlikely(!stash->pile.cache))
				buddy_pile_init(&stash->pile, cache);
			*visit = (struct visit){ cache, stash, &stash->pile, shelf, flags,
						 buddy_memory_is_low(cache->objects) };
			buddy_window_shut(stash);
			return true;
		}
		buddy_window_leave(&stash->window);
	}
	buddy_shelf_unlock(shelf, flags);
	return false;
}

/* How many objects the pile's limit leaves for its top magazine, beside a window's. */
static unsigned long allowance(const struct visit *visit, const struct buddy_magazine *top)
{
	unsigned long lower = visit->pile->count - (top ? top->count : 0);

	return visit->low ? 0 : visit->pile->limit - min(visit->pile->limit, lower);
}

/* A window has most of its room on the side that the calls are going. */
static __always_inline void visit_end(struct visit *visit, enum buddy_busy why)
{
	unsigned int width = visit->stash->width;

	buddy_window_place(visit->stash, why == BUDDY_TAKING ? width - DIV_ROUND_UP(width, 8) :
							       DIV_ROUND_UP(width, 8),
			   allowance(visit, buddy_pile_top(visit->pile)));
	buddy_shelf_settle(visit->cache->objects, visit->shelf, visit->pile);
	buddy_window_leave(&visit->stash->window);
	buddy_shelf_unlock(visit->shelf, visit->flags);
}

static struct buddy_pile *depot_pile(struct buddy_cache *cache)
{
	return &cache->zones[buddy_pages_home(&cache->objects->pages)].depot;
}

/* The pile lacked @count objects. Returns how many of them it had not turned away itself. */
static unsigned long learn(struct buddy_pile *pile, unsigned long count)
{
	unsigned long spilled = READ_ONCE(pile->spilled), missed = min(count, spilled);

	if (!missed || pile->cache->args.dtor)
		return count;
	WRITE_ONCE(pile->spilled, spilled - missed);
	WRITE_ONCE(pile->limit, READ_ONCE(pile->limit) + missed);
	return count - missed;
}

static void move_magazine(struct buddy_magazine *magazine, struct buddy_pile *from,
			  struct buddy_pile *to)
{
	list_move(&magazine->link, &to->magazines);
	WRITE_ONCE(from->count, from->count - magazine->count);
	WRITE_ONCE(to->count, to->count + magazine->count);
}

/* Another CPU wrote these states last. Fetched together, their misses overlap. */
static void warm_up(struct buddy_magazine *magazine)
{
	const struct buddy_slot *slot = magazine->slots + magazine->count;

	while (slot-- > magazine->slots)
		prefetchw(READ_ONCE(READ_ONCE(slot->label)->states) + slot->index);
}

/* Trade @empty, if there is one, for a magazine of the depot. */
static bool fetch(struct visit *visit, struct buddy_magazine *empty)
{
	struct buddy_objects *objects = visit->cache->objects;
	struct buddy_pile *depot = depot_pile(visit->cache);
	struct buddy_magazine *magazine;
	unsigned long flags;

	if (!READ_ONCE(depot->count))
		return false;
	flags = buddy_depot_lock(objects);
	magazine = buddy_pile_top(depot);
	if (magazine) {
		if (empty)
			buddy_shelf_keep(&objects->depot, empty);
		move_magazine(magazine, depot, visit->pile);
		buddy_shelf_settle(objects, &objects->depot, depot);
		learn(visit->pile, magazine->count);
	}
	buddy_shelf_unlock(&objects->depot, flags);
	if (magazine)
		warm_up(magazine);
	return magazine;
}

static bool refill(struct visit *visit, struct buddy_magazine *empty, enum buddy_refill how)
{
	unsigned long wanted = clamp(visit->stash->width / 2, 1U, (unsigned int)BUDDY_BATCH);
	struct buddy_cache *cache = visit->cache;

	empty = empty ?: buddy_pile_add_empty(visit->shelf, visit->pile);
	if (!empty)
		return false;
	if (how == BUDDY_REFILL_ONE)
		wanted = 1;
	else if (cache->of_pages)
		wanted = clamp_t(unsigned long, MAX_REFILL_BYTES / cache->stride, 1, wanted);
	buddy_store_fill(cache, empty, wanted, how != BUDDY_REFILL_FREELY);
	visit->pile->count += empty->count;

	learn(depot_pile(cache), learn(visit->pile, empty->count));
	return empty->count;
}

/* Get a magazine with objects on top of the pile. */
static bool find_objects(struct visit *visit, enum buddy_refill how)
{
	struct buddy_magazine *top = buddy_pile_top(visit->pile);

	if (top && top->count)
		return true;
	if (visit->pile->count) {
		buddy_shelf_keep(visit->shelf, top);
		visit->stash->turned_at = visit->stash->window.allocs;
		return true;
	}
	return fetch(visit, top) || (how != BUDDY_REFILL_NONE && refill(visit, top, how));
}

/* Allocate, with a refill from the store unless that is ruled out. */
void *buddy_stash_take(struct buddy_cache *cache, u32 slack, enum buddy_refill how)
{
	const struct buddy_slot *slot;
	struct buddy_window *window;
	void *object = NULL;
	struct visit visit;
	u16 *state;

	if (!visit_begin(&visit, cache, BUDDY_TAKING))
		return NULL;
	window = &visit.stash->window;
	if (how == BUDDY_REFILL_NONE)
		buddy_window_widen(visit.shelf, visit.stash);
	while (find_objects(&visit, how)) {
		visit.pile->count--;
		slot = buddy_magazine_pop(buddy_pile_top(visit.pile), &state);
		if (!slot)
			continue;
		object = slot->object;
		buddy_state_set_live(state, slack);
		WRITE_ONCE(window->allocs, window->allocs + 1);
		window->slack += slack;
		break;
	}
	visit_end(&visit, BUDDY_TAKING);
	return object;
}

/*
 * Calls that go to and fro across the edge between two magazines would miss at
 * each crossing. So what was only just taken from the lower one moves up.
 */
static void move_edge(struct visit *visit, struct buddy_magazine *lower, struct buddy_magazine *top)
{
	unsigned long count = visit->stash->window.allocs - visit->stash->turned_at;
	const struct buddy_slot *slot;
	u16 *state;

	if (count > BUDDY_BATCH)
		return;
	while (count--) {
		slot = buddy_magazine_pop(lower, &state);
		visit->pile->count -= !slot;
		if (!slot)
			continue;
		/* If this fails the slot is void, and is found out in its new place. */
		buddy_state_swap(state, lower->tag, top->tag);
		buddy_slot_copy(&top->slots[top->count], slot);
		WRITE_ONCE(top->count, top->count + 1);
	}
	visit->stash->turned_at -= BUDDY_MAGAZINE_SLOTS;
}

/* Another CPU read these slots last. With a store to each cache line, the misses overlap. */
static void take_over(struct buddy_magazine *empty)
{
	unsigned int step = DIV_ROUND_UP(SMP_CACHE_BYTES, 2 * sizeof(struct buddy_slot)), i;

	for (i = 0; i < BUDDY_MAGAZINE_SLOTS; i += step)
		WRITE_ONCE(empty->slots[i].object, NULL);
}

/* Leave the top magazine with the depot, if that has use for it. */
static bool deposit(struct visit *visit, struct buddy_magazine *top)
{
	struct buddy_objects *objects = visit->cache->objects;
	struct buddy_pile *depot = depot_pile(visit->cache);
	struct buddy_magazine *empty;
	unsigned long flags;

	if (visit->low || visit->cache->args.dtor)
		return false;
	if (READ_ONCE(depot->count) + top->count > READ_ONCE(depot->limit)) {
		WRITE_ONCE(depot->spilled, READ_ONCE(depot->spilled) + DIV_ROUND_UP(top->count, 2));
		return false;
	}
	flags = buddy_depot_lock(objects);
	move_magazine(top, visit->pile, depot);
	buddy_shelf_settle(objects, &objects->depot, depot);
	empty = visit->shelf->nr_empties ? NULL : buddy_shelf_part_with(&objects->depot);
	if (empty)
		buddy_shelf_keep(visit->shelf, empty);
	buddy_shelf_unlock(&objects->depot, flags);
	if (empty)
		take_over(empty);
	return true;
}

/* Make room in the top magazine, whose lines this CPU has. */
static void flush_half(struct visit *visit, struct buddy_magazine *top, struct hlist_head *dead)
{
	unsigned long gone = top->count;

	buddy_store_flush(visit->cache, top, DIV_ROUND_UP(gone, 2), BUDDY_SPILL_WORK, dead);
	gone -= top->count;
	visit->pile->count -= gone;
	visit->pile->spilled += gone;
}

/* Get a magazine with room on top of the pile. @starved says that the pool has run out of them. */
static struct buddy_magazine *find_room(struct visit *visit, struct hlist_head *dead, bool *starved)
{
	struct buddy_magazine *top = buddy_pile_top(visit->pile), *empty;
	unsigned long allowed = allowance(visit, top), count = top ? top->count : 0;

	if (count < min_t(unsigned long, allowed + visit->stash->width, BUDDY_MAGAZINE_SLOTS)) {
		if (top)
			return top;
	} else if (!count) {
		visit->pile->spilled++;
		return NULL;
	} else if (count == BUDDY_MAGAZINE_SLOTS && allowed >= count) {
		/* Emptying a cold magazine for its room would cost more than flushing this one. */
		empty = buddy_pile_add_empty(visit->shelf, visit->pile);
		if (empty)
			move_edge(visit, top, empty);
		else
			flush_half(visit, top, dead);
		return empty ?: top;
	} else if (deposit(visit, top)) {
		visit->pile->spilled += count;
	} else {
		flush_half(visit, top, dead);
		return top;
	}
	empty = buddy_pile_add_empty(visit->shelf, visit->pile);
	*starved = !empty;
	return empty;
}

/* Park an object of this CPU's zone, or return false and leave it to the store. Needs RCU. */
bool buddy_stash_give(struct buddy_cache *cache, const struct buddy_arena *arena,
		      unsigned long addr)
{
	const struct buddy_slot found = {
		(void *)addr, buddy_label_at(&arena->head, addr), buddy_object_index(cache, addr)
	};
	struct buddy_magazine *magazine;
	struct buddy_window *window;
	bool starved = false, parked;
	struct visit visit;
	HLIST_HEAD(dead);

	if (!visit_begin(&visit, cache, BUDDY_GIVING))
		return false;
	window = &visit.stash->window;
	buddy_window_widen(visit.shelf, visit.stash);
	magazine = find_room(&visit, &dead, &starved);
	parked = magazine && buddy_label_cache(found.label) == cache &&
		 buddy_slot_fill(&magazine->slots[magazine->count], &cache->head, false, found,
				 READ_ONCE(found.label->states) + found.index, &magazine->tag);
	if (parked) {
		window->slack -= magazine->slots[magazine->count].slack;
		WRITE_ONCE(window->frees, window->frees + 1);
		WRITE_ONCE(magazine->count, magazine->count + 1);
		visit.pile->count++;
	}
	if (starved)
		buddy_windows_shut_idle(visit.shelf);
	visit_end(&visit, BUDDY_GIVING);
	if (!hlist_empty(&dead))
		buddy_slab_bury(cache, &dead);
	if (starved && !buddy_reclaim_own(cache->objects, FAIR_SHARE * cache->stride))
		buddy_reclaim_any(cache->objects);
	return parked;
}
