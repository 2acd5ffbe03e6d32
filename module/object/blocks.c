// SPDX-License-Identifier: GPL-2.0-only
/* Page caches: each object is a block of its own, so magazines trade with the trees directly. */
#include "object/slab.h"

/* One call must stay short: a merge costs some thirty instructions, and a take some hundreds. */
#define MAX_MERGES	96
#define MAX_TAKES	12

unsigned int buddy_blocks_take(struct buddy_cache *cache, unsigned int zone,
			      struct buddy_slot *slots, unsigned int wanted)
{
	struct buddy_need need = buddy_slab_need(cache, zone, false);
	unsigned long flags = buddy_pages_lock(&cache->objects->pages);
	struct buddy_slot *slot = slots, *end = slots + wanted;
	size_t size = need.size;
	unsigned int takes;

	/* Half is enough: a full count would split a block, and leave scraps for the next. */
	for (takes = 0; 2 * (slot - slots) < wanted && takes < MAX_TAKES; takes++) {
		unsigned int count = end - slot;
		struct buddy_place place = buddy_pages_take(&cache->objects->pages, &need, &count);
		const struct buddy_slot *last = slot + count;
		struct buddy_page *page;

		if (!place.arena)
			break;
		page = buddy_arena_page(place.arena, place.addr);
		for (; slot < last; place.addr += size, page += size >> PAGE_SHIFT) {
			page->state = BUDDY_STATE_HELD;
			buddy_page_label(page, cache, &page->state);
			*slot++ = (struct buddy_slot){ (void *)place.addr, &page->state };
		}
	}
	cache->nr_slabs += slot - slots;
	buddy_pages_unlock(&cache->objects->pages, flags);
	return slot - slots;
}

static void unlabel(const struct buddy_slot *slot)
{
	WRITE_ONCE(container_of(slot->state, struct buddy_page, state)->owner, BUDDY_OWNER_NONE);
}

/* buddy_pages_give() for blocks of one order, with all that they share kept out of the loop. */
static __always_inline unsigned int merge_blocks(struct buddy_objects *objects,
						 const struct buddy_slot *slots, unsigned int count,
						 unsigned int shift, unsigned long order)
{
	const struct buddy_slot *slot = slots + count;
	const struct buddy_map *map = buddy_pages_dereference(&objects->pages, objects->pages.map);
	unsigned long merges = 0;

	do {
		unsigned long addr = (unsigned long)(--slot)->object;
		struct buddy_arena *arena = buddy_map_find(map, addr);

		unlabel(slot);
		merges += buddy_tree_merge(&arena->tree, addr >> shift, order) - order;
		arena->free += BIT(order + shift);
		objects->pages.free += BIT(order + shift);
		buddy_pages_settle(&objects->pages, arena);
	} while (slot > slots && merges < MAX_MERGES);
	objects->pages.merges += merges;
	return slot - slots;
}

/* Give back blocks from the end of @slots, at least one. Returns how many are left. */
unsigned int buddy_blocks_give(struct buddy_cache *cache, const struct buddy_slot *slots,
			      unsigned int count)
{
	struct buddy_objects *objects = cache->objects;
	unsigned long flags = buddy_pages_lock(&objects->pages),
		      addr = (unsigned long)slots[count - 1].object;
	unsigned int shift = objects->pages.geometry.unit_shift, left = count - 1;

	if (buddy_watched() || !is_power_of_2(cache->slab_size)) {
		unlabel(&slots[left]);
		buddy_pages_give(&objects->pages, buddy_pages_find(&objects->pages, addr), addr,
				 cache->slab_size);
	} else if (cache->slab_size == PAGE_SIZE && shift == PAGE_SHIFT) {
		/* Single pages are the common case, so they get a loop with constants. */
		left = merge_blocks(objects, slots, count, PAGE_SHIFT, 0);
	} else {
		left = merge_blocks(objects, slots, count, shift, cache->shift - shift);
	}
	cache->nr_slabs -= count - left;
	buddy_pages_unlock(&objects->pages, flags);
	return left;
}

/* Turn a claimed object into a live extent where it lies, so that it can change size. */
void buddy_blocks_to_extent(struct buddy_cache *cache, struct buddy_arena *arena,
			   unsigned long addr, u16 slack)
{
	struct buddy_extent extent = {
		.owner = buddy_cache_owner(cache),
		.size = cache->stride,
		.requested = cache->stride - slack,
	};
	unsigned long flags = buddy_pages_lock(&cache->objects->pages);

	lockdep_assert_held(&cache->lock);
	cache->nr_slabs--;
	cache->out--;
	cache->slack -= slack;
	buddy_extent_record(&cache->objects->pages, arena, addr, &extent);
	buddy_pages_unlock(&cache->objects->pages, flags);
}
