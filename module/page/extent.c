// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>
#include <linux/string.h>

#include "page/extent.h"

/* What @owner is granted for a request of 1 to BUDDY_MAX_SIZE bytes. */
struct buddy_extent buddy_extent_for(const struct buddy_pages *pages, enum buddy_owner owner,
				     size_t requested)
{
	struct buddy_extent extent = { .owner = owner, .requested = requested };

	if (owner == BUDDY_OWNER_SPAN)
		extent.size = ALIGN(requested, pages->geometry.grain);
	else if (owner == BUDDY_OWNER_USER)
		extent.size = roundup_pow_of_two(max(requested, pages->geometry.grain));
	else
		extent.size = roundup_pow_of_two(max(requested, buddy_pages_unit(pages)));
	return extent;
}

static struct buddy_subpage *subpage_at(const struct buddy_pages *pages,
					const struct buddy_arena *arena, unsigned long addr)
{
	return &tables_of(arena)->subpages[(addr - arena->run.start) >> pages->geometry.unit_shift];
}

/* Enter memory that was just taken in the descriptors and the accounts. */
void buddy_extent_record(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			 const struct buddy_extent *extent)
{
	struct buddy_page *page = buddy_arena_page(arena, addr);

	lockdep_assert_held(&pages->lock);
	pages->nr_extents++;
	pages->extent_bytes += extent->size;
	pages->extent_requested += extent->requested;
	if (extent->size < PAGE_SIZE) {
		*subpage_at(pages, arena, addr) = (struct buddy_subpage){ extent->requested };
		return;
	}
	page->size = extent->size;
	page->requested = extent->requested;
	page->freed = false;
	page->deferred = 0;
	page->refs = 1;
	WRITE_ONCE(page->owner, extent->owner);
}

static void erase(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		  const struct buddy_extent *extent)
{
	pages->nr_extents--;
	pages->extent_bytes -= extent->size;
	pages->extent_requested -= extent->requested;
	if (extent->size < PAGE_SIZE)
		*subpage_at(pages, arena, addr) = (struct buddy_subpage){};
	else
		WRITE_ONCE(buddy_arena_page(arena, addr)->owner, BUDDY_OWNER_NONE);
}

/* Whether an extent starts at @addr, live or waiting for its last reference. */
bool buddy_extent_at(const struct buddy_pages *pages, const struct buddy_arena *arena,
		     unsigned long addr, struct buddy_extent *extent)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);

	lockdep_assert_held(&pages->lock);
	if (page->owner >= BUDDY_OWNER_BLOCK && page->owner <= BUDDY_OWNER_USER) {
		*extent = (struct buddy_extent){ page->owner, page->size, page->requested };
		return addr == buddy_page_address(arena, page);
	}
	if (!buddy_arena_has_tree(arena) || !tables_of(arena)->subpages ||
	    !IS_ALIGNED(addr, buddy_pages_unit(pages)) ||
	    !subpage_at(pages, arena, addr)->requested)
		return false;
	*extent = buddy_extent_for(pages, BUDDY_OWNER_BLOCK,
				   subpage_at(pages, arena, addr)->requested);
	return true;
}

static unsigned int deferral_of(const struct buddy_pages *pages, const struct buddy_arena *arena,
				unsigned long addr, const struct buddy_extent *extent)
{
	return extent->size < PAGE_SIZE ? subpage_at(pages, arena, addr)->deferred :
					  buddy_arena_page(arena, addr)->deferred;
}

static void set_deferral(const struct buddy_pages *pages, const struct buddy_arena *arena,
			 unsigned long addr, const struct buddy_extent *extent,
			 unsigned int deferred)
{
	if (extent->size < PAGE_SIZE)
		subpage_at(pages, arena, addr)->deferred = deferred;
	else
		buddy_arena_page(arena, addr)->deferred = deferred;
}

static bool is_free(const struct buddy_pages *pages, const struct buddy_arena *arena,
		    unsigned long addr)
{
	if (!buddy_arena_has_tree(arena))
		return arena->state == BUDDY_ARENA_RETIRED;
	return buddy_tree_covering(tree_of(arena), buddy_arena_skewed(arena, addr) >>
						   pages->geometry.unit_shift) >= 0;
}

/* Find the live extent at @addr, or tell what is wrong with the address. */
enum buddy_misuse buddy_extent_inspect(const struct buddy_pages *pages,
				       const struct buddy_arena *arena, unsigned long addr,
				       struct buddy_extent *extent)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);

	if (buddy_extent_at(pages, arena, addr, extent))
		return (extent->size >= PAGE_SIZE && page->freed) ||
		       deferral_of(pages, arena, addr, extent) ?
		       BUDDY_DOUBLE_FREE : BUDDY_NO_MISUSE;
	/* An object's slab may have been released since its first free. */
	return IS_ALIGNED(addr, sizeof(long)) && is_free(pages, arena, addr) ?
	       BUDDY_DOUBLE_FREE : BUDDY_INTERIOR_POINTER;
}

