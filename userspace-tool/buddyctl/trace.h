/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads an ftrace, mtrace or malloc-lab recording as a stream of events.
 *
 * The stream is always consistent, whatever the file holds: an id is allocated
 * before it is resized or freed, and is reused only after its free, so ids stay
 * below the peak number of live allocations.
 *
 * Link trace*.c, lines.c and bytes.c; they need only libc and zlib, and never exit or print.
 */
#ifndef BUDDYCTL_TRACE_H
#define BUDDYCTL_TRACE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/*
 * Page events give only an order. A recording from a machine with other pages
 * than these starts with the comment "# page_size: BYTES".
 */
#define TRACE_USUAL_PAGE_SIZE	4096
#define TRACE_PAGE_SIZE_KEY	"page_size:"

enum trace_op {
	TRACE_ALLOC,
	TRACE_REALLOC,
	TRACE_FREE,
};

enum trace_kind {
	TRACE_HEAP,	/* malloc, kmalloc */
	TRACE_OBJECT,	/* kmem_cache_alloc */
	TRACE_BLOCK,	/* alloc_pages */
};

struct trace_event {
	enum trace_op op;
	enum trace_kind kind;
	uint32_t id;
	uint64_t size;		/* may be 0, and is for a free */
	unsigned long line;
};

/* What the reader has met so far. */
struct trace_notes {
	const char *format;	/* "ftrace", "mtrace" or "rep" */
	uint64_t events;
	uint64_t null_frees;	/* skipped */
	uint64_t unknown_frees;	/* skipped: allocated before the recording began */
	uint64_t null_allocs;	/* skipped: they failed when recorded */
	uint64_t lost_frees;	/* supplied, because the address was allocated again */
	uint64_t lost_events;	/* as the recording itself reports */
	uint64_t unknown_events;	/* skipped: allocations or frees that cannot be read */
	uint64_t cut_lines;	/* 1 if the file ends in the middle of one */
	uint64_t split_blocks;	/* freed in part, and allocated again as smaller ones */
	uint64_t never_freed;	/* allocations of a kind whose frees were not recorded at all */
};

struct trace;

typedef void trace_warn_fn(const void *context, unsigned long line, const char *message);

/* @warn may be NULL. Returns NULL if out of memory. */
struct trace *trace_open(FILE *file, trace_warn_fn *warn, const void *context);
/* Returns 1 for an event, 0 at the end, or -1; then see trace_error(). */
int trace_next(struct trace *trace, struct trace_event *event);
/* After the end: gives a free for each allocation that is still live, then false. */
bool trace_next_leftover(struct trace *trace, struct trace_event *event);
/* The cause of the failure, and its line. */
const char *trace_error(const struct trace *trace, unsigned long *line);
const struct trace_notes *trace_notes(const struct trace *trace);
/* Leaves the file open. */
void trace_close(struct trace *trace);

#endif /* BUDDYCTL_TRACE_H */
