// SPDX-License-Identifier: GPL-2.0-only
#include <linux/minmax.h>

#include "driver/runs.h"

#define LEAF_REACH	BIT(BUDDY_LEAF_HEIGHT)

/* So few runs can be longer than this that a search may as well look at each. */
static u32 capped(unsigned long length)
{
	return min_t(unsigned long, length, U32_MAX);
}

static unsigned long reach_of(unsigned long node)
{
	return node & -node;
}

/* The node of @height that reaches over @unit. */
static unsigned long node_over(unsigned long unit, unsigned int height)
{
	return (unit >> height | 1) << height;
}

/* A level holds whole pairs of siblings, so that a node in use has both its children. */
static unsigned long position(const struct buddy_runs *runs, unsigned long unit,
			      unsigned int height)
{
	return (unit >> height >> 1) - (runs->units.start >> height >> 1 & ~1UL);
}

static size_t level_entries(const struct buddy_runs *runs, unsigned int height)
{
	return ((position(runs, runs->units.end - 1, height) | 1) + 1) * (height + 1);
}

/* The most room under @node, by the order of the alignment. */
static u32 *room_of(const struct buddy_runs *runs, unsigned long node)
{
	unsigned int height = __ffs(node);

	return runs->levels[height - BUDDY_LEAF_HEIGHT] +
	       position(runs, node, height) * (height + 1);
}

static size_t bitset_bytes(const struct buddy_runs *runs)
{
	return buddy_bitset_bytes(runs->units.end - runs->units.start);
}

/* Returns the bytes that buddy_runs_init() needs, which are whole words. */
size_t buddy_runs_plan(struct buddy_runs *runs, struct buddy_span units)
{
	size_t entries = 0;
	unsigned int height;

	runs->units = units;
	runs->height = __fls((units.end - 1) | LEAF_REACH);
	for (height = BUDDY_LEAF_HEIGHT; height <= runs->height; height++)
		entries += level_entries(runs, height);
	return 2 * bitset_bytes(runs) + entries * sizeof(u32);
}

static unsigned long next_bound(const struct buddy_runs *runs, unsigned long unit)
{
	return runs->units.start + buddy_bitset_next(&runs->bounds, unit + 1 - runs->units.start);
}

/* Sets @span to the range or run that holds @unit, and returns whether it is a run. */
bool buddy_runs_at(const struct buddy_runs *runs, unsigned long unit, struct buddy_span *span)
{
	unsigned long bit = buddy_bitset_previous(&runs->bounds, unit - runs->units.start);

	*span = (struct buddy_span){ runs->units.start + bit, next_bound(runs, unit) };
	return buddy_bitset_test(&runs->starts, bit);
}

/* The same, for a @unit that may lie outside. */
static bool run_at(const struct buddy_runs *runs, unsigned long unit, struct buddy_span *run)
{
	return unit >= runs->units.start && unit < runs->units.end &&
	       buddy_runs_at(runs, unit, run);
}

/* Steps @run to the next one that starts under @leaf. Begin with an empty one at 0. */
static bool next_run(const struct buddy_runs *runs, unsigned long leaf, struct buddy_span *run)
{
	unsigned long first = runs->units.start;
	unsigned long from = max(max(run->end, first), leaf - LEAF_REACH + 1);
	unsigned long bit = buddy_bitset_next(&runs->starts, from - first);

	if (bit == BUDDY_NO_BIT || first + bit >= leaf + LEAF_REACH)
		return false;
	*run = (struct buddy_span){ first + bit, next_bound(runs, first + bit) };
	return true;
}

/* The node that @run belongs to. It is 0 for an empty run, and for the one that holds unit 0. */
static unsigned long node_of(struct buddy_span run)
{
	if (!run.start || run.start == run.end)
		return 0;
	return node_over(run.end - 1, __fls(((run.start - 1) ^ (run.end - 1)) | LEAF_REACH));
}

/* 0 for the root. */
static unsigned long parent_of(const struct buddy_runs *runs, unsigned long node)
{
	return __ffs(node) < runs->height ? node_over(node, __ffs(node) + 1) : 0;
}

/* Raises @room to what @run has, and returns whether that changed anything. */
static bool raise_room(u32 *room, struct buddy_span run)
{
	unsigned long align, start;
	bool raised = false;

	for (align = 1; (start = ALIGN(run.start, align)) < run.end; align *= 2, room++) {
		raised |= *room < capped(run.end - start);
		*room = max(*room, capped(run.end - start));
	}
	return raised;
}

static void add_run(struct buddy_runs *runs, struct buddy_span run)
{
	unsigned long node = node_of(run);

	while (node && raise_room(room_of(runs, node), run))
		node = parent_of(runs, node);
}

/* How many orders of alignment it takes to cover those at which @run had all the @room. */
static unsigned int orders_at_stake(const u32 *room, struct buddy_span run)
{
	unsigned int order, orders = 0;
	unsigned long start;

	for (order = 0; (start = ALIGN(run.start, BIT(order))) < run.end; order++)
		if (room[order] <= capped(run.end - start))
			orders = order + 1;
	return orders;
}

static bool lacks_room(const u32 *room, struct buddy_span run)
{
	unsigned long align, start;

	for (align = 1; (start = ALIGN(run.start, align)) < run.end; align *= 2)
		if (*room++ < capped(run.end - start))
			return true;
	return false;
}