void *buddy_extent_alloc(struct buddy_pages *pages, const struct buddy_extent *extent,
			 const struct buddy_need *need)
{
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_place place = buddy_pages_search(pages, need, &flags);

	if (place.arena) {
		buddy_extent_record(pages, place.arena, place.addr, extent);
		pages->allocs++;
	}
	buddy_pages_unlock(pages, flags);
	return (void *)place.addr;
}

/* Drop a reference, and give the memory back after the last. */
static void put_locked(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		       const struct buddy_extent *extent, unsigned long *flags)
	__must_hold(&pages->lock)
{
	bool subpage = extent->size < PAGE_SIZE;

	if (!subpage && --buddy_arena_page(arena, addr)->refs)
		return;
	if (pages->wipes && subpage) {
		buddy_fill((void *)addr, 0, extent->size);
	} else if (pages->wipes) {
		/* The extent is marked as freed, so it stays ours while interrupts are back on. */
		atomic_inc(&pages->wiping);
		buddy_pages_unlock(pages, *flags);
		buddy_fill((void *)addr, 0, extent->size);
		*flags = buddy_pages_lock(pages);
		atomic_dec(&pages->wiping);
	}
	erase(pages, arena, addr, extent);
	buddy_pages_give(pages, arena, addr, extent->size);
}

enum buddy_misuse buddy_extent_free(struct buddy_pages *pages, struct buddy_arena *arena,
				    unsigned long addr)
{
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_extent extent;
	enum buddy_misuse misuse = buddy_extent_inspect(pages, arena, addr, &extent);

	if (!misuse) {
		if (extent.size >= PAGE_SIZE)
			buddy_arena_page(arena, addr)->freed = true;
		put_locked(pages, arena, addr, &extent, &flags);
	}
	buddy_pages_unlock(pages, flags);
	return misuse;
}

/* If another free has got there first, there is no mark, and the sweep reports that. */
void buddy_extent_defer(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			unsigned int parity)
{
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_extent extent;

	if (!buddy_extent_inspect(pages, arena, addr, &extent))
		set_deferral(pages, arena, addr, &extent, parity + 1);
	buddy_pages_unlock(pages, flags);
}

unsigned int buddy_extents_revive(struct buddy_pages *pages, struct buddy_arena *arena,
				  unsigned int parity, unsigned long *from, unsigned long *extents,
				  unsigned int most)
{
	unsigned long at = *from, end = (at & PAGE_MASK) + PAGE_SIZE;
	size_t step = min_t(size_t, buddy_pages_unit(pages), PAGE_SIZE);
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_extent extent;
	unsigned int count = 0;

	for (; at != end && count < most; at += step) {
		if (!buddy_arena_holds(arena, at) || !buddy_extent_at(pages, arena, at, &extent) ||
		    deferral_of(pages, arena, at, &extent) != parity + 1)
			continue;
		set_deferral(pages, arena, at, &extent, 0);
		extents[count++] = at;
	}
	buddy_pages_unlock(pages, flags);
	*from = at;
	return count;
}

/* Drop a mapping's reference. */
void buddy_extent_put(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr)
{
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_extent extent;

	if (buddy_extent_at(pages, arena, addr, &extent))
		put_locked(pages, arena, addr, &extent, &flags);
	buddy_pages_unlock(pages, flags);
}

/* Such an extent fills its arena, so it shrinks only with that. */
static bool resize_alone(struct buddy_pages *pages, struct buddy_arena *arena,
			 const struct buddy_extent *old, struct buddy_extent *new, bool must_stay)
{
	bool divisible = pages->source->divisible;

	if (new->size > old->size)
		return false;
	/* A move gives back more: the arena itself, or a tail that cannot be cut off. */
	if (!must_stay && new->size <= old->size / 2 &&
	    (!divisible || new->size <= pages->grow_size / 2))
		return false;
	new->size = divisible ? max(new->size, pages->geometry.grain) : old->size;
	erase(pages, arena, arena->run.start, old);
	buddy_extent_record(pages, arena, arena->run.start, new);
	if (new->size < old->size)
		buddy_pages_truncate(pages, arena, new->size);
	return true;
}

static bool resize_locked(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			  size_t requested, bool must_stay)
{
	struct buddy_extent old, new;

	if (buddy_extent_inspect(pages, arena, addr, &old))
		return false;
	new = buddy_extent_for(pages, old.owner, requested);
	if (arena->kind == BUDDY_ARENA_EXTENT)
		return resize_alone(pages, arena, &old, &new, must_stay);
	if (new.size > old.size &&
	    ((new.owner == BUDDY_OWNER_BLOCK &&
	      !IS_ALIGNED(buddy_arena_skewed(arena, addr), new.size)) ||
	     !buddy_pages_claim(pages, arena, addr + old.size, new.size - old.size)))
		return false;

	erase(pages, arena, addr, &old);
	buddy_extent_record(pages, arena, addr, &new);
	if (new.size < old.size)
		buddy_pages_give(pages, arena, addr + new.size, old.size - new.size);
	return true;
}

/* Shrink by splitting, or grow over the free memory above. */
bool buddy_extent_resize(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
			 size_t requested, bool must_stay)
{
	unsigned long flags = buddy_pages_lock(pages);
	bool resized = resize_locked(pages, arena, addr, requested, must_stay);

	buddy_pages_unlock(pages, flags);
	return resized;
}
