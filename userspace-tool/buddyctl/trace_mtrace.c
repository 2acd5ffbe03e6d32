// SPDX-License-Identifier: GPL-2.0-only
/*
 * glibc's mtrace. Numbers are hexadecimal, and "@ CALLER" may start a line.
 *
 *	+ ADDRESS SIZE		malloc
 *	- ADDRESS		free
 *	< OLD, > NEW SIZE	realloc, on two lines
 *	! ADDRESS SIZE		a realloc that failed
 *	= Start, = End
 */
#include <string.h>

#include "trace_format.h"

static bool is_sign(const char *word)
{
	return !word[1] && strchr("+-<>!", *word);
}

static bool has_size(char sign)
{
	return strchr("+>!", sign);
}

/* A caller's path may hold spaces and signs, so look from the end of the line. */
static char *const *find_sign(const struct trace *trace)
{
	if (strcmp(trace->words[0], "@"))
		return is_sign(trace->words[0]) ? trace->words : NULL;
	for (size_t i = trace->nr_words - 1; i; i--)
		if (is_sign(trace->words[i]))
			return &trace->words[i];
	return NULL;
}

static int apply(struct trace *trace, char sign, uint64_t address, uint64_t size)
{
	if (trace->mtrace.in_realloc != (sign == '>'))
		return trace_fail(trace, "a realloc needs a '<' line and then a '>' line");
	trace->mtrace.in_realloc = sign == '<';

	if (sign == '<') {
		trace->mtrace.old_address = address;
		return 0;
	}
	if (sign == '-') {
		trace->notes.null_frees += !address;
		return address ? trace_free(trace, TRACE_HEAP, address) : 0;
	}
	if (sign == '!' || !address) {
		trace->notes.null_allocs++;
		return 0;
	}
	if (sign == '>')
		return trace_realloc(trace, trace->mtrace.old_address, address, size);
	return trace_alloc(trace, TRACE_HEAP, address, size);
}

/* A program that ends with _exit() leaves its last line cut. */
static int refuse(struct trace *trace, const char *cause, const char *word)
{
	return trace->lines.unterminated ? trace_cut(trace) :
					   trace_fail(trace, "'%.40s' %s", word, cause);
}

static int mtrace_parse_line(struct trace *trace)
{
	char *const *words = find_sign(trace);
	uint64_t address, size = 0;
	bool sized;

	if (!strcmp(trace->words[0], "="))
		return 0;
	if (!words)
		return refuse(trace, "starts no mtrace line, or one that is cut short",
			      trace->words[0]);

	sized = has_size(*words[0]);
	if (trace->words + trace->nr_words != words + 2 + sized)
		return refuse(trace, sized ? "takes an address and a size; is the line cut short?" :
					     "takes an address alone", words[0]);
	if (!trace_pointer(words[1], &address))
		return refuse(trace, "is not an address", words[1]);
	/* glibc writes "0x" before all but 0, so a bare 100 could mean either base. */
	if (sized && (!trace_number(words[2], 16, &size) ||
		      (size > 9 && strncasecmp(words[2], "0x", 2))))
		return refuse(trace, "is not a size in hexadecimal with 0x", words[2]);
	if (trace->lines.unterminated)
		trace_warn(trace, "no final newline: the last number may be cut short");
	return apply(trace, *words[0], address, size);
}

static int mtrace_finish(struct trace *trace)
{
	return trace->mtrace.in_realloc ? trace_cut(trace) : 0;
}

static bool mtrace_recognise(const struct trace *trace)
{
	char *const *words = find_sign(trace);
	uint64_t address;

	if (trace->nr_words == 2 && !strcmp(trace->words[0], "="))
		return !strcasecmp(trace->words[1], "Start") || !strcasecmp(trace->words[1], "End");
	if (!words || !words[1] || !trace_pointer(words[1], &address))
		return false;
	/* Other tools use the same signs, but with bare numbers, and not as many of them. */
	return words != trace->words || *words[1] == '(' || !strncasecmp(words[1], "0x", 2) ||
	       (!trace->is_foreign && trace->nr_words == 2U + has_size(*words[0]));
}

const struct trace_format mtrace_format = {
	.name = "mtrace",
	.recognise = mtrace_recognise,
	.parse_line = mtrace_parse_line,
	.finish = mtrace_finish,
};
