// SPDX-License-Identifier: GPL-2.0-only
/* malloc-lab traces: four header numbers, then "a ID SIZE", "r ID SIZE" and "f ID". */
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "trace_format.h"

/* The header is a heap size, the number of ids, the number of operations and a weight. */
#define HEADER_OPS 2

static int parse_header(struct trace *trace)
{
	for (char *const *word = trace->words; *word; word++)
		if (trace->rep.nr_header == ARRAY_SIZE(trace->rep.header) ||
		    !trace_number(*word, 10, &trace->rep.header[trace->rep.nr_header++]))
			return trace_fail(trace, "'%.40s' where a header of four numbers belongs",
					  *word);
	return 0;
}

/* The lab's own driver reads with scanf(), which leaves the last size in place. */
static int read_size(struct trace *trace, const char *word)
{
	if (word) {
		trace->rep.has_size = true;
		if (!trace_number(word, 10, &trace->rep.last_size))
			return trace_fail(trace, "'%.40s' is not a size", word);
		return 0;
	}
	if (!trace->rep.has_size)
		return trace_fail(trace, "no size, and none before it to repeat");
	if (!trace->rep.warned)
		trace_warn(trace, "no size: repeating the last one given (%" PRIu64 ")",
			   trace->rep.last_size);
	trace->rep.warned = true;
	return 0;
}

static int rep_parse_line(struct trace *trace)
{
	char *const *words = trace->words;
	const int op = tolower((unsigned char)words[0][0]);
	uint64_t id;

	if (trace->rep.nr_header < ARRAY_SIZE(trace->rep.header))
		return parse_header(trace);

	if (trace->lines.unterminated && trace->nr_words < (op == 'f' ? 2 : 3) &&
	    (!words[1] || trace->rep.ops + 1 < trace->rep.header[HEADER_OPS]))
		return trace_cut(trace);
	if (words[0][1] || !strchr("arf", op) || !words[1] || trace->nr_words > (op == 'f' ? 2 : 3))
		return trace_fail(trace, "expected 'a ID SIZE', 'r ID SIZE' or 'f ID'");
	trace->rep.ops++;
	if (op == 'f' && !strcmp(words[1], "-1")) {
		trace->notes.null_frees++;
		return 0;
	}
	if (!trace_number(words[1], 10, &id))
		return trace_fail(trace, "'%.40s' is not an id", words[1]);
	if (op == 'f')
		return trace_free(trace, TRACE_HEAP, id);

	if (read_size(trace, words[2]))
		return -1;
	if (op == 'r')
		return trace_realloc(trace, id, id, trace->rep.last_size);
	return trace_alloc(trace, TRACE_HEAP, id, trace->rep.last_size);
}

/* Published traces miscount by one, so only a larger gap means that the file is damaged. */
static int rep_finish(struct trace *trace)
{
	const uint64_t promised = trace->rep.header[HEADER_OPS], found = trace->rep.ops;

	if (trace->rep.nr_header < ARRAY_SIZE(trace->rep.header))
		return trace_fail(trace, "the file is cut short inside its header");
	if (promised > found + 1)
		return trace_fail(trace, "the file is cut short: %" PRIu64 " of %" PRIu64 " %s",
				  found, promised, "operations");
	if (promised != found)
		trace_warn(trace, "the header counts %" PRIu64 " operations, the file has %" PRIu64,
			   promised, found);
	return 0;
}

static bool rep_recognise(const struct trace *trace)
{
	uint64_t number;

	for (char *const *word = trace->words; *word; word++)
		if (!trace_number(*word, 10, &number))
			return false;
	return !trace->stray_line;
}

const struct trace_format rep_format = {
	.name = "rep",
	.recognise = rep_recognise,
	.parse_line = rep_parse_line,
	.finish = rep_finish,
};
