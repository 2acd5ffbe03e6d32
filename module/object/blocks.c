// SPDX-License-Identifier: GPL-2.0-only
/* The store of a cache whose objects are blocks of their own: the trees themselves. */
#include "object/slab.h"

/* One call must stay short, and a take costs some hundreds of instructions. */
#define MAX_TAKES	4

static void count_blocks(struct buddy_cache *cache, long count)
{
	WRITE_ONCE(cache->nr_slabs, cache->nr_slabs + count);
	WRITE_ONCE(cache->out, cache->out + count);
	cache->objects->slab_bytes += count * cache->slab_size;
}

void buddy_blocks_take(struct buddy_cache *cache, struct buddy_batch *batch)
{
	struct buddy_need need = buddy_slab_need(cache, batch->zone, false);
	struct buddy_pages *pages = &cache->objects->pages;
	unsigned long flags = buddy_pages_lock(pages);
	unsigned int takes;

	/* Half is enough: a full count would split a block, and leave scraps for the next. */
	for (takes = 0; 2 * batch->count < batch->wanted && takes < MAX_TAKES; takes++) {
		unsigned int count = batch->wanted - batch->count;
		struct buddy_place place = buddy_pages_take(pages, &need, &count);

		if (!place.arena)
			break;
		for (; count--; place.addr += need.size) {
			struct buddy_label *label = buddy_label_at(&place.arena->head, place.addr);
			u16 *state = buddy_side_states(place.arena, place.addr);

			WRITE_ONCE(*state, batch->state);
			WRITE_ONCE(buddy_arena_page(place.arena, place.addr)->owner, cache->id);
			buddy_label_set(label, cache, state);
			buddy_slot_set(batch->top - ++batch->count,
				       (struct buddy_slot){ (void *)place.addr, label });
		}
	}
	count_blocks(cache, batch->count);
	buddy_pages_unlock(pages, flags);
}

static void disown(struct buddy_cache *cache, struct buddy_arena *arena, unsigned long addr)
{
	lockdep_assert_held(&cache->lock);
	WRITE_ONCE(buddy_label_at(&arena->head, addr)->cache, NULL);
	WRITE_ONCE(buddy_arena_page(arena, addr)->owner, BUDDY_OWNER_NONE);
	count_blocks(cache, -1);
}

/* Give back a block whose state is now free, unless that changes before its label is off. */
void buddy_block_give(struct buddy_cache *cache, struct buddy_arena *arena,
		      const struct buddy_slot *slot)
{
	unsigned long addr = (unsigned long)slot->object;
	struct buddy_label *label = buddy_label_at(&arena->head, addr);

	WRITE_ONCE(label->cache, NULL);
	smp_mb();	/* as for a slab */
	if (unlikely(READ_ONCE(*label->states) != BUDDY_STATE_FREE)) {
		buddy_label_set(label, cache, label->states);
		buddy_slab_void_free(cache, addr, NULL, buddy_slot_slack(cache, slot));
		return;
	}
	disown(cache, arena, addr);
	buddy_pages_give(&cache->objects->pages, arena, addr, cache->slab_size);
}

/* Turn a live block into a live extent where it lies, so that it can change size. */
void buddy_block_to_extent(struct buddy_cache *cache, struct buddy_arena *arena, unsigned long addr,
			   u32 slack)
{
	struct buddy_extent extent = {
		.owner = buddy_cache_owner(cache),
		.size = cache->stride,
		.requested = cache->stride - slack,
	};

	WRITE_ONCE(*buddy_side_states(arena, addr), BUDDY_STATE_FREE);
	disown(cache, arena, addr);
	cache->frees++;
	cache->slack -= slack;
	buddy_extent_record(&cache->objects->pages, arena, addr, &extent);
}
