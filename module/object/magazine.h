/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A magazine is one CPU's stack of free objects for one cache.
 *
 * A hit takes no lock and leaves interrupts on. Disabled preemption keeps other
 * tasks out. An interrupt may still come, so the magazine is marked busy, and an
 * interrupt that finds it so goes round it to the slabs. Another CPU that wants
 * its contents sets cache->room to 0, which makes every hit a miss, and waits
 * for an RCU grace period.
 */
#ifndef BUDDY_MAGAZINE_H
#define BUDDY_MAGAZINE_H

#include <linux/percpu.h>
#include <linux/preempt.h>

#include "object/cache.h"

#define BUDDY_MAGAZINE_SLOTS	64

/* All zeroes is an empty magazine. */
struct buddy_magazine {
	unsigned long count;
	u8 busy;
	u8 batch;		/* the last refill's size */
	unsigned long allocs;
	unsigned long slack;	/* only the sum over all CPUs means anything */
	struct buddy_slot slots[];
};

static __always_inline bool buddy_magazine_enter(struct buddy_magazine *magazine)
{
	if (unlikely(magazine->busy))
		return false;
	/* An interrupt between the test and the store is over before we look at anything. */
	WRITE_ONCE(magazine->busy, true);
	barrier();
	return true;
}

static __always_inline void buddy_magazine_leave(struct buddy_magazine *magazine)
{
	barrier();
	WRITE_ONCE(magazine->busy, false);
}

static __always_inline unsigned long buddy_cache_room(const struct buddy_cache *cache)
{
	/* Pairs with the unlock after a reopening, so that a remote flush is seen. */
	return smp_load_acquire(&cache->room);
}

static __always_inline void *buddy_magazine_take(struct buddy_magazine *magazine,
						 unsigned long top, unsigned long slack)
{
	struct buddy_slot slot = *(magazine->slots + top);

	WRITE_ONCE(magazine->count, top);
	WRITE_ONCE(*slot.state, slack);
	magazine->allocs++;
	magazine->slack += slack;
	return slot.object;
}

static __always_inline void buddy_magazine_put(struct buddy_magazine *magazine,
					       unsigned long count, struct buddy_slot slot,
					       unsigned long slack)
{
	*(magazine->slots + count) = slot;
	WRITE_ONCE(magazine->count, count + 1);
	magazine->slack -= slack;
}

/* Allocate from this CPU's magazine. Preemption is off. */
static __always_inline bool buddy_magazine_pop(const struct buddy_cache *cache,
					       unsigned long slack, void **object)
{
	struct buddy_magazine *magazine = this_cpu_ptr(cache->magazines);
	unsigned long room, top;

	if (!buddy_magazine_enter(magazine))
		return false;
	room = buddy_cache_room(cache);
	top = READ_ONCE(magazine->count) - 1;
	/* One comparison for "empty" and "closed". */
	if (unlikely(top >= room)) {
		buddy_magazine_leave(magazine);
		return false;
	}
	*object = buddy_magazine_take(magazine, top, slack);
	buddy_magazine_leave(magazine);
	return true;
}

/* Free a live object into this CPU's magazine, or change nothing. Preemption is off. */
static __always_inline bool buddy_magazine_push(const struct buddy_cache *cache,
						struct buddy_slot slot, bool named)
{
	struct buddy_magazine *magazine = this_cpu_ptr(cache->magazines);
	unsigned long room, count;
	u16 slack = 0;

	if (!buddy_magazine_enter(magazine))
		return false;
	room = buddy_cache_room(cache);
	count = READ_ONCE(magazine->count);
	/* A named cache's live objects have no slack, so their state need not be read first. */
	if (unlikely(count >= room || !(named ? buddy_state_claim_if(slot.state, 0) :
						buddy_state_claim(slot.state, &slack)))) {
		buddy_magazine_leave(magazine);
		return false;
	}
	buddy_magazine_put(magazine, count, slot, slack);
	buddy_magazine_leave(magazine);
	return true;
}

void *buddy_cache_take(struct buddy_cache *cache, unsigned int zone, u16 slack, bool may_sleep);
void buddy_cache_give(struct buddy_cache *cache, unsigned int zone, struct buddy_slot slot,
		      u16 slack);
void buddy_cache_flush(struct buddy_cache *cache, int cpu);

#endif /* BUDDY_MAGAZINE_H */
