// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>
#include <linux/string.h>

#include "page/extent.h"

/* What @owner is granted for a request of 1 to BUDDY_MAX_SIZE bytes. */
struct buddy_extent buddy_extent_for(const struct buddy_pool *pool, enum buddy_owner owner,
				     size_t requested)
{
	struct buddy_extent extent = { .owner = owner, .requested = requested };

	if (owner == BUDDY_OWNER_SPAN)
		extent.size = ALIGN(requested, pool->geometry.grain);
	else if (owner == BUDDY_OWNER_USER)
		extent.size = roundup_pow_of_two(max(requested, pool->geometry.grain));
	else
		extent.size = roundup_pow_of_two(max(requested, buddy_pool_unit(pool)));
	return extent;
}

static u16 *crumb_at(const struct buddy_pool *pool, const struct buddy_arena *arena,
		     unsigned long addr)
{
	return &arena->crumbs[(addr - arena->run.start) >> pool->geometry.unit_shift];
}

/* Enter memory that was just taken in the descriptors and the accounts. */
void buddy_extent_record(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
			 const struct buddy_extent *extent)
{
	struct buddy_page *page = buddy_arena_page(arena, addr);

	lockdep_assert_held(&pool->lock);
	pool->nr_extents++;
	pool->extent_bytes += extent->size;
	pool->extent_requested += extent->requested;
	if (extent->size < PAGE_SIZE) {
		*crumb_at(pool, arena, addr) = extent->requested;
		return;
	}
	page->size = extent->size;
	page->requested = extent->requested;
	page->state = 0;
	page->refs = 1;
	WRITE_ONCE(page->owner, extent->owner);
}

static void erase(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
		  const struct buddy_extent *extent)
{
	pool->nr_extents--;
	pool->extent_bytes -= extent->size;
	pool->extent_requested -= extent->requested;
	if (extent->size < PAGE_SIZE)
		*crumb_at(pool, arena, addr) = 0;
	else
		WRITE_ONCE(buddy_arena_page(arena, addr)->owner, BUDDY_OWNER_NONE);
}

/* Whether an extent starts at @addr, live or waiting for its last reference. */
bool buddy_extent_at(const struct buddy_pool *pool, const struct buddy_arena *arena,
		     unsigned long addr, struct buddy_extent *extent)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);

	lockdep_assert_held(&pool->lock);
	if (page->owner >= BUDDY_OWNER_BLOCK && page->owner <= BUDDY_OWNER_USER) {
		*extent = (struct buddy_extent){ page->owner, page->size, page->requested };
		return PAGE_ALIGNED(addr);
	}
	if (!arena->crumbs || !IS_ALIGNED(addr, buddy_pool_unit(pool)) ||
	    !*crumb_at(pool, arena, addr))
		return false;
	*extent = buddy_extent_for(pool, BUDDY_OWNER_BLOCK, *crumb_at(pool, arena, addr));
	return true;
}

/* Find the live extent at @addr, or tell what is wrong with the address. */
enum buddy_misuse buddy_extent_inspect(const struct buddy_pool *pool,
				       const struct buddy_arena *arena, unsigned long addr,
				       struct buddy_extent *extent)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);

	if (buddy_extent_at(pool, arena, addr, extent))
		return extent->size >= PAGE_SIZE && page->state == BUDDY_STATE_HELD ?
		       BUDDY_DOUBLE_FREE : BUDDY_NO_MISUSE;
	/* An object's slab may have gone back to the tree since its first free. */
	if (IS_ALIGNED(addr, sizeof(long)) &&
	    buddy_tree_covering(&arena->tree, addr >> pool->geometry.unit_shift) >= 0)
		return BUDDY_DOUBLE_FREE;
	return BUDDY_INTERIOR_POINTER;
}

void *buddy_extent_alloc(struct buddy_pool *pool, const struct buddy_extent *extent,
			 const struct buddy_need *need)
{
	unsigned long flags = buddy_pool_lock(pool);
	struct buddy_place place = buddy_pool_search(pool, need, &flags);

	if (place.arena) {
		buddy_extent_record(pool, place.arena, place.addr, extent);
		pool->allocs++;
	}
	buddy_pool_unlock(pool, flags);
	return (void *)place.addr;
}

/* Drop a reference, and give the memory back after the last. */
static void put_locked(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
		       const struct buddy_extent *extent, unsigned long *flags)
	__must_hold(&pool->lock)
{
	bool crumb = extent->size < PAGE_SIZE;

	if (!crumb && --buddy_arena_page(arena, addr)->refs)
		return;
	if ((pool->flags & BUDDY_WIPE) && crumb) {
		memzero_explicit((void *)addr, extent->size);
	} else if (pool->flags & BUDDY_WIPE) {
		/* The extent is marked as freed, so it stays ours while interrupts are back on. */
		buddy_pool_unlock(pool, *flags);
		memzero_explicit((void *)addr, extent->size);
		*flags = buddy_pool_lock(pool);
	}
	erase(pool, arena, addr, extent);
	buddy_pool_give(pool, arena, addr, extent->size);
}

enum buddy_misuse buddy_extent_free(struct buddy_pool *pool, struct buddy_arena *arena,
				    unsigned long addr)
{
	unsigned long flags = buddy_pool_lock(pool);
	struct buddy_extent extent;
	enum buddy_misuse misuse = buddy_extent_inspect(pool, arena, addr, &extent);

	if (!misuse) {
		if (extent.size >= PAGE_SIZE)
			buddy_arena_page(arena, addr)->state = BUDDY_STATE_HELD;
		put_locked(pool, arena, addr, &extent, &flags);
	}
	buddy_pool_unlock(pool, flags);
	return misuse;
}

/* Drop a mapping's reference. */
void buddy_extent_put(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr)
{
	unsigned long flags = buddy_pool_lock(pool);
	struct buddy_extent extent;

	if (buddy_extent_at(pool, arena, addr, &extent))
		put_locked(pool, arena, addr, &extent, &flags);
	buddy_pool_unlock(pool, flags);
}

static bool resize_locked(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
			  size_t requested)
{
	struct buddy_extent old, new;

	if (buddy_extent_inspect(pool, arena, addr, &old))
		return false;
	new = buddy_extent_for(pool, old.owner, requested);
	if (arena->kind == BUDDY_ARENA_DEDICATED) {
		/* Nobody else could use a tail, so keep it, or move out if it is most of it. */
		if (new.size > old.size || new.size <= old.size / 2)
			return false;
		new.size = old.size;
	}
	if (new.size > old.size &&
	    ((new.owner == BUDDY_OWNER_BLOCK && !IS_ALIGNED(addr, new.size)) ||
	     !buddy_pool_claim(pool, arena, addr + old.size, new.size - old.size)))
		return false;

	erase(pool, arena, addr, &old);
	buddy_extent_record(pool, arena, addr, &new);
	if (new.size < old.size)
		buddy_pool_give(pool, arena, addr + new.size, old.size - new.size);
	return true;
}

/* Shrink by splitting, or grow over the free memory above. */
bool buddy_extent_resize(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
			 size_t requested)
{
	unsigned long flags = buddy_pool_lock(pool);
	bool resized = resize_locked(pool, arena, addr, requested);

	buddy_pool_unlock(pool, flags);
	return resized;
}
