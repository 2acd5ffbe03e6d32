// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kmem events, as tracefs, trace-cmd report or perf script print them:
 *
 *	Web Content-812 [001] ..... 9.27: kmalloc: call_site=f+0x1 ptr=1c0ffee0 bytes_req=24 ...
 *
 * Fields are found by name, because they differ between kernels.
 */
#include <string.h>

#include "trace_format.h"

/* Together they keep a block's size within 64 bits. */
#define ORDER_LIMIT	32
#define PAGE_SIZE_LIMIT	(1024 * 1024)

/* mm_page_free_batched is left out: mm_page_free reports the same pages. */
static const struct kmem_event {
	const char *name;
	enum trace_op op;
	enum trace_kind kind;
} kmem_events[] = {
	{ "kfree:", TRACE_FREE, TRACE_HEAP },
	{ "kmem_cache_alloc:", TRACE_ALLOC, TRACE_OBJECT },
	{ "kmem_cache_free:", TRACE_FREE, TRACE_OBJECT },
	{ "kmalloc:", TRACE_ALLOC, TRACE_HEAP },
	{ "mm_page_alloc:", TRACE_ALLOC, TRACE_BLOCK },
	{ "mm_page_free:", TRACE_FREE, TRACE_BLOCK },
	{ "kmalloc_node:", TRACE_ALLOC, TRACE_HEAP },
	{ "kmem_cache_alloc_node:", TRACE_ALLOC, TRACE_OBJECT },
};

static bool starts_with(const char *word, const char *prefix)
{
	return !strncasecmp(word, prefix, strlen(prefix));
}

static const struct kmem_event *lookup_event(const char *word)
{
	if (starts_with(word, "kmem:"))
		word += strlen("kmem:");
	for (size_t i = 0; i < ARRAY_SIZE(kmem_events); i++)
		if (!strcasecmp(word, kmem_events[i].name))
			return &kmem_events[i];
	return NULL;
}

static bool is_digits_then(const char *word, const char *end)
{
	size_t digits = strspn(word, "0123456789.");

	return digits && !strcmp(word + digits, end);
}

/* The event's name follows the CPU and the time, unless the trace has no such columns. */
static char *const *find_event(const struct trace *trace)
{
	bool after_cpu = false;

	for (char *const *word = trace->words; *word; word++) {
		if (**word == '[' && is_digits_then(*word + 1, "]"))
			after_cpu = true;
		else if (after_cpu && is_digits_then(*word, ":"))
			return word + 1;
	}
	return lookup_event(trace->words[0]) ? trace->words : NULL;
}

/* "CPU:1 [LOST 52 EVENTS]", or trace-cmd's "CPU:1 [52 EVENTS DROPPED]"; the count is optional. */
static bool is_loss(const struct trace *trace, uint64_t *count)
{
	char *const *words = trace->words;

	if (trace->nr_words < 3 || !starts_with(words[0], "CPU:") || words[1][0] != '[')
		return false;
	if (strcasecmp(words[1], "[LOST") && strcasecmp(words[trace->nr_words - 1], "DROPPED]"))
		return false;
	if (!trace_number(words[2], 10, count) && !trace_number(words[1] + 1, 10, count))
		*count = 1;
	return true;
}

/* The preamble of trace-cmd report, and the frames of a stack trace. */
static bool is_filler(const struct trace *trace)
{
	const char *first = trace->words[0];

	return starts_with(first, "cpus=") || !strcmp(first, "=>") ||
	       (trace->nr_words == 3 && !strcasecmp(first, "version")) ||
	       (trace->nr_words == 4 && !strcasecmp(trace->words[3], "empty"));
}

static bool is_page_size(const struct trace *trace)
{
	return trace->nr_words == 3 && !strcmp(trace->words[0], "#") &&
	       !strcasecmp(trace->words[1], TRACE_PAGE_SIZE_KEY);
}

static int read_page_size(struct trace *trace)
{
	uint64_t size;

	if (!trace_number(trace->words[2], 10, &size) || size < TRACE_USUAL_PAGE_SIZE ||
	    size > PAGE_SIZE_LIMIT || size & (size - 1))
		return trace_fail(trace, "'%.40s' is not a page size in bytes", trace->words[2]);
	trace->ftrace.page_size = size;
	return 0;
}

