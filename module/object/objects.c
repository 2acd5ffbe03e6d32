// SPDX-License-Identifier: GPL-2.0-only
/* Telling what any address is, and freeing it after a miss. */
#include <linux/string.h>

#include "object/magazine.h"

/* The fields that are fixed at creation are set. buddy_objects_exit() follows, also an error. */
int buddy_objects_init(struct buddy_objects *objects)
{
	mutex_init(&objects->caches_lock);
	return buddy_pages_init(&objects->pages);
}

/* Nothing else may be using the pool. */
void buddy_objects_exit(struct buddy_objects *objects)
{
	unsigned int id;

	for (id = 0; id < objects->end_cache; id++) {
		struct buddy_cache *cache = rcu_dereference_protected(objects->caches[id], true);

		if (cache)
			buddy_cache_delete(cache);
	}
	buddy_pages_exit(&objects->pages);
}

struct buddy_where buddy_objects_where(const struct buddy_objects *objects, unsigned long addr)
{
	const struct buddy_arena *arena = buddy_pages_find(&objects->pages, addr);
	struct buddy_where where = buddy_pages_where(&objects->pages, addr);
	const struct buddy_cache *cache = NULL;

	if (arena)
		cache = buddy_cache_by_id(objects, buddy_page_owner(buddy_arena_page(arena, addr)));
	where.cache = cache ? cache->name : NULL;
	return where;
}

/* The state of the object of @cache that starts at @addr, or NULL. */
static u16 *state_at(const struct buddy_cache *cache, const struct buddy_page *page,
		     unsigned long addr)
{
	unsigned long index = buddy_cache_index(cache, addr);

	return index < cache->per_slab ? &READ_ONCE(page->states)[index] : NULL;
}

static enum buddy_misuse inspect_extent(struct buddy_objects *objects, unsigned long addr,
					struct buddy_allocation *found)
{
	unsigned long flags = buddy_pages_lock(&objects->pages);
	struct buddy_extent extent = {};
	enum buddy_misuse misuse =
		buddy_extent_inspect(&objects->pages, found->arena, addr, &extent);

	buddy_pages_unlock(&objects->pages, flags);
	found->owner = extent.owner;
	found->size = extent.size;
	found->requested = extent.requested;
	return misuse;
}

enum buddy_misuse buddy_objects_inspect(struct buddy_objects *objects, struct buddy_arena *arena,
				    unsigned long addr, struct buddy_allocation *found)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);
	struct buddy_cache *cache = buddy_cache_by_id(objects, buddy_page_owner(page));
	u16 slack;

	*found = (struct buddy_allocation){ .arena = arena, .cache = cache };
	if (!cache)
		return inspect_extent(objects, addr, found);
	found->state = state_at(cache, page, addr);
	if (!found->state)
		return BUDDY_INTERIOR_POINTER;
	slack = READ_ONCE(*found->state);
	found->owner = buddy_cache_owner(cache);
	found->size = cache->stride;
	found->requested = cache->size - slack;
	return slack > BUDDY_MAX_SLACK ? BUDDY_DOUBLE_FREE : BUDDY_NO_MISUSE;
}

/* The fast path turns these away, yet after a wipe or a look at the node they need no lock. */
static bool push_claimed(const struct buddy_cache *cache, unsigned int zone,
			 struct buddy_slot slot, u16 slack)
{
	struct buddy_magazine *magazine;
	bool pushed = false;

	preempt_disable();
	magazine = this_cpu_ptr(cache->magazines);
	if (zone == buddy_pages_home(&cache->objects->pages) && buddy_magazine_enter(magazine)) {
		unsigned long room = buddy_cache_room(cache), count = READ_ONCE(magazine->count);

		pushed = count < room;
		if (pushed)
			buddy_magazine_put(magazine, count, slot, slack);
		buddy_magazine_leave(magazine);
	}
	preempt_enable();
	return pushed;
}

enum buddy_misuse buddy_objects_release(struct buddy_objects *objects, struct buddy_arena *arena,
				    const struct buddy_cache *expected, unsigned long addr)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);
	struct buddy_cache *cache = buddy_cache_by_id(objects, buddy_page_owner(page));
	struct buddy_slot slot = { .object = (void *)addr };
	struct buddy_allocation found;
	u16 slack;

	if (expected && cache != expected)
		return buddy_objects_inspect(objects, arena, addr, &found) ?: BUDDY_WRONG_CACHE;
	if (!cache)
		return buddy_extent_free(&objects->pages, arena, addr);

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
