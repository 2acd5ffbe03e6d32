/* SPDX-License-Identifier: GPL-2.0-only */
/* Between the trace reader and its formats. Functions that return int give 0 or -1. */
#ifndef BUDDYCTL_TRACE_FORMAT_H
#define BUDDYCTL_TRACE_FORMAT_H

#include "lines.h"
#include "trace.h"
#include "trace_live.h"
#include "util.h"

/* Far more than any event has; the rest of a line is not looked at. */
#define TRACE_MAX_WORDS 64

struct trace {
	struct lines lines;
	char *words[TRACE_MAX_WORDS + 1];	/* of the current line; ends with NULL */
	size_t nr_words;
	const struct trace_format *format;
	struct live_set live;
	struct trace_notes notes;

	struct trace_event *queue;		/* the events of one line */
	size_t queue_room, queued, taken;

	trace_warn_fn *warn;
	const void *context;
	char error[200];
	unsigned long stray_line;		/* the first that was of no format; or 0 */
	char stray_error[160];
	bool is_foreign;			/* that line named another tool's format */
	bool ended;
	size_t next_leftover;			/* a slot of the live set */

	union {
		struct {
			uint64_t page_size;	/* 0 unless the trace states it */
			uint64_t zero_size_ptr;	/* as this trace shows it */
			uint64_t freed_early;	/* a frame whose plain free may follow */
			uint64_t allocs[2];	/* both by whether it is of pages */
			bool has_frees[2];
			unsigned int top_order;	/* of all blocks so far */
		} ftrace;
		struct {
			bool in_realloc;
			uint64_t old_address;
		} mtrace;
		struct {
			uint64_t header[4];
			unsigned int nr_header;
			uint64_t ops;
			uint64_t last_size;
			bool has_size, warned;
		} rep;
	};
};

struct trace_format {
	const char *name;
	/* Whether a line shows the file to be of this format. */
	bool (*recognise)(const struct trace *trace);
	int (*parse_line)(struct trace *trace);
	/* Optional: judges whether the file was complete. */
	int (*finish)(struct trace *trace);
};

extern const struct trace_format ftrace_format, mtrace_format, rep_format;

int trace_alloc(struct trace *trace, enum trace_kind kind, uint64_t address, uint64_t size);
int trace_realloc(struct trace *trace, uint64_t from, uint64_t to, uint64_t size);
int trace_free(struct trace *trace, enum trace_kind kind, uint64_t address);
bool trace_free_if_live(struct trace *trace, enum trace_kind kind, uint64_t address);

/* trace_pages.c */
int trace_alloc_pages(struct trace *trace, uint64_t frame, unsigned int order);
int trace_free_pages(struct trace *trace, uint64_t frame, unsigned int order);

/* trace_foreign.c: the format that this line shows the file to have, or NULL. */
const char *trace_foreign_format(const struct trace *trace);

/* The last line is incomplete, and is left out. */
int trace_cut(struct trace *trace);

/* trace_loss.c */
bool trace_tells_of_loss(const struct trace *trace, uint64_t *count);
bool trace_tells_of_overwriting(const struct trace *trace);

/* Reads all of @word in @base, or in hexadecimal after "0x". */
bool trace_number(const char *word, unsigned int base, uint64_t *value);
/* As trace_number() in base 16, but also reads the spellings of NULL. */
bool trace_pointer(const char *word, uint64_t *value);

__printf(2, 3) int trace_fail(struct trace *trace, const char *format, ...);
__printf(2, 3) void trace_warn(struct trace *trace, const char *format, ...);

#endif /* BUDDYCTL_TRACE_FORMAT_H */
