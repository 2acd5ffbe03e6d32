// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <string.h>

#include "bench_shared.h"

/* kmalloc() refuses more. */
#define MAX_REPLAYED_SIZE	(4 << 20)

/* Pages are left out: they never came from kmalloc(). A realloc is a free and an allocation. */
static void add_event(FILE *ops, const struct trace_event *event)
{
	uint32_t size = event->size > MAX_REPLAYED_SIZE ? MAX_REPLAYED_SIZE : event->size;
	const uint32_t free_op[] = { event->id, 0 }, alloc_op[] = { event->id, size ? size : 1 };

	if (event->kind == TRACE_BLOCK)
		return;
	if (event->op != TRACE_ALLOC)
		fwrite(free_op, sizeof(free_op), 1, ops);
	if (event->op != TRACE_FREE)
		fwrite(alloc_op, sizeof(alloc_op), 1, ops);
}

bool bench_pack(struct trace *trace, FILE *ops)
{
	struct trace_event event;
	int got;

	while ((got = trace_next(trace, &event)) > 0)
		add_event(ops, &event);
	while (!got && trace_next_leftover(trace, &event))
		add_event(ops, &event);
	return !got;
}

const char *bench_race_error(int error)
{
	switch (error) {
	case ENOENT:
		return "no such case or setting";
	case ERANGE:
		return "not a value that this setting can take";
	case ENOMEM:
		return "an allocation was refused; try fewer with live=, or a larger pool=";
	case EUCLEAN:
		return "the pool is not as it began";
	default:
		return strerror(error);
	}
}
