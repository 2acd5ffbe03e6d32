/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Divides units into ranges and free runs, and finds the first or last run with room for a length
 * at an alignment. Every call is logarithmic in the number of units. This takes no lock.
 *
 * The index is an interval tree with no pointers. A node is named after the unit in its middle. If
 * that unit is an odd multiple of 2^h, the node has height h, and reaches 2^h units to each side:
 *
 *	               256
 *	       128             384
 *	   64      192     320     448
 *	 32  96  160 224 288 352 416 480	the leaves, of height 5
 *
 * A run belongs to the node of its most aligned unit, or to the leaf around that unit. For each
 * alignment up to 2^h, a node records the most room that any run in its subtree has. Long runs
 * so lie near the root, and a change to a short one seldom climbs far.
 */
#ifndef BUDDY_RUNS_H
#define BUDDY_RUNS_H

#include "base/bitset.h"

#define BUDDY_LEAF_HEIGHT	5
#define BUDDY_RUN_LEVELS	32

/* The units [start, end). */
struct buddy_span {
	unsigned long start;
	unsigned long end;
};

/* A request for a range, in units. */
struct buddy_wish {
	unsigned long length;
	unsigned int align_order;
	struct buddy_span window;	/* within the units */
	bool top_down;
};

/* The bitsets count from units.start. */
struct buddy_runs {
	struct buddy_span units;
	struct buddy_bitset bounds;	/* the start of each range and run, and the end of all */
	struct buddy_bitset starts;	/* the start of each run */
	unsigned int height;		/* of the root */
	u32 *levels[BUDDY_RUN_LEVELS];	/* from the leaves up */
};

size_t buddy_runs_plan(struct buddy_runs *runs, struct buddy_span units);
void buddy_runs_init(struct buddy_runs *runs, void *zeroed);
bool buddy_runs_at(const struct buddy_runs *runs, unsigned long unit, struct buddy_span *span);
bool buddy_runs_find(const struct buddy_runs *runs, const struct buddy_wish *wish,
		     unsigned long *start);
void buddy_runs_take(struct buddy_runs *runs, struct buddy_span run, struct buddy_span range);
void buddy_runs_give(struct buddy_runs *runs, struct buddy_span range);

#endif /* BUDDY_RUNS_H */
