// SPDX-License-Identifier: GPL-2.0-only
#include "page/trace.h"

void buddy_trace(const struct buddy_pages *pages, enum buddy_event_type type,
		 const struct buddy_arena *arena, unsigned long addr, size_t size,
		 const char *cache)
{
	struct buddy_event event = {
		.type = type,
		.arena = arena ? (int)arena->number : -1,
		.offset = arena ? addr - arena->run.start : 0,
		.size = size,
		.cache = cache ?: "-",
	};

	buddy_emit(pages->log.name, &event);
}

/* An event for the block of @order around @index, and the one of @other_order around @other. */
static void trace_blocks(const struct buddy_pages *pages, const struct buddy_arena *arena,
			 enum buddy_event_type type, unsigned long index, unsigned int order,
			 unsigned long other, unsigned int other_order)
{
	unsigned long start = buddy_arena_skewed(arena, arena->run.start);
	unsigned int shift = pages->geometry.unit_shift;
	struct buddy_event event = {
		.type = type,
		.arena = arena->number,
		.offset = (ALIGN_DOWN(index, BIT(order)) << shift) - start,
		.other = (ALIGN_DOWN(other, BIT(other_order)) << shift) - start,
		.size = BIT(order + shift),
		.cache = "-",
	};

	buddy_emit(pages->log.name, &event);
}

void buddy_trace_split(const struct buddy_pages *pages, const struct buddy_arena *arena,
		       unsigned long index, unsigned int from, unsigned int to)
{
	for (; from > to; from--)
		trace_blocks(pages, arena, BUDDY_EVENT_SPLIT, index, from, index ^ BIT(from - 1),
			     from - 1);
}

static enum buddy_event_type why_no_merge(const struct buddy_tree *tree, unsigned long buddy,
					  unsigned int order)
{
	unsigned int smaller;

	if (buddy < tree->first || buddy + BIT(order) > tree->end)
		return BUDDY_EVENT_NO_BUDDY;
	if (order == tree->top)
		return BUDDY_EVENT_AT_LIMIT;
	for (smaller = 0; smaller < order; smaller++)
		if (buddy_tree_next(tree, buddy, smaller) < buddy + BIT(order))
			return BUDDY_EVENT_BUDDY_SPLIT;
	return BUDDY_EVENT_BUDDY_USED;
}

void buddy_trace_merge(const struct buddy_pages *pages, const struct buddy_arena *arena,
		       unsigned long index, unsigned int from, unsigned int to)
{
	unsigned long buddy = ALIGN_DOWN(index, BIT(to)) ^ BIT(to);

	for (; from < to; from++)
		trace_blocks(pages, arena, BUDDY_EVENT_MERGE, index, from + 1, index ^ BIT(from),
			     from);
	trace_blocks(pages, arena, why_no_merge(tree_of(arena), buddy, to), index, to, buddy, to);
}
