/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Ranges of any length in a buddy tree. The tree finds room by size. A bit for the
 * first and the last unit of each range gives its length, and the bounds of the free
 * run around any block. This takes no lock.
 */
#ifndef BUDDY_RANGES_H
#define BUDDY_RANGES_H

#include "page/tree.h"

/* Both bitsets count from tree.first. */
struct buddy_ranges {
	struct buddy_tree tree;
	struct buddy_bitset firsts;
	struct buddy_bitset lasts;
};

/* The units [start, end). */
struct buddy_span {
	unsigned long start;
	unsigned long end;
};

size_t buddy_ranges_plan(struct buddy_ranges *ranges, unsigned long first, unsigned long end);
void buddy_ranges_init(struct buddy_ranges *ranges, void *zeroed);
bool buddy_ranges_best_run(const struct buddy_ranges *ranges, unsigned int order,
			   struct buddy_span *run);
bool buddy_ranges_next_run(const struct buddy_ranges *ranges, unsigned long from,
			   unsigned int order, bool downwards, struct buddy_span *run);
void buddy_ranges_take(struct buddy_ranges *ranges, struct buddy_span run, struct buddy_span range);
unsigned long buddy_ranges_length(const struct buddy_ranges *ranges, unsigned long start);
void buddy_ranges_give(struct buddy_ranges *ranges, struct buddy_span range);

#endif /* BUDDY_RANGES_H */
