// SPDX-License-Identifier: GPL-2.0-only
/* Freeing after a miss, and telling what any address is. */
#include <linux/string.h>

#include "debug/events.h"
#include "debug/guard.h"
#include "object/magazine.h"
#include "object/request.h"

/* The state of the object of @cache that starts at @addr, or NULL. */
static u16 *state_at(const struct buddy_cache *cache, const struct buddy_page *page,
		     unsigned long addr)
{
	unsigned long index = buddy_cache_index(cache, addr);

	return index < cache->per_slab ? &READ_ONCE(page->states)[index] : NULL;
}

static enum buddy_misuse inspect_extent(struct buddy_pool *pool, unsigned long addr,
					struct buddy_allocation *found)
{
	unsigned long flags = buddy_pool_lock(pool);
	struct buddy_extent extent = {};
	enum buddy_misuse misuse = buddy_extent_inspect(pool, found->arena, addr, &extent);

	buddy_pool_unlock(pool, flags);
	found->owner = extent.owner;
	found->size = extent.size;
	found->requested = extent.requested;
	return misuse;
}

enum buddy_misuse buddy_inspect_raw(struct buddy_pool *pool, struct buddy_arena *arena,
				    unsigned long addr, struct buddy_allocation *found)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);
	struct buddy_cache *cache = buddy_pool_cache(pool, buddy_page_owner(page));
	u16 slack;

	*found = (struct buddy_allocation){ .arena = arena, .cache = cache };
	if (!cache)
		return inspect_extent(pool, addr, found);
	found->state = state_at(cache, page, addr);
	if (!found->state)
		return BUDDY_INTERIOR_POINTER;
	slack = READ_ONCE(*found->state);
	found->owner = buddy_cache_owner(cache);
	found->size = cache->stride;
	found->requested = cache->size - slack;
	return slack > BUDDY_MAX_SLACK ? BUDDY_DOUBLE_FREE : BUDDY_NO_MISUSE;
}

/* Describe the live allocation that starts at @ptr, as its owner sees it. */
enum buddy_misuse buddy_inspect(struct buddy_pool *pool, const void *ptr,
				struct buddy_allocation *found)
{
	unsigned long addr = (unsigned long)ptr;
	struct buddy_arena *arena = buddy_pool_find(pool, addr);

	if (!arena)
		return BUDDY_FOREIGN_POINTER;
	if (buddy_guard_covers(pool, arena, addr))
		return buddy_guard_inspect(pool, arena, addr, found);
	return buddy_inspect_raw(pool, arena, addr, found);
}

size_t buddy_usable_size(struct buddy_pool *pool, const void *ptr)
{
	struct buddy_allocation found;
	size_t size;

	rcu_read_lock();
	size = buddy_inspect(pool, ptr, &found) ? 0 : found.size;
	rcu_read_unlock();
	return size;
}
EXPORT_SYMBOL_GPL(buddy_usable_size);

/* The fast path turns these away, yet after a wipe or a look at the node they need no lock. */
static bool push_claimed(const struct buddy_cache *cache, unsigned int zone,
			 struct buddy_slot slot, u16 slack)
{
	struct buddy_magazine *magazine;
	bool pushed = false;

	preempt_disable();
	magazine = this_cpu_ptr(cache->magazines);
	if (zone == buddy_pool_home(cache->pool) && buddy_magazine_enter(magazine)) {
		unsigned long room = buddy_cache_room(cache), count = READ_ONCE(magazine->count);

		pushed = count < room;
		if (pushed)
			buddy_magazine_put(magazine, count, slot, slack);
		buddy_magazine_leave(magazine);
	}
	preempt_enable();
	return pushed;
}

enum buddy_misuse buddy_release_raw(struct buddy_pool *pool, struct buddy_arena *arena,
				    const struct buddy_cache *expected, unsigned long addr)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);
	struct buddy_cache *cache = buddy_pool_cache(pool, buddy_page_owner(page));
	struct buddy_slot slot = { .object = (void *)addr };
	struct buddy_allocation found;
	u16 slack;

	if (expected && cache != expected)
		return buddy_inspect_raw(pool, arena, addr, &found) ?: BUDDY_WRONG_CACHE;
	if (!cache)
		return buddy_extent_free(pool, arena, addr);

	slot.state = state_at(cache, page, addr);
	if (!slot.state)
		return BUDDY_INTERIOR_POINTER;
	if (!buddy_state_claim(slot.state, &slack))
		return BUDDY_DOUBLE_FREE;
	if (cache->args.flags & BUDDY_WIPE)
		memzero_explicit(slot.object, cache->stride);
	if (cache->fast_objects || !push_claimed(cache, arena->zone, slot, slack))
		buddy_cache_give(cache, arena->zone, slot, slack);
	return BUDDY_NO_MISUSE;
}

/* All that the fast path leaves out. @expected is the cache that the caller named, if any. */
enum buddy_misuse buddy_release(struct buddy_pool *pool, const struct buddy_cache *expected,
				const void *ptr)
{
	unsigned long addr = (unsigned long)ptr;
	enum buddy_misuse misuse;
	struct buddy_arena *arena;

	if (ZERO_OR_NULL_PTR(ptr))
		return BUDDY_NO_MISUSE;
	rcu_read_lock();
	if (buddy_watched())
		buddy_note_allocation(pool, BUDDY_EVENT_FREE, ptr);
	arena = buddy_pool_find(pool, addr);
	if (unlikely(!arena))
		misuse = BUDDY_FOREIGN_POINTER;
	else if (buddy_guard_covers(pool, arena, addr))
		misuse = buddy_guard_free(pool, arena, expected, addr);
	else
		misuse = buddy_release_raw(pool, arena, expected, addr);
	if (unlikely(misuse))
		buddy_report(pool, misuse, addr, expected);
	rcu_read_unlock();
	return misuse;
}