static char *const *find_field(char *const *word, const char *name)
{
	while (*word && !starts_with(*word, name))
		word++;
	return *word ? word : NULL;
}

/* Every field that matters but "ptr=" and "order=" has another after it, unless it was cut. */
static int read_number(struct trace *trace, char *const *event, const char *name, bool may_be_last,
		       uint64_t *value)
{
	char *const *field = find_field(event, name);

	if (!field || (!may_be_last && !field[1] && trace->lines.unterminated))
		return trace_fail(trace, "%s the line is cut short, or has no %s", *event, name);
	if (!trace_number(*field + strlen(name), 10, value))
		return trace_fail(trace, "'%.40s' is not a 64-bit number", *field);
	return 0;
}

static int read_pointer(struct trace *trace, char *const *event, uint64_t *address)
{
	char *const *field = find_field(event, "ptr=");
	const char *text;
	size_t digits;

	if (!field)
		return trace_fail(trace, "%s the line is cut short, or has no ptr=", *event);
	text = *field + strlen("ptr=");
	/* Older kernels pad "(null)" to the width of a pointer. */
	if (!*text && field[1])
		text = *++field;
	if (strcasestr(text, "ptrval"))
		return trace_fail(trace, "the kernel hid its pointers (ptrval); %s",
				  "use 'buddyctl record', or turn the trace option hash-ptr off");
	if (!trace_pointer(text, address))
		return trace_fail(trace, "ptr='%.40s' is not an address", text);

	digits = strlen(text) - (starts_with(text, "0x") ? 2 : 0);
	if (trace->lines.unterminated && !field[1] && *address && digits != 8 && digits != 16)
		return trace_fail(trace, "the line is cut short inside ptr=");
	return 0;
}

static int parse_event(struct trace *trace, char *const *words, const struct kmem_event *event)
{
	const bool pages = event->kind == TRACE_BLOCK;
	uint64_t address = 0, size = 0;

	if (pages) {
		uint64_t order = 0;

		if (read_number(trace, words, "pfn=", false, &address) ||
		    read_number(trace, words, "order=", true, &order))
			return -1;
		if (order > ORDER_LIMIT)
			return trace_fail(trace, "order= is above %d", ORDER_LIMIT);
		size = (trace->ftrace.page_size ?: TRACE_USUAL_PAGE_SIZE) << order;
		/* A failed allocation is frame 0 as the kernel prints it, and -1 as it is kept. */
		if (address == UINT64_MAX || address == UINT32_MAX)
			address = 0;
	} else if (read_pointer(trace, words, &address)) {
		return -1;
	}

	if (event->op == TRACE_FREE) {
		trace->notes.null_frees += !address;
		return address ? trace_free(trace, event->kind, address) : 0;
	}
	if (!pages && read_number(trace, words, "bytes_req=", false, &size))
		return -1;
	trace->notes.null_allocs += !address;
	return address ? trace_alloc(trace, event->kind, address, size) : 0;
}

static int ftrace_parse_line(struct trace *trace)
{
	char *const *words = find_event(trace);
	const struct kmem_event *event;
	uint64_t lost;

	if (is_page_size(trace))
		return read_page_size(trace);
	if (!words && is_loss(trace, &lost)) {
		trace->notes.lost_events += lost;
		return 0;
	}
	if (!words && is_filler(trace))
		return 0;
	if (!words || !*words)
		return trace_fail(trace, "not an ftrace event, or one that is cut short");

	event = lookup_event(*words);
	if (event)
		return parse_event(trace, words, event);
	if (trace->lines.unterminated && !words[1] && !strchr(*words, ':'))
		return trace_fail(trace, "the line is cut short inside the event's name");
	return 0;
}

static bool ftrace_recognise(const struct trace *trace)
{
	uint64_t lost;

	return find_event(trace) || is_loss(trace, &lost) || is_page_size(trace) ||
	       (trace->words[0][0] != '#' && is_filler(trace));
}

const struct trace_format ftrace_format = {
	.name = "ftrace",
	.recognise = ftrace_recognise,
	.parse_line = ftrace_parse_line,
};