/* Works out the first so many @orders of @node anew. */
static void recount(struct buddy_runs *runs, unsigned long node, unsigned int orders)
{
	unsigned int height = __ffs(node), order;
	u32 *room = room_of(runs, node);
	struct buddy_span run = {};
	const u32 *left, *right;

	if (height == BUDDY_LEAF_HEIGHT) {
		for (order = 0; order < orders; order++)
			room[order] = 0;
		while (next_run(runs, node, &run) && run.end <= node + LEAF_REACH)
			raise_room(room, run);
		return;
	}
	left = room_of(runs, node - BIT(height - 1));
	right = left + height;
	for (order = 0; order < orders; order++)
		room[order] = order < height ? max(left[order], right[order]) : 0;
	if (run_at(runs, node, &run) && node_of(run) == node)
		raise_room(room, run);
}

/* @run is no more. The runs that have taken its place were added first. */
static void drop_run(struct buddy_runs *runs, struct buddy_span run)
{
	unsigned long node = node_of(run);
	unsigned int orders;

	for (; node && (orders = orders_at_stake(room_of(runs, node), run));
	     node = parent_of(runs, node)) {
		recount(runs, node, orders);
		/* Another run has as much room wherever this one had the most. */
		if (!lacks_room(room_of(runs, node), run))
			break;
	}
}

/* Makes one run of all the units. */
void buddy_runs_init(struct buddy_runs *runs, void *zeroed)
{
	unsigned long count = runs->units.end - runs->units.start;
	u32 *level = zeroed + 2 * bitset_bytes(runs);
	unsigned int height;

	buddy_bitset_init(&runs->bounds, count, zeroed);
	buddy_bitset_init(&runs->starts, count, zeroed + bitset_bytes(runs));
	for (height = BUDDY_LEAF_HEIGHT; height <= runs->height; height++) {
		runs->levels[height - BUDDY_LEAF_HEIGHT] = level;
		level += level_entries(runs, height);
	}
	buddy_bitset_set(&runs->bounds, 0);
	buddy_bitset_set(&runs->bounds, count);
	buddy_runs_give(runs, runs->units);
}

void buddy_runs_take(struct buddy_runs *runs, struct buddy_span run, struct buddy_span range)
{
	unsigned long first = runs->units.start;

	buddy_bitset_set(&runs->bounds, range.start - first);
	buddy_bitset_set(&runs->bounds, range.end - first);
	if (range.end < run.end)
		buddy_bitset_set(&runs->starts, range.end - first);
	if (range.start == run.start)
		buddy_bitset_clear(&runs->starts, range.start - first);
	add_run(runs, (struct buddy_span){ run.start, range.start });
	add_run(runs, (struct buddy_span){ range.end, run.end });
	drop_run(runs, run);
}

void buddy_runs_give(struct buddy_runs *runs, struct buddy_span range)
{
	unsigned long first = runs->units.start;
	struct buddy_span run = range, neighbour;

	if (run_at(runs, range.start - 1, &neighbour)) {
		run.start = neighbour.start;
		buddy_bitset_clear(&runs->bounds, range.start - first);
	} else {
		buddy_bitset_set(&runs->starts, range.start - first);
	}
	if (buddy_bitset_test(&runs->starts, range.end - first)) {
		run.end = next_bound(runs, range.end);
		buddy_bitset_clear(&runs->bounds, range.end - first);
		buddy_bitset_clear(&runs->starts, range.end - first);
	}
	add_run(runs, run);
	drop_run(runs, (struct buddy_span){ run.start, range.start });
	drop_run(runs, (struct buddy_span){ range.end, run.end });
}

/* If @wish fits in @run, sets @start to its lowest or highest place there. */
static bool fits(const struct buddy_wish *wish, struct buddy_span run, unsigned long *start)
{
	unsigned long align = BIT(wish->align_order), end = min(run.end, wish->window.end);
	unsigned long lowest = ALIGN(max(run.start, wish->window.start), align);

	if (lowest >= end || end - lowest < wish->length)
		return false;
	*start = wish->top_down ? ALIGN_DOWN(end - wish->length, align) : lowest;
	return true;
}

static bool fits_at(const struct buddy_runs *runs, const struct buddy_wish *wish,
		    unsigned long unit, unsigned long *start)
{
	struct buddy_span run;

	return run_at(runs, unit, &run) && fits(wish, run, start);
}

static bool fits_under(const struct buddy_runs *runs, const struct buddy_wish *wish,
		       unsigned long leaf, unsigned long *start)
{
	struct buddy_span run = {};
	bool found = false;

	while ((!found || wish->top_down) && next_run(runs, leaf, &run))
		found |= fits(wish, run, start);
	return found;
}

/* Wrong only for a node that an edge of the window cuts, and there are two at each height. */
static bool may_fit_under(const struct buddy_runs *runs, const struct buddy_wish *wish,
			  unsigned long node)
{
	return node + reach_of(node) > wish->window.start &&
	       node - reach_of(node) < wish->window.end && wish->align_order <= __ffs(node) &&
	       room_of(runs, node)[wish->align_order] >= capped(wish->length);
}

/* Walks the tree in order, from one end, and skips each subtree that has no room. */
bool buddy_runs_find(const struct buddy_runs *runs, const struct buddy_wish *wish,
		     unsigned long *start)
{
	const unsigned long onwards = wish->top_down ? -1UL : 1;
	unsigned long node = BIT(runs->height);

	if (!wish->top_down && fits_at(runs, wish, 0, start))
		return true;
	for (;;) {
		if (may_fit_under(runs, wish, node)) {
			if (reach_of(node) > LEAF_REACH) {
				node -= onwards * (reach_of(node) / 2);
				continue;
			}
			if (fits_under(runs, wish, node, start))
				return true;
		}
		/* The unit just beyond a subtree is the ancestor that comes next. */
		node += onwards * reach_of(node);
		if (fits_at(runs, wish, node, start))
			return true;
		if (wish->top_down ? node <= wish->window.start : node >= wish->window.end)
			return false;
		node += onwards * (reach_of(node) / 2);
	}
}
