// SPDX-License-Identifier: GPL-2.0-only
/*
 * A deferred state keeps what the live one held, but for the address bits that alignment makes 0.
 * So a sweep of a page's states gets each object's address and slack back.
 */
#include "object/deferred.h"

#define OBJECT_ALIGN	8

static u16 deferred_state(const struct buddy_object *object, u32 slack, unsigned int parity)
{
	u16 state = BUDDY_STATE_DEFERRED | parity << BUDDY_PARITY_SHIFT;

	if (buddy_cache_is_named(object->cache))
		return state | object->addr % BIT(BUDDY_OBJECT_SHIFT) / OBJECT_ALIGN;
	return state | min(slack, BUDDY_WIDE_SLACK) |
	       object->addr % BIT(BUDDY_SIZED_SHIFT) / BUDDY_HEAP_ALIGN << BUDDY_SLACK_BITS;
}

/* The address that a deferred @state in the granule at @granule stands for. */
static unsigned long address_of(const struct buddy_cache *cache, unsigned long granule, u16 state)
{
	unsigned long kept = state % BIT(BUDDY_PARITY_SHIFT);

	if (buddy_cache_is_named(cache))
		return ALIGN_DOWN(granule, BIT(BUDDY_OBJECT_SHIFT)) + kept * OBJECT_ALIGN;
	return ALIGN_DOWN(granule, BIT(BUDDY_SIZED_SHIFT)) +
	       (kept >> BUDDY_SLACK_BITS) * BUDDY_HEAP_ALIGN;
}

/* As in any free, the store is a plain one, and of two that race the later wins. */
void buddy_object_defer(const struct buddy_allocation *found, unsigned int parity)
{
	const struct buddy_object *object = &found->object;
	const struct buddy_cache *cache = found->cache;
	u32 slack = READ_ONCE(*object->state) % BIT(BUDDY_SLACK_BITS);

	if (cache->states_in_slab) {
		struct buddy_slab slab = buddy_slab_at(cache, found->arena, object->addr);
		unsigned long index = buddy_object_index(cache, object->addr - slab.base);

		if (index < cache->per_slab)
			set_bit(index, buddy_deferred_bits(cache, &slab));
	}
	WRITE_ONCE(*object->state, deferred_state(object, slack, parity));
}

/* A stray write may have made a state in a slab, and must not get a live object freed. */
static bool is_genuine(const struct buddy_object *object)
{
	const struct buddy_cache *cache = object->cache;
	struct buddy_slab slab;
	unsigned long index;

	if (!cache->states_in_slab)
		return true;
	slab = buddy_slab_at(cache, buddy_leaf_arena(object->leaf, object->addr), object->addr);
	index = buddy_object_index(cache, object->addr - slab.base);
	return index < cache->per_slab &&
	       buddy_slab_object(cache, &slab, index).state == object->state &&
	       test_and_clear_bit(index, buddy_deferred_bits(cache, &slab));
}

/*
 * Make live again, for their real free, up to @most @objects that were deferred with @parity.
 * The search goes from @from to the end of its page, and leaves in @from where it stopped.
 */
unsigned int buddy_objects_revive(struct buddy_cache *cache, unsigned int parity,
				  unsigned long *from, unsigned long *objects, unsigned int most)
{
	unsigned long at = *from, end = (at & PAGE_MASK) + PAGE_SIZE;
	u16 wanted = (BUDDY_STATE_DEFERRED >> BUDDY_PARITY_SHIFT) | parity;
	unsigned long flags = buddy_cache_lock(cache);
	bool named = buddy_cache_is_named(cache);
	struct buddy_object object;
	unsigned int count = 0;

	/* Under the lock, so that the map stands still. */
	if (!buddy_cache_find(cache, at, &object))
		at = end;
	for (; at != end && count < most; at += BIT(cache->head.shift), object.state++) {
		u16 state = READ_ONCE(*object.state);

		if (state >> BUDDY_PARITY_SHIFT != wanted)
			continue;
		object.addr = address_of(cache, at, state);
		if (!is_genuine(&object))
			continue;
		WRITE_ONCE(*object.state, buddy_live_state(object.addr, named) +
					  (named ? 0 : state % BIT(BUDDY_SLACK_BITS)));
		objects[count++] = object.addr;
	}
	buddy_cache_unlock(cache, flags);
	*from = at;
	return count;
}
