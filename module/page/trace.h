/* SPDX-License-Identifier: GPL-2.0-only */
/* Events, in terms of arenas and blocks. The caller has tested buddy_watched(). */
#ifndef BUDDY_PAGE_TRACE_H
#define BUDDY_PAGE_TRACE_H

#include "base/events.h"
#include "page/pages.h"

void buddy_trace(const struct buddy_pages *pages, enum buddy_event_type type,
		 const struct buddy_arena *arena, unsigned long addr, size_t size,
		 const char *cache);
void buddy_trace_split(const struct buddy_pages *pages, const struct buddy_arena *arena,
		       unsigned long index, unsigned int from, unsigned int to);
void buddy_trace_merge(const struct buddy_pages *pages, const struct buddy_arena *arena,
		       unsigned long index, unsigned int from, unsigned int to);

#endif /* BUDDY_PAGE_TRACE_H */
