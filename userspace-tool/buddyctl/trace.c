// SPDX-License-Identifier: GPL-2.0-only
/* What all trace formats share: splitting lines, and turning addresses into ids. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "trace_format.h"

/* A caller in an mtrace line can be a long path and a mangled C++ name. */
#define TRACE_LINE_MAX 65536

#define FORMAT_NAMES "ftrace text, mtrace or malloc-lab .rep"

/* ftrace comes first: a task's name can look like the start of anything. */
static const struct trace_format *const formats[] = { &ftrace_format, &mtrace_format, &rep_format };

int trace_fail(struct trace *trace, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(trace->error, sizeof(trace->error), format, args);
	va_end(args);
	return -1;
}

void trace_warn(struct trace *trace, const char *format, ...)
{
	char message[sizeof(trace->error)];
	va_list args;

	if (!trace->warn)
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	trace->warn(trace->context, trace->lines.number, message);
}

bool trace_number(const char *word, unsigned int base, uint64_t *value)
{
	if (word[0] == '0' && (word[1] == 'x' || word[1] == 'X')) {
		word += 2;
		base = 16;
	}
	*value = 0;
	do {
		unsigned int digit = base;

		if (*word >= '0' && *word <= '9')
			digit = *word - '0';
		else if (*word >= 'a' && *word <= 'f')
			digit = *word - 'a' + 10;
		else if (*word >= 'A' && *word <= 'F')
			digit = *word - 'A' + 10;
		if (digit >= base || __builtin_mul_overflow(*value, base, value) ||
		    __builtin_add_overflow(*value, digit, value))
			return false;
	} while (*++word);
	return true;
}

bool trace_pointer(const char *word, uint64_t *value)
{
	if (*word != '(')
		return trace_number(word, 16, value);
	*value = 0;
	return !strcasecmp(word, "(nil)") || !strcasecmp(word, "(null)");
}

static int emit(struct trace *trace, enum trace_op op, enum trace_kind kind, uint32_t id,
		uint64_t size)
{
	if (trace->queued == trace->queue_room) {
		const size_t room = 2 * trace->queue_room + 2;
		struct trace_event *queue = reallocarray(trace->queue, room, sizeof(*queue));

		if (!queue)
			return trace_fail(trace, "out of memory");
		trace->queue = queue;
		trace->queue_room = room;
	}
	trace->queue[trace->queued++] =
		(struct trace_event){ op, kind, id, size, trace->lines.number };
	trace->notes.events++;
	return 0;
}

bool trace_free_if_live(struct trace *trace, enum trace_kind kind, uint64_t address)
{
	struct live_entry entry;

	if (!live_remove(&trace->live, kind, address, &entry))
		return false;
	emit(trace, TRACE_FREE, entry.kind, entry.id, 0);
	return true;
}

int trace_alloc(struct trace *trace, enum trace_kind kind, uint64_t address, uint64_t size)
{
	trace->notes.lost_frees += trace_free_if_live(trace, kind, address);
	if (!live_reserve(&trace->live))
		return trace_fail(trace, "out of memory");
	return emit(trace, TRACE_ALLOC, kind, live_add(&trace->live, kind, address), size);
}

int trace_realloc(struct trace *trace, uint64_t from, uint64_t to, uint64_t size)
{
	struct live_entry entry;

	if (to != from)
		trace->notes.lost_frees += trace_free_if_live(trace, TRACE_HEAP, to);
	if (!live_remove(&trace->live, TRACE_HEAP, from, &entry))
		return trace_alloc(trace, TRACE_HEAP, to, size);
	return emit(trace, TRACE_REALLOC, TRACE_HEAP, live_add(&trace->live, TRACE_HEAP, to), size);
}

int trace_free(struct trace *trace, enum trace_kind kind, uint64_t address)
{
	trace->notes.unknown_frees += !trace_free_if_live(trace, kind, address);
	return 0;
}

static void split_words(struct trace *trace)
{
	char *text = trace->lines.text;

	trace->nr_words = 0;
	while (trace->nr_words < TRACE_MAX_WORDS) {
		text += strspn(text, " \t");
		if (!*text)
			break;
		trace->words[trace->nr_words++] = text;
		text += strcspn(text, " \t");
		if (*text)
			*text++ = '\0';
	}
	trace->words[trace->nr_words] = NULL;
}

