// SPDX-License-Identifier: GPL-2.0-only
/* Any file gives a consistent stream of events, or an error with a cause. Built for each FORMAT. */
#include <string.h>

#include "../../../buddyctl/trace.h"
#include "require.h"

static void follow(const struct trace_event *event, bool *live, size_t room, size_t *nr_live)
{
	REQUIRE(event->id < room && event->line > 0);
	REQUIRE(live[event->id] == (event->op != TRACE_ALLOC));
	REQUIRE(event->op != TRACE_FREE || !event->size);
	live[event->id] = event->op != TRACE_FREE;
	*nr_live += (event->op == TRACE_ALLOC) - (event->op == TRACE_FREE);
}

static void require_cause(const void *unused, unsigned long line, const char *message)
{
	REQUIRE(line > 0 && *message && !strchr(message, '\n'));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	FILE *file = fmemopen((void *)data, size, "r");
	struct trace *trace = trace_open(file, require_cause, NULL);
	/* A short line can split a block into 32. */
	const size_t room = 2 * size + 1;
	bool *live = calloc(room, sizeof(*live));
	struct trace_event event;
	const char *format;
	unsigned long line;
	size_t nr_live = 0;
	int got;

	while ((got = trace_next(trace, &event)) > 0)
		follow(&event, live, room, &nr_live);
	if (got) {
		const char *cause = trace_error(trace, &line);

		require_cause(NULL, line, cause);
	} else {
		while (trace_next_leftover(trace, &event))
			follow(&event, live, room, &nr_live);
		REQUIRE(!nr_live);
	}
	format = trace_notes(trace)->format;
	trace_close(trace);
	fclose(file);
	free(live);
	/* A newer libFuzzer keeps such an input out of the corpus; version 14 insists on 0. */
	return __clang_major__ > 14 && format && strcmp(format, FORMAT) ? -1 : 0;
}
