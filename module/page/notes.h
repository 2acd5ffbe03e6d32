/* SPDX-License-Identifier: GPL-2.0-only */
/* Events, in terms of arenas and blocks. The caller has tested buddy_watched(). */
#ifndef BUDDY_NOTES_H
#define BUDDY_NOTES_H

#include "base/events.h"
#include "page/pages.h"

void buddy_note(const struct buddy_pages *pages, enum buddy_event_type type,
		const struct buddy_arena *arena, unsigned long addr, size_t size,
		const char *cache);
void buddy_note_split(const struct buddy_pages *pages, const struct buddy_arena *arena,
		      unsigned long index, unsigned int from, unsigned int to);
void buddy_note_merge(const struct buddy_pages *pages, const struct buddy_arena *arena,
		      unsigned long index, unsigned int from, unsigned int to);

#endif /* BUDDY_NOTES_H */
