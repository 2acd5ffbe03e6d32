// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool's lock is held for one block at a time. On a busy pool each line is
 * true when it is made, but the lines are not of one moment.
 */
#include <linux/log2.h>
#include <linux/string.h>

#include "base/compat.h"
#include "object/layout.h"
#include "pool/walk.h"

struct listing {
	struct buddy_pool *pool;
	buddy_line_fn print;
	void *data;
	unsigned long blocks;
	size_t used;
	size_t idle;
	size_t free;
	size_t excluded;
};

static void describe_slab(const struct buddy_cache *cache, const struct buddy_arena *arena,
			  unsigned long base, struct buddy_block *block)
{
	/* A new slab has its owner first, and states only once it is labelled. */
	unsigned long i, objects = buddy_cache_at(arena, base) == cache ? cache->per_slab : 0;
	const u16 *states = buddy_slab_states(cache, arena, base);
	u32 slack;

	block->state = cache->of_pages ? BUDDY_BLOCK_USED : BUDDY_BLOCK_SLAB;
	block->size = cache->slab_size;
	for (i = 0; i < objects; i++)
		if (buddy_state_is_live(&cache->head, &states[i], &slack))
			block->live += cache->stride;
	if (cache->of_pages)
		strscpy(block->use, cache->kind == BUDDY_CACHE_BLOCK ? "block" : "heap",
			sizeof(block->use));
	else
		strscpy(block->use, cache->name, sizeof(block->use));
}

/* Describe the block that starts at @addr, if one does. */
bool buddy_block_at(const struct buddy_pool *pool, const struct buddy_arena *arena,
		    unsigned long addr, struct buddy_block *block)
{
	static const char *const uses[BUDDY_FIRST_CACHE] = {
		[BUDDY_OWNER_NONE] = "-",
		[BUDDY_OWNER_BLOCK] = "block",
		[BUDDY_OWNER_SPAN] = "heap",
		[BUDDY_OWNER_USER] = "user",
		[BUDDY_OWNER_EXCLUDED] = "-",
		[BUDDY_OWNER_TABLES] = "tables",
	};
	const struct buddy_page *page = buddy_arena_page(arena, addr);
	unsigned long skewed = buddy_arena_skewed(arena, addr);
	struct buddy_extent extent;
	int order;

	lockdep_assert_held(&pages_of(pool)->lock);
	*block = (struct buddy_block){ .owner = page->owner };
	if (page->owner >= BUDDY_FIRST_CACHE) {
		const struct buddy_cache *cache = page->owner < pool->objects.max_caches ?
			buddy_cache_by_id(&pool->objects, page->owner) : NULL;

		if (!cache || (addr & cache->slab_mask) ||
		    cache->slab_size > buddy_arena_end(arena) - addr)
			return false;
		describe_slab(cache, arena, addr, block);
		return true;
	}

	if (page->owner >= BUDDY_OWNER_EXCLUDED) {
		block->state = BUDDY_BLOCK_EXCLUDED;
		block->size = pages_of(pool)->geometry.grain;
	} else if (buddy_extent_at(pages_of(pool), arena, addr, &extent)) {
		block->state = BUDDY_BLOCK_USED;
		block->owner = extent.owner;
		block->size = extent.size;
		block->live = extent.size;
		block->requested = extent.requested;
	} else {
		order = buddy_tree_covering(&arena->tree,
					    skewed >> pages_of(pool)->geometry.unit_shift);
		block->size = order < 0 ? 0 : buddy_pages_unit(pages_of(pool)) << order;
	}
	strscpy(block->use, uses[block->owner], sizeof(block->use));
	return block->size && (block->live || IS_ALIGNED(skewed, block->size));
}
EXPORT_SYMBOL_FOR_TESTS(buddy_block_at);

static bool describe(struct buddy_pool *pool, const struct buddy_arena *arena, unsigned long addr,
		     struct buddy_block *block)
{
	unsigned long flags;
	bool found;

	if (!buddy_arena_holds(arena, addr))
		return false;
	spin_lock_irqsave(&pages_of(pool)->lock, flags);
	found = buddy_block_at(pool, arena, addr, block);
	spin_unlock_irqrestore(&pages_of(pool)->lock, flags);
	cond_resched();
	return found;
}

static bool list_block(struct listing *listing, const struct buddy_arena *arena, unsigned long addr,
		       struct buddy_block *block)
{
	static const char *const states[] = { "free", "used", "slab", "idle", "reserved" };
	unsigned long skewed = buddy_arena_skewed(arena, addr);
	unsigned long buddy = (skewed ^ block->size) - arena->run.skew;
	char line[128], buddy_text[24] = "-";

	block->live -=
		min(block->live, buddy_guard_held_in(&listing->pool->guard, addr, block->size));
	if (block->state == BUDDY_BLOCK_FREE) {
		listing->free += block->size;
	} else if (block->state == BUDDY_BLOCK_EXCLUDED) {
		listing->excluded += block->size;
	} else {
		listing->used += block->live;
		listing->idle += block->size - block->live;
		block->state = block->live ? block->state : BUDDY_BLOCK_IDLE;
	}
	listing->blocks++;

	if (is_power_of_2(block->size) && IS_ALIGNED(skewed, block->size) &&
	    buddy_arena_holds(arena, buddy) && buddy_arena_holds(arena, buddy + block->size - 1))
		snprintf(buddy_text, sizeof(buddy_text), "%lu", buddy - arena->run.start);
	snprintf(line, sizeof(line), "%5u %10zu %10zu %-8s %10zu %10s %s", arena->number,
		 (size_t)(addr - arena->run.start), block->size, states[block->state], block->live,
		 buddy_text, block->use);
	return listing->print(line, listing->data);
}

static bool list_arena(struct listing *listing, const struct buddy_arena *arena)
{
	unsigned long addr = arena->run.start;
	struct buddy_block block, next;

	while (buddy_arena_holds(arena, addr)) {
		/* Nothing starts here if the last block has since merged or grown. */
		if (!describe(listing->pool, arena, addr, &block)) {
			addr += buddy_pages_unit(pages_of(listing->pool));
			continue;
		}
		while (block.state == BUDDY_BLOCK_EXCLUDED &&
		       describe(listing->pool, arena, addr + block.size, &next) &&
		       next.owner == block.owner)
			block.size += next.size;
		if (!list_block(listing, arena, addr, &block))
			return false;
		addr += block.size;
	}
	return true;
}

/* A header, a line for each block, and the totals. May sleep. */
void buddy_list_blocks(struct buddy_pool *pool, buddy_line_fn print, void *data)
{
	struct listing listing = { pool, print, data };
	const struct buddy_arena *arena;
	unsigned int noio;
	char line[192];

	snprintf(line, sizeof(line), "%5s %10s %10s %-8s %10s %10s %s", "arena", "offset", "size",
		 "state", "live", "buddy", "use");
	print(line, data);

	noio = buddy_arenas_lock(pages_of(pool));
	buddy_for_each_arena(arena, pages_of(pool))
		if (!list_arena(&listing, arena))
			break;
	buddy_arenas_unlock(pages_of(pool), noio);

	snprintf(line, sizeof(line), "blocks=%lu total=%zu used=%zu idle=%zu free=%zu reserved=%zu",
		 listing.blocks, listing.used + listing.idle + listing.free, listing.used,
		 listing.idle, listing.free, listing.excluded);
	print(line, data);
}
