// SPDX-License-Identifier: GPL-2.0-only
/* Telling what any address is, and freeing it after a miss. */
#include <linux/string.h>

#include "object/shelf.h"
#include "object/stash.h"
#include "object/store.h"

/* The fields that are fixed at creation are set. buddy_objects_exit() follows, also an error. */
int buddy_objects_init(struct buddy_objects *objects)
{
	mutex_init(&objects->caches_lock);
	objects->pages.lookup = &objects->head.lookup;
	objects->pages.forget = buddy_magazines_forget;
	objects->caches = kvcalloc(objects->max_caches, sizeof(*objects->caches), GFP_KERNEL);
	return buddy_pages_init(&objects->pages) ?:
	       objects->caches ? buddy_shelves_init(objects) : -ENOMEM;
}

/* Nothing else may be using the pool. */
void buddy_objects_exit(struct buddy_objects *objects)
{
	unsigned int id;

	/* First, because a reaper that is still at work looks through the magazines. */
	buddy_pages_exit(&objects->pages);
	for (id = 0; id < objects->end_cache; id++) {
		struct buddy_cache *cache = rcu_dereference_protected(objects->caches[id], true);

		if (cache)
			buddy_cache_delete(cache);
	}
	kvfree(objects->caches);
	buddy_magazines_free(objects);
	free_percpu(objects->shelves);
}

struct buddy_where buddy_objects_where(const struct buddy_objects *objects, unsigned long addr)
{
	const struct buddy_arena *arena = buddy_pages_find(&objects->pages, addr);
	struct buddy_where where = buddy_pages_where(&objects->pages, addr);
	const struct buddy_cache *cache = arena ? buddy_cache_at(arena, addr) : NULL;

	where.cache = cache ? cache->name : NULL;
	return where;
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

static enum buddy_misuse inspect_object(const struct buddy_cache *cache,
					const struct buddy_arena *arena, unsigned long addr,
					u32 *slack)
{
	const u16 *state;

	if (buddy_object_index(cache, addr) >= cache->per_slab)
		return BUDDY_INTERIOR_POINTER;
	state = buddy_state_of(cache, arena, addr);
	if (buddy_state_is_live(&cache->head, state, slack))
		return BUDDY_NO_MISUSE;
	return buddy_state_misuse(cache, state);
}

/*
 * A slab whose release is being tried has its label off for a moment, under the
 * lock that a look for an extent takes. So after that, the label is read again.
 */
enum buddy_misuse buddy_objects_inspect(struct buddy_objects *objects, struct buddy_arena *arena,
					unsigned long addr, struct buddy_allocation *found)
{
	struct buddy_cache *cache = buddy_cache_at(arena, addr);
	enum buddy_misuse misuse;
	u32 slack = 0;

	*found = (struct buddy_allocation){ .arena = arena };
	if (!cache) {
		misuse = inspect_extent(objects, addr, found);
		cache = misuse ? buddy_cache_at(arena, addr) : NULL;
		if (!cache)
			return misuse;
	}
	misuse = inspect_object(cache, arena, addr, &slack);
	found->cache = cache;
	found->owner = buddy_cache_owner(cache);
	found->size = buddy_cache_usable(cache);
	found->requested = cache->head.size - slack;
	return misuse;
}

enum buddy_misuse buddy_objects_release(struct buddy_objects *objects, struct buddy_arena *arena,
					const struct buddy_cache *expected, unsigned long addr,
					bool lent)
{
	struct buddy_allocation found;
	enum buddy_misuse misuse;
	struct buddy_cache *cache;

	if (!expected && !buddy_cache_at(arena, addr)) {
		misuse = buddy_extent_free(&objects->pages, arena, addr);
		if (!misuse || !buddy_cache_at(arena, addr))
			return misuse;
	}
	misuse = buddy_objects_inspect(objects, arena, addr, &found);
	if (misuse)
		return misuse;
	cache = found.cache;
	if (expected && cache != expected)
		return BUDDY_WRONG_CACHE;
	/* It was a cached block, and a realloc or a racing free has just made it something else. */
	if (!cache)
		return BUDDY_DOUBLE_FREE;

	if (cache->wipes)
		buddy_fill((void *)addr, 0, cache->stride);
	/* Magazines hold only their own node's memory. */
	if (!lent && arena->zone == buddy_pages_home(&objects->pages) &&
	    buddy_stash_give(cache, arena, addr))
		return BUDDY_NO_MISUSE;
	return buddy_store_give(cache, arena, addr, lent);
}
