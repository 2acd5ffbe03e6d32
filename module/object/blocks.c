// SPDX-License-Identifier: GPL-2.0-only
/* The slab layer of a cache whose objects are blocks of their own: the trees themselves. */
#include "object/slab.h"

/* One call must stay short, and a take costs some hundreds of instructions. */
#define MAX_TAKES	4

static void count_blocks(struct buddy_cache *cache, long count)
{
	WRITE_ONCE(cache->nr_slabs, cache->nr_slabs + count);
	WRITE_ONCE(cache->nr_objects, cache->nr_slabs);
	WRITE_ONCE(cache->out, cache->out + count);
	cache->objects->slab_bytes += count * cache->slab_size;
}

void buddy_blocks_take(struct buddy_cache *cache, struct buddy_batch *batch)
{
	struct buddy_need need = buddy_slab_need(cache, batch->node, false);
	struct buddy_pages *pages = &cache->objects->pages;
	unsigned long flags = buddy_pages_lock(pages);
	unsigned int takes;

	/* Half is enough: a full count would split a block, and leave scraps for the next. */
	for (takes = 0; 2 * batch->count < batch->wanted && takes < MAX_TAKES; takes++) {
		unsigned int count = batch->wanted - batch->count;
		struct buddy_place place = buddy_pages_take(pages, &need, &count);

		if (!place.arena)
			break;
		/* No other state of a free page is live, so no other address in it can be freed. */
		for (; count--; place.addr += need.size) {
			batch->last_state = buddy_side_states(place.arena, place.addr);
			WRITE_ONCE(*batch->last_state, batch->state);
			WRITE_ONCE(buddy_arena_page(place.arena, place.addr)->owner, cache->id);
			smp_wmb();	/* pairs with the dependency in buddy_entry_state() */
			buddy_entry_set(buddy_map_entry(&cache->head.map, place.addr), cache,
					batch->last_state);
			WRITE_ONCE(batch->objects[batch->count++], (void *)place.addr);
		}
	}
	count_blocks(cache, batch->count);
	buddy_pages_unlock(pages, flags);
}

/* The block has left the map. Returns its arena. */
static struct buddy_arena *disown(struct buddy_cache *cache, const struct buddy_object *block)
{
	struct buddy_arena *arena = buddy_leaf_arena(block->leaf, block->addr);

	lockdep_assert_held(&cache->lock);
	WRITE_ONCE(buddy_arena_page(arena, block->addr)->owner, BUDDY_OWNER_NONE);
	count_blocks(cache, -1);
	return arena;
}

/* Give back a block whose state is now free, unless that changes before it has left the map. */
void buddy_block_give(struct buddy_cache *cache, const struct buddy_object *block)
{
	struct buddy_map_entry *entry = buddy_leaf_entry(block->leaf, block->addr);

	buddy_entry_set(entry, NULL, NULL);
	smp_mb();	/* as for a slab, in unmap() */
	if (unlikely(READ_ONCE(*block->state) != BUDDY_STATE_FREE)) {
		buddy_entry_set(entry, cache, block->state);
		buddy_report_lost_free(cache, block->addr, BUDDY_DOUBLE_FREE);
		return;
	}
	buddy_pages_give(&cache->objects->pages, disown(cache, block), block->addr,
			 cache->slab_size);
}

/* Turn a live block into a live extent where it lies, so that it can change size. */
void buddy_block_to_extent(struct buddy_cache *cache, const struct buddy_object *block, u32 slack)
{
	struct buddy_extent extent = {
		.owner = buddy_cache_owner(cache),
		.size = cache->stride,
		.requested = cache->stride - slack,
	};

	WRITE_ONCE(*block->state, BUDDY_STATE_FREE);
	buddy_entry_set(buddy_leaf_entry(block->leaf, block->addr), NULL, NULL);
	WRITE_ONCE(cache->frees, cache->frees + 1);
	WRITE_ONCE(cache->slack, cache->slack - slack);
	buddy_extent_record(&cache->objects->pages, disown(cache, block), block->addr, &extent);
}
