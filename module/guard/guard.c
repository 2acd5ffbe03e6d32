// SPDX-License-Identifier: GPL-2.0-only
/*
 * A debugged allocation is a larger plain one, with a red zone on each side of
 * what the caller sees. Blocks have none: that would double them. A free checks
 * the red zones, poisons the memory and parks it; leaving the quarantine checks the
 * poison, and makes the plain free.
 */
#include <linux/dma-mapping.h>
#include <linux/log2.h>
#include <linux/poison.h>
#include <linux/string.h>

#include "base/stack.h"
#include "guard/guard.h"
#include "object/slab_layer.h"

#define RED		0xcc

void buddy_guard_init(struct buddy_guard *guard, struct buddy_objects *objects)
{
	guard->objects = objects;
	spin_lock_init(&guard->lock);
	buddy_faults_init(&guard->faults);
}

/* For the first thing in the pool that is debugged. */
int buddy_guard_start(struct buddy_guard *guard)
{
	struct buddy_pages *pages = &guard->objects->pages;
	size_t tracks = PAGE_SIZE >> buddy_track_shift(&pages->geometry);
	struct buddy_quarantine_entry *ring = kcalloc(BUDDY_QUARANTINE, sizeof(*ring), GFP_KERNEL);
	int err = ring ? buddy_stack_start() : -ENOMEM;

	if (cmpxchg(&guard->ring, NULL, ring))
		kfree(ring);
	err = err ?: buddy_pages_add_tracks(pages, tracks * sizeof(struct buddy_track));
	if (!err)
		smp_store_release(&guard->on, true);	/* pairs with buddy_guard_is_on() */
	return err;
}

void buddy_guard_exit(struct buddy_guard *guard)
{
	kfree(guard->ring);
}

static struct buddy_track *track_of(const struct buddy_guard *guard, unsigned long addr)
{
	const struct buddy_pages *pages = &guard->objects->pages;
	const struct buddy_arena *arena = buddy_pages_find(pages, addr);

	return arena ? buddy_track_at(arena, &pages->geometry, addr) : NULL;
}

static void show(const struct buddy_guard *guard, unsigned long addr, size_t visible, size_t size)
{
	if (buddy_pages_are_shadowed(&guard->objects->pages))
		buddy_shadow_show(addr, visible, size);
}

static void *arm(struct buddy_guard *guard, void *granted, size_t front, size_t size, size_t excess,
		 depot_stack_handle_t stack)
{
	unsigned long addr = (unsigned long)granted + front, flags;
	struct buddy_track *track;

	if (front) {
		buddy_fill((void *)addr - BUDDY_RED_ZONE, RED, BUDDY_RED_ZONE);
		buddy_fill((void *)addr + size, RED, BUDDY_RED_ZONE);
		show(guard, addr - BUDDY_RED_ZONE, 0, BUDDY_RED_ZONE);
		show(guard, addr, size, size + BUDDY_RED_ZONE);
	}
	rcu_read_lock();
	track = track_of(guard, addr);
	rcu_read_unlock();
	spin_lock_irqsave(&guard->lock, flags);
	if (!buddy_track_is_of(track, addr))
		track->freed_by = 0;
	track->allocated_by = stack;
	track->size = size;
	track->rcu = BUDDY_TRACK_NOT_DEFERRED;
	track->front_shift = front ? ilog2(front) : 0;
	buddy_track_mark(track, addr, BUDDY_TRACK_LIVE);
	guard->excess += excess;
	spin_unlock_irqrestore(&guard->lock, flags);
	return (void *)addr;
}

/* The red zone in front of heap memory, which is also the alignment that the whole needs. */
size_t buddy_guard_front(const struct buddy_guard *guard, size_t size, size_t align)
{
	size_t front = max3((size_t)BUDDY_RED_ZONE, align, guard->objects->min_align);

	/* The heap's memory may be mapped for DMA, as kmalloc()'s may. */
	if (guard->objects->pages.source)
		front = max_t(size_t, front, dma_get_cache_alignment());
	return is_power_of_2(size) && size <= PAGE_SIZE ? max(front, size) : front;
}

/* Make the @size bytes that its caller sees out of a plain allocation of @padded. */
void *buddy_guard_arm(struct buddy_guard *guard, void *granted, size_t front, size_t size,
		      size_t padded)
{
	return arm(guard, granted, front, size, padded - size, buddy_stack_save(2));
}

/* Make @slot a live object that passes for @original, which is about to move there. */
void *buddy_guard_adopt(struct buddy_guard *guard, const struct buddy_cache *cache, void *slot,
			const void *original)
{
	depot_stack_handle_t stack;

	rcu_read_lock();
	stack = track_of(guard, (unsigned long)original)->allocated_by;
	rcu_read_unlock();
	return arm(guard, slot, cache->front, cache->head.size, 0, stack);
}

