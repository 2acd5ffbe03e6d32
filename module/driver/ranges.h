/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Ranges of any length. The free units are kept twice: as buddy blocks, which give a range the
 * smallest place that holds it, and as runs, which give it the lowest or the highest. This takes
 * no lock.
 */
#ifndef BUDDY_RANGES_H
#define BUDDY_RANGES_H

#include "driver/runs.h"
#include "page/tree.h"

struct buddy_ranges {
	struct buddy_tree tree;
	struct buddy_runs runs;
};

size_t buddy_ranges_plan(struct buddy_ranges *ranges, struct buddy_span units);
void buddy_ranges_init(struct buddy_ranges *ranges, void *zeroed);
bool buddy_ranges_smallest(const struct buddy_ranges *ranges, const struct buddy_wish *wish,
			   unsigned long *start);
void buddy_ranges_take(struct buddy_ranges *ranges, struct buddy_span range);
void buddy_ranges_give(struct buddy_ranges *ranges, struct buddy_span range);

#endif /* BUDDY_RANGES_H */
