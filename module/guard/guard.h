/* SPDX-License-Identifier: GPL-2.0-only */
/* BUDDY_DEBUG: red zones, poison and a quarantine, as a layer above the plain allocator. */
#ifndef BUDDY_GUARD_H
#define BUDDY_GUARD_H

#include "guard/fault.h"
#include "guard/track.h"
#include "object/cache.h"

#define BUDDY_RED_ZONE		32
/* A track holds a size in 32 bits. */
#define BUDDY_GUARD_MAX_SIZE	U32_MAX
/* Long enough to catch a use just after a free, short enough to flush in any context. */
#define BUDDY_QUARANTINE	64
/* Any later free may have to check an entry, in an interrupt too. */
#define BUDDY_MAX_QUARANTINED	SZ_128K

struct buddy_quarantine_entry {
	unsigned long addr;	/* as the caller knew it */
	size_t granted;
};

struct buddy_guard {
	struct buddy_objects *objects;
	struct buddy_faults faults;
	bool on;		/* once anything in the pool is debugged */

	spinlock_t lock;	/* guards all below, and each track's state */
	struct buddy_quarantine_entry *ring;	/* the quarantine */
	unsigned int oldest;
	unsigned int count;
	size_t held;		/* granted to all that is in quarantine */
	size_t excess;		/* counted as requested below, but asked for by no live caller */
};

void buddy_guard_init(struct buddy_guard *guard, struct buddy_objects *objects);
int buddy_guard_start(struct buddy_guard *guard);
void buddy_guard_exit(struct buddy_guard *guard);
size_t buddy_guard_front(const struct buddy_guard *guard, size_t size, size_t align);
void *buddy_guard_arm(struct buddy_guard *guard, void *granted, size_t front, size_t size,
		      size_t padded);
void *buddy_guard_adopt(struct buddy_guard *guard, const struct buddy_cache *cache, void *slot,
			const void *original);
bool buddy_guard_shrink(struct buddy_guard *guard, unsigned long addr, size_t size);
bool buddy_guard_evict_all(struct buddy_guard *guard);
size_t buddy_guard_held_in(struct buddy_guard *guard, unsigned long start, size_t size);

/* These need RCU. */
struct buddy_where buddy_guard_where(const struct buddy_guard *guard, unsigned long addr);
bool buddy_guard_owns(const struct buddy_guard *guard, const struct buddy_arena *arena,
		      unsigned long addr);
enum buddy_misuse buddy_guard_inspect(struct buddy_guard *guard, struct buddy_allocation *found);
enum buddy_misuse buddy_guard_free(struct buddy_guard *guard, struct buddy_allocation *found,
				   const struct buddy_cache *expected, bool lent);
enum buddy_misuse buddy_guard_defer(struct buddy_guard *guard, unsigned long addr);
unsigned long buddy_guard_revive(struct buddy_guard *guard, unsigned long plain);
void buddy_guard_verify(struct buddy_guard *guard, const struct buddy_arena *arena,
			const struct buddy_track *track);

static inline bool buddy_guard_is_on(const struct buddy_guard *guard)
{
	return smp_load_acquire(&guard->on);	/* pairs with buddy_guard_start() */
}

/* Whether what has been located must be judged by the guard and not by the plain allocator. */
static inline bool buddy_guard_covers(const struct buddy_guard *guard,
				      const struct buddy_allocation *found)
{
	return unlikely(READ_ONCE(found->arena->tracks)) &&
	       buddy_guard_owns(guard, found->arena, found->object.addr);
}

/* Describe the live allocation that starts at @addr, debugged or not. Needs RCU. */
static inline enum buddy_misuse buddy_guard_describe(struct buddy_guard *guard, unsigned long addr,
						     struct buddy_allocation *found)
{
	if (!buddy_objects_locate(guard->objects, addr, found))
		return BUDDY_FOREIGN_POINTER;
	if (buddy_guard_covers(guard, found))
		return buddy_guard_inspect(guard, found);
	return buddy_objects_inspect(guard->objects, found);
}

/* Free it on the slow path, likewise. */
static inline enum buddy_misuse buddy_guard_release(struct buddy_guard *guard, unsigned long addr,
						    const struct buddy_cache *expected, bool lent)
{
	struct buddy_allocation found;

	if (unlikely(!buddy_objects_locate(guard->objects, addr, &found)))
		return BUDDY_FOREIGN_POINTER;
	if (buddy_guard_covers(guard, &found))
		return buddy_guard_free(guard, &found, expected, lent);
	return buddy_objects_release(guard->objects, &found, expected, lent);
}

/* Empty the quarantine. Returns whether that freed anything. */
static inline bool buddy_guard_flush(struct buddy_guard *guard)
{
	return buddy_guard_is_on(guard) && buddy_guard_evict_all(guard);
}

static inline unsigned int buddy_implied_flags(unsigned int flags)
{
	if (flags & BUDDY_DEBUG)
		flags |= BUDDY_FAULTS;
	return flags & BUDDY_FAULTS ? flags | BUDDY_NO_PERCPU : flags;
}

#endif /* BUDDY_GUARD_H */
