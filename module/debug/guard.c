// SPDX-License-Identifier: GPL-2.0-only
/*
 * A debugged allocation is a larger plain one, with a red zone on each side of
 * what the caller sees. Blocks have none: that would double them. A free checks
 * the zones, poisons the memory and parks it; leaving the quarantine checks the
 * poison, and makes the plain free.
 */
#include <linux/log2.h>
#include <linux/poison.h>
#include <linux/string.h>

#include "debug/guard.h"
#include "debug/stack.h"

#define RED		0xcc

int buddy_guard_start(struct buddy_pool *pool)
{
	struct buddy_guard *guard = kzalloc(sizeof(*guard), GFP_KERNEL);
	int err = guard ? buddy_stack_start() : -ENOMEM;
	unsigned int noio = buddy_arenas_lock(pool);

	err = err ?: buddy_pool_add_tracks(pool);
	if (!err && !pool->guard) {
		spin_lock_init(&guard->lock);
		smp_store_release(&pool->guard, guard);	/* pairs with buddy_guard_of() */
		guard = NULL;
	}
	buddy_arenas_unlock(pool, noio);
	kfree(guard);
	return err;
}

static struct buddy_track *track_of(const struct buddy_pool *pool, unsigned long addr)
{
	return buddy_track_at(buddy_pool_find(pool, addr), &pool->geometry, addr);
}

static void *arm(struct buddy_pool *pool, void *granted, size_t front, size_t size, size_t excess,
		 depot_stack_handle_t stack)
{
	unsigned long addr = (unsigned long)granted + front, flags;
	struct buddy_track *track;

	if (front) {
		memset((void *)addr - BUDDY_RED_ZONE, RED, BUDDY_RED_ZONE);
		memset((void *)addr + size, RED, BUDDY_RED_ZONE);
	}
	spin_lock_irqsave(&pool->guard->lock, flags);
	track = track_of(pool, addr);
	if (!buddy_track_is_of(track, addr))
		track->freed_by = 0;
	track->allocated_by = stack;
	track->size = size;
	track->front_shift = front ? ilog2(front) : 0;
	buddy_track_mark(track, addr, BUDDY_TRACK_LIVE);
	pool->guard->excess += excess;
	spin_unlock_irqrestore(&pool->guard->lock, flags);
	return (void *)addr;
}

void *buddy_guard_alloc(const struct buddy_request *request)
{
	size_t size = request->size, front = request->cache ? request->cache->front : 0;
	struct buddy_request padded = *request;
	void *granted;

	if (size > U32_MAX)
		return NULL;
	if (request->owner == BUDDY_OWNER_SPAN) {
		front = max3((size_t)BUDDY_RED_ZONE, request->align, request->pool->min_align);
		if (is_power_of_2(size) && size <= PAGE_SIZE)
			front = max(front, size);
		padded.size = front + size + BUDDY_RED_ZONE;
		padded.align = front;
		padded.cache = buddy_request_class(&padded);
	}
	granted = buddy_request_serve(&padded);
	if (!granted)
		return NULL;
	return arm(request->pool, granted, front, size, padded.size - size, buddy_stack_save(2));
}

/* Make @slot a live object that passes for @original, which is about to move there. */
void *buddy_guard_adopt(struct buddy_cache *cache, void *slot, const void *original)
{
	depot_stack_handle_t stack;

	rcu_read_lock();
	stack = track_of(cache->pool, (unsigned long)original)->allocated_by;
	rcu_read_unlock();
	return arm(cache->pool, slot, cache->front, cache->size, 0, stack);
}

bool buddy_guard_owns(const struct buddy_pool *pool, const struct buddy_arena *arena,
		      unsigned long addr)
{
	const struct buddy_track *track = buddy_track_at(arena, &pool->geometry, addr);
	const struct buddy_cache *cache;

	if ((pool->flags & BUDDY_DEBUG) ||
	    (buddy_track_is_of(track, addr) && buddy_track_state(track) != BUDDY_TRACK_FREED))
		return true;
	cache = buddy_pool_cache(pool, buddy_page_owner(buddy_arena_page(arena, addr)));
	return cache && (cache->args.flags & BUDDY_DEBUG);
}

