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

static void describe_slab(const struct buddy_cache *cache, struct buddy_arena *arena,
			  unsigned long base, struct buddy_block *block)
{
	const struct buddy_slab slab = buddy_slab_at(cache, arena, base);
	unsigned int objects = cache->of_pages ? 1 : slab.page->objects, i;
	u32 slack;

	block->state = cache->of_pages ? BUDDY_BLOCK_USED : BUDDY_BLOCK_SLAB;
	block->size = slab.size;
	block->is_busy = READ_ONCE(cache->is_busy);
	/* A new slab has its owner first, and states only once it is in the map. */
	if (buddy_cache_at(arena, base) != cache)
		objects = 0;
	for (i = 0; i < objects; i++) {
		const struct buddy_object object = buddy_slab_object(cache, &slab, i);

		block->live += buddy_object_is_used(&object, &slack) ? cache->stride : 0;
	}
	if (cache->of_pages)
		strscpy(block->use, cache->kind == BUDDY_CACHE_BLOCK ? "block" : "heap",
			sizeof(block->use));
	else
		strscpy(block->use, cache->name, sizeof(block->use));
}

/* Describe the block that starts at @addr, if one does. Needs RCU and the pages' lock. */
bool buddy_block_at(const struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
		    struct buddy_block *block)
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
	if (!buddy_arena_has_tree(arena) && addr != arena->run.start)
		return false;
	if (page->owner >= BUDDY_FIRST_CACHE) {
		const struct buddy_cache *cache = page->owner < pool->objects.max_caches ?
			buddy_cache_by_id(&pool->objects, page->owner) : NULL;

		if (!cache || (buddy_arena_has_tree(arena) &&
			       ((addr & cache->slab_mask) ||
				cache->slab_size > buddy_arena_end(arena) - addr)))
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
	} else if (buddy_arena_has_tree(arena)) {
		order = buddy_tree_covering(tree_of(arena),
					    skewed >> pages_of(pool)->geometry.unit_shift);
		block->size = order < 0 ? 0 : buddy_pages_unit(pages_of(pool)) << order;
	}
	strscpy(block->use, uses[block->owner], sizeof(block->use));
	return block->size && (block->live || IS_ALIGNED(skewed, block->size));
}
EXPORT_SYMBOL_FOR_TESTS(buddy_block_at);

/* A place in the pool. Its arena may go whenever the lock is dropped, so it is looked up anew. */
struct cursor {
	unsigned int number;
	size_t offset;

	/* Of the block that was last found there. */
	struct buddy_block block;
	struct buddy_run run;
	enum buddy_arena_kind kind;
};

/* Find the next block from the cursor on. Returns false at the pool's end. */
static bool find_block(struct buddy_pool *pool, struct cursor *at)
{
	struct buddy_pages *pages = pages_of(pool);
	struct buddy_arena *arena;
	bool found = false;

	do {
		unsigned long flags;

		cond_resched();
		rcu_read_lock();
		spin_lock_irqsave(&pages->lock, flags);
		arena = buddy_directory_find(&pages->directory, BUDDY_MARK_USED, at->number);
		if (arena && arena->number != at->number)
			*at = (struct cursor){ arena->number };
		if (arena && at->offset >= arena->run.size) {
			*at = (struct cursor){ arena->number + 1 };
		} else if (arena) {
			at->run = arena->run;
			at->kind = arena->kind;
			found = buddy_block_at(pool, arena, at->run.start + at->offset, &at->block);
			/* Nothing starts here if the last block has since merged or grown. */
			at->offset += found ? 0 : buddy_pages_unit(pages);
		}
		spin_unlock_irqrestore(&pages->lock, flags);
		rcu_read_unlock();
	} while (arena && !found);
	return found;
}

/*
 * Whether what is not live would make a block for @need, or a whole arena that could
 * go back. With @or_busy, nothing of a busy cache counts as live.
 */
bool buddy_has_idle_room(struct buddy_pool *pool, const struct buddy_need *need, bool or_busy)
{
	unsigned long from = 0, start, end = 0;
	struct cursor at = {};

	for (; find_block(pool, &at); at.offset += at.block.size) {
		if ((at.block.live && !(or_busy && at.block.is_busy)) ||
		    at.block.state == BUDDY_BLOCK_EXCLUDED)
			continue;
		start = at.run.start + at.run.skew + at.offset;
		from = at.offset && start == end ? from : start;
		end = start + at.block.size;
		if (ALIGN(from, need->align) + need->size <= end ||
		    (at.kind == BUDDY_ARENA_ADDED && end - from == at.run.size))
			return true;
	}
	return false;
}

/* Reserved grains that lie side by side make one line. */
static void join_excluded(struct buddy_pool *pool, struct cursor *at)
{
	while (at->block.state == BUDDY_BLOCK_EXCLUDED) {
		struct cursor next = { at->number, at->offset + at->block.size };

		if (!find_block(pool, &next) || next.number != at->number ||
		    next.offset != at->offset + at->block.size ||
		    next.block.owner != at->block.owner)
			break;
		at->block.size += next.block.size;
	}
}

static bool list_block(struct buddy_listing *listing)
{
	static const char *const states[] = { "free", "used", "slab", "idle", "reserved" };
	struct cursor at = { listing->arena, listing->offset };
	struct buddy_pool *pool = listing->subject;
	struct buddy_block *block = &at.block;
	unsigned long addr, skewed;
	char buddy_text[24] = "-";
	size_t buddy;

	if (!find_block(pool, &at))
		return false;
	join_excluded(pool, &at);
	addr = at.run.start + at.offset;
	block->live -= min(block->live, buddy_guard_held_in(&pool->guard, addr, block->size));
	if (block->state == BUDDY_BLOCK_FREE) {
		listing->free += block->size;
	} else if (block->state == BUDDY_BLOCK_EXCLUDED) {
		listing->reserved += block->size;
	} else {
		listing->used += block->live;
		listing->idle += block->size - block->live;
		block->state = block->live ? block->state : BUDDY_BLOCK_IDLE;
	}

	skewed = addr + at.run.skew;
	buddy = (skewed ^ block->size) - at.run.skew - at.run.start;
	if (is_power_of_2(block->size) && IS_ALIGNED(skewed, block->size) &&
	    buddy <= at.run.size - block->size)
		snprintf(buddy_text, sizeof(buddy_text), "%zu", buddy);
	listing->arena = at.number;
	listing->offset = at.offset;
	buddy_listing_add(listing, block->size, states[block->state], block->live, buddy_text,
			  block->use);
	return true;
}

const struct buddy_lister buddy_pool_lister = { .width = 10, .next_block = list_block };
