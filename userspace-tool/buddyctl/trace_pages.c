// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks of pages, which need not be freed as they were allocated. split_page() has no event, and
 * its pages come back one by one. The rest of such a block goes on as the fewest smaller blocks.
 */
#include "trace_format.h"

/* No kernel's page allocator has a larger order, so a search inside a block stops there. */
#define MAX_SEARCHED_ORDER 16

static uint64_t frames_in(unsigned int order)
{
	return UINT64_C(1) << order;
}

static int add_block(struct trace *trace, uint64_t frame, unsigned int order)
{
	const uint64_t page_size = trace->ftrace.page_size ?: TRACE_USUAL_PAGE_SIZE;

	if (trace_alloc(trace, TRACE_BLOCK, frame, page_size << order))
		return -1;
	live_find(&trace->live, TRACE_BLOCK, frame)->order = order;
	if (order > trace->ftrace.top_order)
		trace->ftrace.top_order = order;
	return 0;
}

/* The live block that holds @frame, or NULL. */
static const struct live_entry *block_around(const struct trace *trace, uint64_t frame)
{
	for (unsigned int order = 0; order <= trace->ftrace.top_order; order++) {
		const uint64_t first = frame & -frames_in(order);
		const struct live_entry *block = live_find(&trace->live, TRACE_BLOCK, first);

		if (block && frame - first < frames_in(block->order))
			return block;
	}
	return NULL;
}

/* Frees each block that starts among these frames, and returns how many there were. */
static uint64_t free_blocks_in(struct trace *trace, uint64_t first, unsigned int order)
{
	const uint64_t frames = order <= MAX_SEARCHED_ORDER ? frames_in(order) : 1;
	uint64_t freed = 0;

	for (uint64_t i = 0; i < frames; i++)
		freed += trace_free_if_live(trace, TRACE_BLOCK, first + i);
	return freed;
}

int trace_alloc_pages(struct trace *trace, uint64_t frame, unsigned int order)
{
	const struct live_entry *block = block_around(trace, frame);

	if (block)
		trace->notes.lost_frees += trace_free_if_live(trace, TRACE_BLOCK, block->address);
	trace->notes.lost_frees += free_blocks_in(trace, frame, order);
	return add_block(trace, frame, order);
}

/* Frees the part of @block that has @order and holds @frame, and keeps each buddy on the way up. */
static int split(struct trace *trace, struct live_entry block, uint64_t frame, unsigned int order)
{
	trace->notes.split_blocks++;
	trace_free_if_live(trace, TRACE_BLOCK, block.address);
	for (; order < block.order; order++) {
		const uint64_t buddy = ((frame - block.address) >> order ^ 1) << order;

		if (add_block(trace, block.address + buddy, order))
			return -1;
	}
	return 0;
}

int trace_free_pages(struct trace *trace, uint64_t frame, unsigned int order)
{
	const struct live_entry *block = block_around(trace, frame);

	if (block && block->order > order)
		return split(trace, *block, frame, order);
	if (block && block->order == order)
		return trace_free(trace, TRACE_BLOCK, block->address);
	trace->notes.unknown_frees += !free_blocks_in(trace, frame, order);
	return 0;
}