enum buddy_misuse buddy_guard_inspect(struct buddy_pool *pool, struct buddy_arena *arena,
				      unsigned long addr, struct buddy_allocation *found)
{
	const struct buddy_track *track = buddy_track_at(arena, &pool->geometry, addr);
	enum buddy_misuse misuse;

	/* What the plain allocator calls a start is then a red zone. */
	if (!buddy_track_is_of(track, addr))
		return buddy_inspect_raw(pool, arena, addr, found) ?: BUDDY_INTERIOR_POINTER;
	if (buddy_track_state(track) != BUDDY_TRACK_LIVE)
		return BUDDY_DOUBLE_FREE;
	misuse = buddy_inspect_raw(pool, arena, addr - buddy_track_front(track), found);
	found->requested = track->size;
	if (track->front_shift)
		found->size = track->size;
	return misuse;
}

/* Report the first byte of a stretch of @addr that is not @value, and mend the stretch. */
static void expect(struct buddy_pool *pool, const char *what, unsigned long addr, long offset,
		   size_t size, u8 value)
{
	const void *bad = memchr_inv((void *)addr + offset, value, size);

	if (!bad)
		return;
	buddy_report_damage(pool, what, addr, (unsigned long)bad - addr);
	memset((void *)addr + offset, value, size);
}

static void check_zones(struct buddy_pool *pool, unsigned long addr,
			const struct buddy_track *track)
{
	if (!track->front_shift)
		return;
	expect(pool, "underrun", addr, -BUDDY_RED_ZONE, BUDDY_RED_ZONE, RED);
	expect(pool, "overrun", addr, track->size, BUDDY_RED_ZONE, RED);
}

/* Check the red zones of @track's allocation, if it is live. */
void buddy_guard_verify(struct buddy_pool *pool, const struct buddy_arena *arena,
			const struct buddy_track *track)
{
	unsigned long index = track - arena->tracks;
	unsigned long addr = arena->run.start + (index << buddy_track_shift(&pool->geometry));
	unsigned long flags;

	spin_lock_irqsave(&pool->guard->lock, flags);
	if (buddy_track_state(track) == BUDDY_TRACK_LIVE)
		check_zones(pool, addr | buddy_track_low_bits(track), track);
	spin_unlock_irqrestore(&pool->guard->lock, flags);
}

/* An odd multiplier, so a change to any one byte changes the sum. */
static u16 checksum(const u8 *bytes, size_t size)
{
	u16 sum = 0;

	while (size--)
		sum = sum * 31 + *bytes++;
	return sum;
}

static bool is_constructed(const struct buddy_allocation *plain)
{
	return plain->cache && plain->cache->args.ctor;
}

static size_t visible_size(const struct buddy_track *track, const struct buddy_allocation *plain)
{
	return track->front_shift ? track->size : plain->size;
}

/* Take the guard's accounts off an allocation, and make its plain free. */
static void discharge(struct buddy_pool *pool, struct buddy_track *track, unsigned long addr,
		      const struct buddy_allocation *plain)
{
	unsigned long flags, granted = addr - buddy_track_front(track);

	spin_lock_irqsave(&pool->guard->lock, flags);
	buddy_track_mark(track, addr, BUDDY_TRACK_FREED);
	pool->guard->excess -= plain->requested;
	spin_unlock_irqrestore(&pool->guard->lock, flags);
	buddy_release_raw(pool, plain->arena, NULL, granted);
}

static void evict(struct buddy_pool *pool, unsigned long addr)
{
	struct buddy_arena *arena = buddy_pool_find(pool, addr);
	struct buddy_track *track = buddy_track_at(arena, &pool->geometry, addr);
	struct buddy_allocation plain;

	buddy_inspect_raw(pool, arena, addr - buddy_track_front(track), &plain);
	check_zones(pool, addr, track);
	if (!is_constructed(&plain))
		expect(pool, "write after free", addr, 0, visible_size(track, &plain), POISON_FREE);
	else if (checksum((u8 *)addr, track->size) != track->checksum)
		buddy_report_damage(pool, "write after free, somewhere from", addr, 0);
	if (plain.cache)
		atomic_long_dec(&plain.cache->quarantined);
	discharge(pool, track, addr, &plain);
}

