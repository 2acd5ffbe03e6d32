// SPDX-License-Identifier: GPL-2.0-only
/*
 * Free pages stay resident while the program may want them again. They go once they
 * have not been needed for a while, or at once after a steep fall; but a program that
 * takes them back straight away is then allowed a fall that steep.
 */
#include <sys/mman.h>

#include "object/layout.h"
#include "pool/pool.h"
#include "process.h"
#include "purge.h"
#include "spares.h"

#define PERIOD		HZ
#define WORTH_A_PURGE	SZ_4M

/* In bytes taken from the trees. These are guesses, and any thread may write them. */
static size_t high;		/* since the last purge */
static size_t recent_high;	/* in this period */
static size_t steep = SZ_32M;
static size_t last_high;	/* before a purge in this period, or 0 */
static u64 period_end;

static size_t taken(const struct buddy_pool *pool)
{
	size_t free = READ_ONCE(pages_of(pool)->free), total = READ_ONCE(pages_of(pool)->total);

	return total - min(free, total);
}

bool purge_is_due(const struct buddy_pool *pool)
{
	size_t now = taken(pool), recent = READ_ONCE(recent_high), most = READ_ONCE(high);
	u64 time;

	if (now > recent) {
		WRITE_ONCE(recent_high, now);
		WRITE_ONCE(high, max(most, now));
		if (READ_ONCE(last_high) && now > READ_ONCE(last_high) / 2)
			WRITE_ONCE(steep, max(READ_ONCE(steep), 2 * READ_ONCE(last_high)));
		return false;
	}
	if (now < most / 2 && most - now > READ_ONCE(steep))
		return true;
	time = shim_now();
	if (time < READ_ONCE(period_end))
		return false;
	/* A whole period with no call was one with no need. */
	if (time >= READ_ONCE(period_end) + PERIOD)
		recent = now;
	WRITE_ONCE(period_end, time + PERIOD);
	WRITE_ONCE(recent_high, now);
	WRITE_ONCE(last_high, 0);
	return most > recent + max_t(size_t, recent / 4, WORTH_A_PURGE);
}

static void drop(const void *start, size_t size)
{
	uintptr_t page = getpagesize(), first = ALIGN((uintptr_t)start, page);
	uintptr_t end = ALIGN_DOWN((uintptr_t)start + size, page);

	if (first < end)
		madvise((void *)first, end - first, MADV_DONTNEED);
}

/* What the tables say of free memory may as well be zeroes. */
static void drop_run(const struct buddy_arena *arena, unsigned long addr, size_t size)
{
	size_t pages = size >> PAGE_SHIFT;
	unsigned long leaf;

	drop((void *)addr, size);
	drop(buddy_side_states(arena, addr), size / BUDDY_SIDE_STRIDE * sizeof(u16));
	drop(buddy_arena_page(arena, addr), pages * sizeof(struct buddy_page));
	for (leaf = ALIGN(addr, BUDDY_LEAF_BYTES); leaf + BUDDY_LEAF_BYTES <= addr + size;
	     leaf += BUDDY_LEAF_BYTES)
		drop(buddy_map_entry(&arena->pool->map, leaf), PAGE_SIZE);
}

static void purge_arena(struct buddy_pages *pages, const struct buddy_arena *arena)
{
	const struct buddy_tree *tree = tree_of(arena);
	unsigned int shift = pages->geometry.unit_shift;
	unsigned long index, end, flags = buddy_pages_lock(pages);

	for (index = tree->first; index < tree->end; index = end + 1) {
		end = buddy_tree_free_until(tree, index, tree->end);
		drop_run(arena, index << shift, (end - index) << shift);
	}
	buddy_pages_unlock(pages, flags);
}

/*
 * Only one large empty arena stays, as the pool's own trim waits for a call that may not come. The
 * small ones stay too, or a new arena would get a lower number than the old, and first fit would
 * prefer its fresh pages.
 */
void purge_after_call(struct buddy_pool *pool)
{
	struct buddy_pages *pages = pages_of(pool);
	size_t spare = READ_ONCE(pages->spare);
	size_t kept = READ_ONCE(pages->grow_size) + LOCKABLE_BYTES;

	if (spare > kept)
		buddy_pages_retire_spares(pages, spare - kept, false);
	if (purge_is_due(pool))
		purge(pool);
}

void purge(struct buddy_pool *pool)
{
	struct buddy_arena *arena;
	int saved = errno;

	WRITE_ONCE(last_high, max(READ_ONCE(last_high), READ_ONCE(high)));
	buddy_pool_shrink(pool);
	mutex_lock(&pages_of(pool)->arenas_lock);
	buddy_for_each_arena(arena, pages_of(pool))
		if (buddy_arena_has_tree(arena))
			purge_arena(pages_of(pool), arena);
	mutex_unlock(&pages_of(pool)->arenas_lock);
	spares_unmap();
	WRITE_ONCE(high, taken(pool));
	WRITE_ONCE(recent_high, taken(pool));
	errno = saved;
}
