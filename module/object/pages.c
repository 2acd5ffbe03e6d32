// SPDX-License-Identifier: GPL-2.0-only
/* Page caches: each object is a block of its own, so magazines trade with the trees directly. */
#include "object/slab.h"

unsigned int buddy_pages_take(struct buddy_cache *cache, unsigned int zone,
			      struct buddy_slot *slots, unsigned int wanted)
{
	struct buddy_need need = buddy_slab_need(cache, zone, false);
	unsigned long flags = buddy_pool_lock(cache->pool);
	unsigned int count;

	for (count = 0; count < wanted; count++) {
		struct buddy_place place = buddy_pool_take(cache->pool, &need);
		struct buddy_page *page;

		if (!place.arena)
			break;
		page = buddy_arena_page(place.arena, place.addr);
		page->state = BUDDY_STATE_HELD;
		buddy_page_label(page, cache, &page->state);
		slots[count] = (struct buddy_slot){ (void *)place.addr, &page->state };
	}
	cache->nr_slabs += count;
	buddy_pool_unlock(cache->pool, flags);
	return count;
}

void buddy_pages_give(struct buddy_cache *cache, const struct buddy_slot *slots,
		      unsigned int count)
{
	struct buddy_pool *pool = cache->pool;
	unsigned long flags = buddy_pool_lock(pool);

	cache->nr_slabs -= count;
	while (count--) {
		struct buddy_page *page = container_of(slots[count].state, struct buddy_page, state);
		unsigned long addr = (unsigned long)slots[count].object;

		WRITE_ONCE(page->owner, BUDDY_OWNER_NONE);
		buddy_pool_give(pool, buddy_pool_find(pool, addr), addr, cache->slab_size);
	}
	buddy_pool_unlock(pool, flags);
}

/* Turn a claimed object into a live extent where it lies, so that it can change size. */
void buddy_pages_to_extent(struct buddy_cache *cache, struct buddy_arena *arena,
			   unsigned long addr, u16 slack)
{
	struct buddy_extent extent = {
		.owner = cache->kind == BUDDY_CACHE_BLOCK ? BUDDY_OWNER_BLOCK : BUDDY_OWNER_SPAN,
		.size = cache->stride,
		.requested = cache->stride - slack,
	};
	unsigned long flags = buddy_pool_lock(cache->pool);

	lockdep_assert_held(&cache->lock);
	cache->nr_slabs--;
	cache->out--;
	cache->slack -= slack;
	buddy_extent_record(cache->pool, arena, addr, &extent);
	buddy_pool_unlock(cache->pool, flags);
}