/* Admit @inmate, if there is one. Returns the address of the one that must leave, or 0. */
static unsigned long rotate(struct buddy_guard *guard, const struct buddy_inmate *inmate)
{
	unsigned long flags, leaving = 0;

	spin_lock_irqsave(&guard->lock, flags);
	if (inmate ? guard->count == BUDDY_QUARANTINE : guard->count > 0) {
		leaving = guard->ring[guard->oldest].addr;
		guard->held -= guard->ring[guard->oldest].granted;
		guard->oldest = (guard->oldest + 1) % BUDDY_QUARANTINE;
		guard->count--;
	}
	if (inmate) {
		guard->ring[(guard->oldest + guard->count++) % BUDDY_QUARANTINE] = *inmate;
		guard->held += inmate->granted;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return leaving;
}

bool buddy_guard_evict_all(struct buddy_pool *pool)
{
	unsigned int evicted;

	/* Bounded, however fast others fill it. */
	for (evicted = 0; evicted < BUDDY_QUARANTINE; evicted++) {
		unsigned long addr;

		rcu_read_lock();
		addr = rotate(pool->guard, NULL);
		if (addr)
			evict(pool, addr);
		rcu_read_unlock();
		if (!addr)
			break;
	}
	return evicted;
}

/* Of two frees that race, one is told that it came second. */
static bool claim(struct buddy_guard *guard, struct buddy_track *track, depot_stack_handle_t stack)
{
	unsigned long flags;
	bool live;

	spin_lock_irqsave(&guard->lock, flags);
	live = buddy_track_state(track) == BUDDY_TRACK_LIVE;
	if (live) {
		buddy_track_mark(track, buddy_track_low_bits(track), BUDDY_TRACK_QUARANTINED);
		track->freed_by = stack;
		guard->excess += track->size;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return live;
}

enum buddy_misuse buddy_guard_free(struct buddy_pool *pool, struct buddy_arena *arena,
				   const struct buddy_cache *expected, unsigned long addr)
{
	struct buddy_track *track = buddy_track_at(arena, &pool->geometry, addr);
	struct buddy_allocation plain;
	enum buddy_misuse misuse = buddy_guard_inspect(pool, arena, addr, &plain);

	if (misuse)
		return misuse;
	if (expected && plain.cache != expected)
		return BUDDY_WRONG_CACHE;
	if (!claim(pool->guard, track, buddy_stack_save(1)))
		return BUDDY_DOUBLE_FREE;

	buddy_inspect_raw(pool, arena, addr - buddy_track_front(track), &plain);
	check_zones(pool, addr, track);
	if (is_constructed(&plain))
		track->checksum = checksum((u8 *)addr, track->size);
	else if (plain.owner != BUDDY_OWNER_USER)
		memset((void *)addr, POISON_FREE, visible_size(track, &plain));
	/* A process may still have a user block mapped, and may write to it. */
	if (plain.owner == BUDDY_OWNER_USER || plain.size > BUDDY_MAX_INMATE) {
		discharge(pool, track, addr, &plain);
		return BUDDY_NO_MISUSE;
	}
	if (plain.cache)
		atomic_long_inc(&plain.cache->quarantined);
	addr = rotate(pool->guard, &(struct buddy_inmate){ addr, plain.size });
	if (addr)
		evict(pool, addr);
	return BUDDY_NO_MISUSE;
}

/* The granted bytes in quarantine that belong to a range. */
size_t buddy_guard_held_in(struct buddy_pool *pool, unsigned long start, size_t size)
{
	struct buddy_guard *guard = buddy_guard_of(pool);
	unsigned long flags;
	size_t held = 0;
	unsigned int i;

	if (!guard)
		return 0;
	spin_lock_irqsave(&guard->lock, flags);
	for (i = 0; i < guard->count; i++) {
		const struct buddy_inmate *inmate =
			&guard->ring[(guard->oldest + i) % BUDDY_QUARANTINE];

		if (inmate->addr - start < size)
			held += inmate->granted;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return held;
}
