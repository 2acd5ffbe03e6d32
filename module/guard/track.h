/* SPDX-License-Identifier: GPL-2.0-only */
/* What is remembered of a debugged allocation, in a table where no overrun can reach it. */
#ifndef BUDDY_TRACK_H
#define BUDDY_TRACK_H

#include <linux/stackdepot.h>

#include "page/pages.h"

/* Red zones keep debugged objects at least this far apart, as a shift. */
#define BUDDY_TRACK_SHIFT	6U

enum buddy_track_state {
	BUDDY_TRACK_UNUSED,
	BUDDY_TRACK_FREED,
	BUDDY_TRACK_QUARANTINED,
	BUDDY_TRACK_LIVE,
};

/* How far a live allocation has come with a free by RCU. */
enum buddy_track_rcu {
	BUDDY_TRACK_NOT_DEFERRED,
	BUDDY_TRACK_DEFERRED,
	BUDDY_TRACK_DUE,
};

struct buddy_track {
	depot_stack_handle_t allocated_by;
	depot_stack_handle_t freed_by;
	u32 size;	/* as the caller sees it */
	union {
		u16 checksum;	/* in quarantine, where a constructed state forbids poison */
		u16 rcu;	/* while it is live; under the guard's lock */
	};
	u8 front_shift;	/* log2 of the red zone in front; 0 for a block, which has none */
	u8 tag;		/* the state, above the address bits that the table's index leaves out */
};

/* The tag is written under the guard's lock, and a free that lost a race reads it with none. */
static inline enum buddy_track_state buddy_track_state(const struct buddy_track *track)
{
	return READ_ONCE(track->tag) >> BUDDY_TRACK_SHIFT;
}

static inline unsigned long buddy_track_low_bits(const struct buddy_track *track)
{
	return READ_ONCE(track->tag) % BIT(BUDDY_TRACK_SHIFT);
}

static inline void buddy_track_mark(struct buddy_track *track, unsigned long addr,
				    enum buddy_track_state state)
{
	WRITE_ONCE(track->tag, state << BUDDY_TRACK_SHIFT | addr % BIT(BUDDY_TRACK_SHIFT));
}

static inline unsigned int buddy_track_shift(const struct buddy_geometry *geometry)
{
	return min(geometry->unit_shift, BUDDY_TRACK_SHIFT);
}

static inline unsigned long buddy_track_count(const struct buddy_arena *arena)
{
	if (!buddy_arena_tracks(arena))
		return 0;
	return READ_ONCE(arena->run.size) >> buddy_track_shift(&arena->pool->geometry);
}

/* The table entry for @addr, whoever it describes; NULL if there is no table. */
static inline struct buddy_track *buddy_track_at(const struct buddy_arena *arena,
						 const struct buddy_geometry *geometry,
						 unsigned long addr)
{
	struct buddy_track *tracks = buddy_arena_tracks(arena);

	return tracks ? &tracks[(addr - arena->run.start) >> buddy_track_shift(geometry)] : NULL;
}

/* The bytes between the start of the memory granted and what the caller sees. */
static inline size_t buddy_track_front(const struct buddy_track *track)
{
	return track->front_shift ? BIT(track->front_shift) : 0;
}

static inline bool buddy_track_is_of(const struct buddy_track *track, unsigned long addr)
{
	return track && buddy_track_state(track) != BUDDY_TRACK_UNUSED &&
	       buddy_track_low_bits(track) == addr % BIT(BUDDY_TRACK_SHIFT);
}

#endif /* BUDDY_TRACK_H */
