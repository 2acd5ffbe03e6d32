/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the allocator does, told to tracepoints and to a script that explains
 * itself. Callers test buddy_watched() first, which is one no-op instruction
 * while nobody listens.
 */
#ifndef BUDDY_EVENTS_H
#define BUDDY_EVENTS_H

#include <buddy.h>

enum buddy_event_type {
	BUDDY_EVENT_ALLOC,
	BUDDY_EVENT_FREE,
	BUDDY_EVENT_RESIZE,
	BUDDY_EVENT_FAIL,
	BUDDY_EVENT_SPLIT,		/* other: the half put back */
	BUDDY_EVENT_MERGE,		/* of the block that results; other: the buddy */
	BUDDY_EVENT_SLAB_CREATE,
	BUDDY_EVENT_SLAB_RELEASE,
	BUDDY_EVENT_GROW,
	BUDDY_EVENT_SHRINK,
	/* Why a free block merged no further; other: the buddy. No tracepoints. */
	BUDDY_EVENT_BUDDY_USED,
	BUDDY_EVENT_BUDDY_SPLIT,
	BUDDY_EVENT_NO_BUDDY,
	BUDDY_EVENT_AT_LIMIT,
};

struct buddy_event {
	enum buddy_event_type type;
	int arena;		/* -1 for none */
	long offset;
	long other;
	size_t size;
	const char *cache;	/* "-" for none; valid during the call alone */
};

/* Called with spinlocks held, for the events that the observing task causes. */
typedef void (*buddy_observer_fn)(const struct buddy_event *event, void *data);

int buddy_watch(void);
void buddy_unwatch(void);
int buddy_observe_begin(buddy_observer_fn observer, void *data);
void buddy_observe_end(void);
void buddy_emit(const char *pool, const struct buddy_event *event);

#endif /* BUDDY_EVENTS_H */
