// SPDX-License-Identifier: GPL-2.0-only
/*
 * Misses: refilling and flushing a magazine, half of it at a time. The cache's
 * lock keeps the caller on its CPU, on PREEMPT_RT too.
 */
#include "object/magazine.h"
#include "object/slab.h"

static unsigned int take_some(struct buddy_cache *cache, unsigned int zone,
			      struct buddy_slot *slots, unsigned int wanted)
{
	unsigned int count = cache->of_pages ? buddy_blocks_take(cache, zone, slots, wanted) :
					       buddy_slab_take(cache, zone, slots, wanted);

	WRITE_ONCE(cache->out, cache->out + count);
	return count;
}

/* Give back objects from the end of @slots, and return how many went. */
static unsigned int give_some(struct buddy_cache *cache, const struct buddy_slot *slots,
			      unsigned int count, struct list_head *dead)
{
	count -= cache->of_pages ? buddy_blocks_give(cache, slots, count) :
				   buddy_slab_give(cache, slots, count, dead);
	WRITE_ONCE(cache->out, cache->out - count);
	return count;
}

static unsigned int refill(struct buddy_cache *cache, struct buddy_magazine *magazine,
			   unsigned int zone)
{
	unsigned int batch = cache->capacity / 2, count;
	struct buddy_slot *low = magazine->slots, *high;

	/* Pages come out of the pool, not out of a slab that is open anyway, so start small. */
	if (cache->of_pages)
		batch = clamp(magazine->batch * 2U, 1U, batch);
	magazine->batch = batch;
	count = take_some(cache, zone, magazine->slots, batch);

	/* Put the lowest address on top. */
	for (high = low + count - 1; low < high; low++, high--)
		swap(*low, *high);
	return count;
}

static void flush(struct buddy_cache *cache, struct buddy_magazine *magazine,
		  struct list_head *dead)
{
	unsigned int batch = min_t(unsigned int, magazine->count, cache->capacity / 2);
	unsigned int gone =
		give_some(cache, &magazine->slots[magazine->count - batch], batch, dead);

	WRITE_ONCE(magazine->count, magazine->count - gone);
}

/* This CPU's magazine, entered; or NULL if things of @zone must go round it. */
static struct buddy_magazine *enter_own(struct buddy_cache *cache, unsigned int zone)
{
	struct buddy_magazine *magazine = this_cpu_ptr(cache->magazines);

	if (cache->room && zone == buddy_pages_home(&cache->objects->pages) &&
	    buddy_magazine_enter(magazine))
		return magazine;
	return NULL;
}

static void *take_locked(struct buddy_cache *cache, unsigned int zone, u16 slack)
{
	struct buddy_magazine *magazine = enter_own(cache, zone);
	struct buddy_slot slot = {};

	if (magazine) {
		unsigned int count = magazine->count ?: refill(cache, magazine, zone);

		if (count)
			slot.object = buddy_magazine_take(magazine, count - 1, slack);
		buddy_magazine_leave(magazine);
	} else if (!buddy_cache_is_full(cache) && take_some(cache, zone, &slot, 1)) {
		WRITE_ONCE(*slot.state, slack);
		cache->allocs++;
		cache->slack += slack;
	}
	return slot.object;
}

static void *take_adding(struct buddy_cache *cache, unsigned int zone, u16 slack,
			 struct buddy_page *slab)
{
	unsigned long flags = buddy_cache_lock(cache);
	void *object;

	if (slab)
		buddy_slab_add(cache, slab);
	object = take_locked(cache, zone, slack);
	buddy_cache_unlock(cache, flags);
	return object;
}

/* Allocate from @zone, through the magazine if possible. */
void *buddy_cache_take(struct buddy_cache *cache, unsigned int zone, u16 slack, bool may_sleep)
{
	void *object = take_adding(cache, zone, slack, NULL);
	struct buddy_page *slab;

	if (object || cache->kind != BUDDY_CACHE_NAMED || buddy_cache_is_full(cache))
		return object;
	/* Neither a constructor nor a search that may sleep can run under the lock. */
	slab = buddy_slab_make(cache, zone, may_sleep);
	return slab ? take_adding(cache, zone, slack, slab) : NULL;
}

/* Take back a claimed object that lies in @zone. The caller holds RCU. */
void buddy_cache_give(struct buddy_cache *cache, unsigned int zone, struct buddy_slot slot,
		      u16 slack)
{
	unsigned long flags = buddy_cache_lock(cache);
	struct buddy_magazine *magazine = enter_own(cache, zone);
	LIST_HEAD(dead);

	if (magazine) {
		if (magazine->count == cache->capacity)
			flush(cache, magazine, &dead);
		buddy_magazine_put(magazine, magazine->count, slot, slack);
		buddy_magazine_leave(magazine);
	} else {
		give_some(cache, &slot, 1, &dead);
		cache->slack -= slack;
	}
	buddy_cache_unlock(cache, flags);
	if (!list_empty(&dead))
		buddy_slab_bury(cache, &dead);
}

/* Empty a closed magazine that @cpu has stopped using; with a negative @cpu, the caller's own. */
void buddy_cache_flush(struct buddy_cache *cache, int cpu)
{
	bool more;

	do {
		unsigned long flags = buddy_cache_lock(cache);
		struct buddy_magazine *magazine = cpu < 0 ? this_cpu_ptr(cache->magazines) :
							    per_cpu_ptr(cache->magazines, cpu);
		LIST_HEAD(dead);

		if (magazine->count)
			flush(cache, magazine, &dead);
		more = magazine->count;
		buddy_cache_unlock(cache, flags);
		buddy_slab_bury(cache, &dead);
	} while (more);
}