bool buddy_guard_owns(const struct buddy_guard *guard, const struct buddy_arena *arena,
		      unsigned long addr)
{
	const struct buddy_track *track =
		buddy_track_at(arena, &guard->objects->pages.geometry, addr);
	const struct buddy_cache *cache;

	if ((guard->objects->pages.flags & BUDDY_DEBUG) ||
	    (buddy_track_is_of(track, addr) && buddy_track_state(track) != BUDDY_TRACK_FREED))
		return true;
	cache = buddy_cache_at(arena, addr);
	return cache && (cache->args.flags & BUDDY_DEBUG);
}

/* Describe the plain allocation that holds the debugged one at @addr. */
static enum buddy_misuse inspect_plain(struct buddy_guard *guard, const struct buddy_track *track,
				       unsigned long addr, struct buddy_allocation *plain)
{
	if (!buddy_objects_locate(guard->objects, addr - buddy_track_front(track), plain))
		return BUDDY_DOUBLE_FREE;
	return buddy_objects_inspect(guard->objects, plain);
}

enum buddy_misuse buddy_guard_inspect(struct buddy_guard *guard, struct buddy_allocation *found)
{
	unsigned long addr = found->object.addr;
	const struct buddy_track *track =
		buddy_track_at(found->arena, &guard->objects->pages.geometry, addr);
	enum buddy_misuse misuse;

	/* What the plain allocator calls a start is then a red zone. */
	if (!buddy_track_is_of(track, addr))
		return buddy_objects_inspect(guard->objects, found) ?: BUDDY_INTERIOR_POINTER;
	if (buddy_track_state(track) != BUDDY_TRACK_LIVE)
		return BUDDY_DOUBLE_FREE;
	misuse = inspect_plain(guard, track, addr, found);
	found->requested = track->size;
	if (track->front_shift)
		found->size = track->size;
	return misuse;
}

struct buddy_where buddy_guard_where(const struct buddy_guard *guard, unsigned long addr)
{
	struct buddy_where where = buddy_objects_where(guard->objects, addr);
	const struct buddy_track *track = track_of(guard, addr);

	if (buddy_track_is_of(track, addr)) {
		addr -= buddy_track_front(track);
		where.cache = buddy_objects_where(guard->objects, addr).cache;
		where.allocated_by = READ_ONCE(track->allocated_by);
		where.freed_by = READ_ONCE(track->freed_by);
	}
	return where;
}

static void report_damage(const struct buddy_guard *guard, const char *what, unsigned long addr,
			  long offset)
{
	buddy_report_damage(&guard->objects->pages.log, what, buddy_guard_where(guard, addr),
			    offset);
}

/* Report the first byte of a stretch of @addr that is not @value, and mend the stretch. */
static void expect(struct buddy_guard *guard, const char *what, unsigned long addr, long offset,
		   size_t size, u8 value)
{
	const void *bad;

	kasan_disable_current();
	bad = memchr_inv((void *)addr + offset, value, size);
	kasan_enable_current();
	if (!bad)
		return;
	report_damage(guard, what, addr, (unsigned long)bad - addr);
	buddy_fill((void *)addr + offset, value, size);
}

static void check_zones(struct buddy_guard *guard, unsigned long addr,
			const struct buddy_track *track)
{
	if (!track->front_shift)
		return;
	expect(guard, "underrun", addr, -BUDDY_RED_ZONE, BUDDY_RED_ZONE, RED);
	expect(guard, "overrun", addr, track->size, BUDDY_RED_ZONE, RED);
}

/* Check the red zones of @track's allocation, if it is live. */
void buddy_guard_verify(struct buddy_guard *guard, const struct buddy_arena *arena,
			const struct buddy_track *track)
{
	unsigned long index = track - (struct buddy_track *)arena->tracks;
	unsigned long addr =
		arena->run.start + (index << buddy_track_shift(&guard->objects->pages.geometry));
	unsigned long flags;

	rcu_read_lock();
	spin_lock_irqsave(&guard->lock, flags);
	if (buddy_track_state(track) == BUDDY_TRACK_LIVE)
		check_zones(guard, addr | buddy_track_low_bits(track), track);
	spin_unlock_irqrestore(&guard->lock, flags);
	rcu_read_unlock();
}