int trace_cut(struct trace *trace)
{
	trace->notes.cut_lines = 1;
	return 0;
}

static void choose_format(struct trace *trace)
{
	for (size_t i = 0; !trace->format && i < ARRAY_SIZE(formats); i++) {
		if (formats[i]->recognise(trace)) {
			trace->format = formats[i];
			trace->notes.format = formats[i]->name;
		}
	}
}

/* A tool's own words may come first. They are an error only if no event follows. */
static int pass_over(struct trace *trace, const char *cause)
{
	if (!trace->stray_line) {
		trace->stray_line = trace->lines.number;
		snprintf(trace->stray_error, sizeof(trace->stray_error), "%s", cause);
	}
	return 0;
}

/* The line that names a format explains more than any before it. */
static int pass_over_foreign(struct trace *trace, const char *format)
{
	if (!trace->is_foreign) {
		trace->is_foreign = true;
		trace->stray_line = trace->lines.number;
		snprintf(trace->stray_error, sizeof(trace->stray_error),
			 "this is %s, which buddyctl does not read; it reads " FORMAT_NAMES,
			 format);
	}
	return 0;
}

static int finish(struct trace *trace)
{
	trace->ended = true;
	if (trace->lines.bytes.cut)
		trace_cut(trace);
	if (trace->format && trace->format->finish && trace->format->finish(trace))
		return -1;
	if (trace->notes.events)
		return 0;
	if (!trace->format && trace->stray_line) {
		trace->lines.number = trace->stray_line;
		return trace_fail(trace, "%s", trace->stray_error);
	}
	return trace_fail(trace, "the trace holds no allocation%s",
			  trace->notes.unknown_events ? " that can be read" :
			  trace->notes.cut_lines ? " before it is cut short" : "");
}

static int read_line(struct trace *trace)
{
	const bool any_text = !trace->format || trace->format == &ftrace_format;
	const int got = lines_next(&trace->lines);
	const char *foreign;

	/* Android wraps a trace in a page with very long lines. */
	if (got < 0 && trace->lines.too_long && any_text)
		return pass_over(trace, trace->lines.error);
	if (got <= 0)
		return got ? trace_fail(trace, "%s", trace->lines.error) : finish(trace);

	split_words(trace);
	if (!trace->nr_words || (trace->words[0][0] == '#' && !any_text))
		return 0;
	choose_format(trace);
	if (trace->format)
		return trace->format->parse_line(trace);
	if (trace->words[0][0] == '#')
		return 0;
	foreign = trace_foreign_format(trace);
	return foreign ? pass_over_foreign(trace, foreign) :
			 pass_over(trace, "not a trace: expected " FORMAT_NAMES);
}

int trace_next(struct trace *trace, struct trace_event *event)
{
	while (!trace->error[0] && trace->taken == trace->queued) {
		if (trace->ended)
			return 0;
		trace->taken = 0;
		trace->queued = 0;
		read_line(trace);
	}
	if (trace->error[0])
		return -1;
	*event = trace->queue[trace->taken++];
	return 1;
}

bool trace_next_leftover(struct trace *trace, struct trace_event *event)
{
	while (trace->next_leftover < trace->live.nr_slots) {
		const struct live_entry *entry = &trace->live.slots[trace->next_leftover++];

		if (entry->occupied) {
			*event = (struct trace_event){ TRACE_FREE, entry->kind, entry->id, 0,
						       trace->lines.number };
			return true;
		}
	}
	return false;
}

struct trace *trace_open(FILE *file, trace_warn_fn *warn, const void *context)
{
	struct trace *trace = calloc(1, sizeof(*trace));

	if (!trace || !lines_init(&trace->lines, file, TRACE_LINE_MAX)) {
		free(trace);
		return NULL;
	}
	trace->lines.may_be_cut = true;
	trace->warn = warn;
	trace->context = context;
	return trace;
}

const char *trace_error(const struct trace *trace, unsigned long *line)
{
	*line = trace->lines.number ? trace->lines.number : 1;
	return trace->error;
}

const struct trace_notes *trace_notes(const struct trace *trace)
{
	return &trace->notes;
}

void trace_close(struct trace *trace)
{
	live_release(&trace->live);
	lines_release(&trace->lines);
	free(trace->queue);
	free(trace);
}
