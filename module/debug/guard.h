/* SPDX-License-Identifier: GPL-2.0-only */
/* BUDDY_DEBUG: red zones, poison and a quarantine, as a layer above the plain allocator. */
#ifndef BUDDY_GUARD_H
#define BUDDY_GUARD_H

#include "debug/track.h"
#include "object/request.h"

#define BUDDY_RED_ZONE		32
/* Long enough to catch a use just after a free, short enough to flush in any context. */
#define BUDDY_QUARANTINE	64
/* Any later free may have to check an inmate, in an interrupt too. */
#define BUDDY_MAX_INMATE	SZ_128K

struct buddy_inmate {
	unsigned long addr;	/* as the caller knew it */
	size_t granted;
};

struct buddy_guard {
	spinlock_t lock;	/* guards all here, and each track's state */
	struct buddy_inmate ring[BUDDY_QUARANTINE];
	unsigned int oldest;
	unsigned int count;
	size_t held;		/* granted to the inmates */
	size_t excess;		/* counted as requested below, but asked for by no live caller */
};

int buddy_guard_start(struct buddy_pool *pool);
void *buddy_guard_alloc(const struct buddy_request *request);
void *buddy_guard_adopt(struct buddy_cache *cache, void *slot, const void *original);
bool buddy_guard_evict_all(struct buddy_pool *pool);
size_t buddy_guard_held_in(struct buddy_pool *pool, unsigned long start, size_t size);

/* These need RCU. */
bool buddy_guard_owns(const struct buddy_pool *pool, const struct buddy_arena *arena,
		      unsigned long addr);
enum buddy_misuse buddy_guard_inspect(struct buddy_pool *pool, struct buddy_arena *arena,
				      unsigned long addr, struct buddy_allocation *found);
enum buddy_misuse buddy_guard_free(struct buddy_pool *pool, struct buddy_arena *arena,
				   const struct buddy_cache *expected, unsigned long addr);
void buddy_guard_verify(struct buddy_pool *pool, const struct buddy_arena *arena,
			const struct buddy_track *track);

static inline struct buddy_guard *buddy_guard_of(const struct buddy_pool *pool)
{
	return smp_load_acquire(&pool->guard);	/* pairs with buddy_guard_start() */
}

/* Whether @addr must be judged by the guard and not by the plain allocator. */
static inline bool buddy_guard_covers(const struct buddy_pool *pool,
				      const struct buddy_arena *arena, unsigned long addr)
{
	return unlikely(READ_ONCE(arena->tracks)) && buddy_guard_owns(pool, arena, addr);
}

/* Empty the quarantine. Returns whether that freed anything. */
static inline bool buddy_guard_flush(struct buddy_pool *pool)
{
	return buddy_guard_of(pool) && buddy_guard_evict_all(pool);
}

static inline unsigned int buddy_implied_flags(unsigned int flags)
{
	if (flags & BUDDY_DEBUG)
		flags |= BUDDY_FAULTS;
	return flags & BUDDY_FAULTS ? flags | BUDDY_NO_PERCPU : flags;
}

#endif /* BUDDY_GUARD_H */