/* Move a live allocation's upper red zone down. Returns false if a free has got there first. */
bool buddy_guard_shrink(struct buddy_guard *guard, unsigned long addr, size_t size)
{
	struct buddy_track *track;
	unsigned long flags;
	bool live;

	rcu_read_lock();
	spin_lock_irqsave(&guard->lock, flags);
	track = track_of(guard, addr);
	live = buddy_track_state(track) == BUDDY_TRACK_LIVE;
	if (live) {
		check_zones(guard, addr, track);
		if (track->front_shift)
			buddy_fill((void *)addr + size, RED, BUDDY_RED_ZONE);
		show(guard, addr, 0, track->size);
		guard->excess += track->size - size;
		track->size = size;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	rcu_read_unlock();
	return live;
}

/* An odd multiplier, so a change to any one byte changes the sum. */
static u16 checksum(const u8 *bytes, size_t size)
{
	u16 sum = 0;

	kasan_disable_current();
	while (size--)
		sum = sum * 31 + *bytes++;
	kasan_enable_current();
	return sum;
}

static bool is_constructed(const struct buddy_allocation *plain)
{
	return plain->cache && plain->cache->args.ctor;
}

/* Readers may still look at such an object, and lock it. */
static bool is_typesafe(const struct buddy_allocation *plain)
{
	return plain->cache && buddy_cache_is_typesafe(plain->cache);
}

static size_t visible_size(const struct buddy_track *track, const struct buddy_allocation *plain)
{
	return track->front_shift ? track->size : plain->size;
}

/* Take the guard's accounts off an allocation, and make its plain free. */
static void discharge(struct buddy_guard *guard, struct buddy_track *track, unsigned long addr,
		      struct buddy_allocation *plain, bool lent)
{
	unsigned long flags;

	spin_lock_irqsave(&guard->lock, flags);
	buddy_track_mark(track, addr, BUDDY_TRACK_FREED);
	guard->excess -= plain->requested;
	spin_unlock_irqrestore(&guard->lock, flags);
	buddy_objects_release(guard->objects, plain, NULL, lent);
}

static void check_untouched(struct buddy_guard *guard, unsigned long addr,
			    const struct buddy_track *track, const struct buddy_allocation *plain)
{
	/* Reading much that is hidden would take KASAN long, even with its reports off. */
	show(guard, addr, visible_size(track, plain), visible_size(track, plain));
	if (!is_constructed(plain))
		expect(guard, "write after free", addr, 0, visible_size(track, plain), POISON_FREE);
	else if (checksum((u8 *)addr, track->size) != track->checksum)
		report_damage(guard, "write after free, somewhere from", addr, 0);
	if (buddy_pages_are_shadowed(&guard->objects->pages))
		buddy_shadow_hide(addr, visible_size(track, plain));
}

static void evict(struct buddy_guard *guard, unsigned long addr)
{
	struct buddy_track *track = track_of(guard, addr);
	struct buddy_allocation plain;

	inspect_plain(guard, track, addr, &plain);
	check_zones(guard, addr, track);
	if (!is_typesafe(&plain))
		check_untouched(guard, addr, track, &plain);
	discharge(guard, track, addr, &plain, plain.cache);
}

/* Admit @entry, if there is one. Returns the address of the one that must leave, or 0. */
static unsigned long rotate(struct buddy_guard *guard, const struct buddy_quarantine_entry *entry)
{
	unsigned long flags, leaving = 0;

	spin_lock_irqsave(&guard->lock, flags);
	if (entry ? guard->count == BUDDY_QUARANTINE : guard->count > 0) {
		leaving = guard->ring[guard->oldest].addr;
		guard->held -= guard->ring[guard->oldest].granted;
		guard->oldest = (guard->oldest + 1) % BUDDY_QUARANTINE;
		guard->count--;
	}
	if (entry) {
		guard->ring[(guard->oldest + guard->count++) % BUDDY_QUARANTINE] = *entry;
		guard->held += entry->granted;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return leaving;
}

bool buddy_guard_evict_all(struct buddy_guard *guard)
{
	unsigned int evicted;

	/* Bounded, however fast others fill it. */
	for (evicted = 0; evicted < BUDDY_QUARANTINE; evicted++) {
		unsigned long addr;

		rcu_read_lock();
		addr = rotate(guard, NULL);
		if (addr)
			evict(guard, addr);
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
	live = buddy_track_state(track) == BUDDY_TRACK_LIVE && track->rcu != BUDDY_TRACK_DEFERRED;
	if (live) {
		buddy_track_mark(track, buddy_track_low_bits(track), BUDDY_TRACK_QUARANTINED);
		if (track->rcu != BUDDY_TRACK_DUE)
			track->freed_by = stack;
		guard->excess += track->size;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return live;
}

/* What is in quarantine is neither live nor free, so a reserve must be able to do without it. */
static bool may_hold(struct buddy_guard *guard, const struct buddy_allocation *plain)
{
	/* A process may still have a user block mapped, and may write to it. */
	if (plain->owner == BUDDY_OWNER_USER || plain->size > BUDDY_MAX_QUARANTINED)
		return false;
	return !plain->cache || buddy_slabs_lend(plain->cache) ||
	       (buddy_guard_evict_all(guard) && buddy_slabs_lend(plain->cache));
}

/* Only of a whole page is it known that a reference is to this allocation. */
static void check_references(struct buddy_guard *guard, unsigned long addr, unsigned long granted,
			     size_t size)
{
	const struct buddy_source *source = guard->objects->pages.source;
	unsigned long page;

	if (!source || !source->references)
		return;
	for (page = PAGE_ALIGN(granted); page + PAGE_SIZE <= granted + size; page += PAGE_SIZE) {
		if (source->references(page) > 0) {
			report_damage(guard, "free of a page that is still referenced", addr,
				      page - addr);
			return;
		}
	}
}

enum buddy_misuse buddy_guard_free(struct buddy_guard *guard, struct buddy_allocation *found,
				   const struct buddy_cache *expected, bool lent)
{
	unsigned long addr = found->object.addr;
	struct buddy_track *track =
		buddy_track_at(found->arena, &guard->objects->pages.geometry, addr);
	enum buddy_misuse misuse = buddy_guard_inspect(guard, found);
	struct buddy_allocation plain;

	if (misuse)
		return misuse;
	if (expected && found->cache != expected)
		return BUDDY_WRONG_CACHE;
	if (!claim(guard, track, buddy_stack_save(1)))
		return BUDDY_DOUBLE_FREE;

	inspect_plain(guard, track, addr, &plain);
	check_zones(guard, addr, track);
	if (plain.owner != BUDDY_OWNER_USER)
		check_references(guard, addr, addr - buddy_track_front(track), plain.size);
	if (is_constructed(&plain))
		track->checksum = checksum((u8 *)addr, track->size);
	else if (plain.owner != BUDDY_OWNER_USER && !is_typesafe(&plain))
		buddy_fill((void *)addr, POISON_FREE, visible_size(track, &plain));
	if (lent || !may_hold(guard, &plain)) {
		discharge(guard, track, addr, &plain, lent);
		return BUDDY_NO_MISUSE;
	}
	addr = rotate(guard, &(struct buddy_quarantine_entry){ addr, plain.size });
	if (addr)
		evict(guard, addr);
	return BUDDY_NO_MISUSE;
}

/* The part of a free by RCU that comes at once. @addr has been found live. */
enum buddy_misuse buddy_guard_defer(struct buddy_guard *guard, unsigned long addr)
{
	struct buddy_track *track = track_of(guard, addr);
	depot_stack_handle_t stack = buddy_stack_save(1);
	unsigned long flags;
	bool live;

	spin_lock_irqsave(&guard->lock, flags);
	live = buddy_track_state(track) == BUDDY_TRACK_LIVE &&
	       track->rcu == BUDDY_TRACK_NOT_DEFERRED;
	if (live) {
		track->rcu = BUDDY_TRACK_DEFERRED;
		track->freed_by = stack;
		check_zones(guard, addr, track);
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return live ? BUDDY_NO_MISUSE : BUDDY_DOUBLE_FREE;
}

/* A grace period has passed for the @plain allocation. Returns the address that its owner had. */
unsigned long buddy_guard_revive(struct buddy_guard *guard, unsigned long plain)
{
	struct buddy_track *track;
	unsigned long flags;
	size_t front = 0;
	bool found;

	if (!buddy_guard_is_on(guard))
		return plain;
	spin_lock_irqsave(&guard->lock, flags);
	/* The red zone in front is a power of two, or there is none. */
	do {
		track = track_of(guard, plain + front);
		found = buddy_track_is_of(track, plain + front) &&
			buddy_track_state(track) == BUDDY_TRACK_LIVE &&
			buddy_track_front(track) == front;
	} while (!found && track && (front = 2 * front ?: BUDDY_RED_ZONE));
	if (found)
		track->rcu = BUDDY_TRACK_DUE;
	spin_unlock_irqrestore(&guard->lock, flags);
	return found ? plain + front : plain;
}

/* The granted bytes in quarantine that belong to a range. */
size_t buddy_guard_held_in(struct buddy_guard *guard, unsigned long start, size_t size)
{
	unsigned long flags;
	size_t held = 0;
	unsigned int i;

	if (!buddy_guard_is_on(guard))
		return 0;
	spin_lock_irqsave(&guard->lock, flags);
	for (i = 0; i < guard->count; i++) {
		const struct buddy_quarantine_entry *entry =
			&guard->ring[(guard->oldest + i) % BUDDY_QUARANTINE];

		if (entry->addr - start < size)
			held += entry->granted;
	}
	spin_unlock_irqrestore(&guard->lock, flags);
	return held;
}
