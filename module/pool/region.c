// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pools over the caller's own memory. A region is an arena. A range that the
 * caller reserves is excluded from its tree a grain at a time, and each grain
 * counts the ranges that cover it, so that they may overlap.
 */
#include <linux/sched.h>
#include <linux/sched/mm.h>
#include <linux/string.h>

#include "pool/reclaim.h"

struct bounds {
	unsigned long start;
	unsigned long end;
};

static bool is_sane(const struct buddy_pool *pool, const struct buddy_range *range)
{
	unsigned long end;

	return range && range->size && range->size <= BUDDY_MAX_SIZE &&
	       !check_add_overflow((unsigned long)range->start,
				   (unsigned long)(range->size + pages_of(pool)->geometry.grain),
				   &end);
}

/* The whole grains in a range. The first of the address space would pass for NULL. */
static struct bounds inward(const struct buddy_pool *pool, const struct buddy_range *range)
{
	unsigned long start = (unsigned long)range->start, grain = pages_of(pool)->geometry.grain;

	return (struct bounds){ ALIGN(start ?: 1, grain), ALIGN_DOWN(start + range->size, grain) };
}

/* The grains of @arena that a range touches. */
static struct bounds outward(const struct buddy_pool *pool, const struct buddy_arena *arena,
			     const struct buddy_range *range)
{
	unsigned long start = (unsigned long)range->start, grain = pages_of(pool)->geometry.grain;

	return (struct bounds){ max(ALIGN_DOWN(start, grain), arena->run.start),
				min(ALIGN(start + range->size, grain), buddy_arena_end(arena)) };
}

static bool exclude_grain(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
			  enum buddy_owner owner)
{
	struct buddy_page *page = buddy_arena_page(arena, addr);
	size_t grain = pages_of(pool)->geometry.grain;
	unsigned long flags = buddy_pages_lock(pages_of(pool));
	size_t peak = pages_of(pool)->peak;
	bool excluded = page->owner == owner;

	if (excluded) {
		page->refs++;
	} else if (buddy_pages_claim(pages_of(pool), arena, addr, grain)) {
		WRITE_ONCE(page->owner, owner);
		page->refs = 1;
		tables_of(arena)->excluded += grain;
		pages_of(pool)->excluded += grain;
		pages_of(pool)->total -= grain;
		pages_of(pool)->peak = peak;
		excluded = true;
	}
	buddy_pages_unlock(pages_of(pool), flags);
	cond_resched();
	return excluded;
}

static void readmit_grain(struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr)
{
	struct buddy_page *page = buddy_arena_page(arena, addr);
	size_t grain = pages_of(pool)->geometry.grain;
	unsigned long flags = buddy_pages_lock(pages_of(pool));

	if (!--page->refs) {
		WRITE_ONCE(page->owner, BUDDY_OWNER_NONE);
		tables_of(arena)->excluded -= grain;
		pages_of(pool)->excluded -= grain;
		pages_of(pool)->total += grain;
		buddy_pages_give(pages_of(pool), arena, addr, grain);
	}
	buddy_pages_unlock(pages_of(pool), flags);
	cond_resched();
}

static void readmit_in(struct buddy_pool *pool, struct buddy_arena *arena, struct bounds bounds)
{
	for (; bounds.start < bounds.end; bounds.start += pages_of(pool)->geometry.grain)
		readmit_grain(pool, arena, bounds.start);
}

/* All of @bounds, or none. */
static bool exclude_in(struct buddy_pool *pool, struct buddy_arena *arena, struct bounds bounds,
		       enum buddy_owner owner)
{
	unsigned long addr;

	for (addr = bounds.start; addr < bounds.end; addr += pages_of(pool)->geometry.grain) {
		if (exclude_grain(pool, arena, addr, owner))
			continue;
		readmit_in(pool, arena, (struct bounds){ bounds.start, addr });
		return false;
	}
	return true;
}

/*
 * The startup allocator: before the arena has a tree, find the lowest place for
 * its tables that no reserved range touches. Empty bounds if there is none.
 */
static struct bounds carve(const struct buddy_pool *pool, const struct buddy_arena *arena,
			   const struct buddy_range *reserved, unsigned int nr_reserved)
{
	size_t size = ALIGN(tables_of(arena)->bytes, pages_of(pool)->geometry.grain);
	unsigned long start = arena->run.start;
	unsigned int i = 0;

	while (i < nr_reserved) {
		struct bounds taken = outward(pool, arena, &reserved[i++]);

		if (taken.start < start + size && taken.end > start) {
			start = taken.end;
			i = 0;
		}
	}
	return size <= buddy_arena_end(arena) - start ? (struct bounds){ start, start + size } :
							(struct bounds){};
}

static bool overlaps(struct buddy_pool *pool, const struct buddy_run *run)
{
	const struct buddy_arena *arena;

	buddy_for_each_arena(arena, pages_of(pool))
		if (run->start < buddy_arena_end(arena) &&
		    arena->run.start < run->start + run->size)
			return true;
	return false;
}

/* Set up the tables of an arena that is not yet the pool's. */
static int build(struct buddy_pool *pool, struct buddy_arena *arena,
		 const struct buddy_range *reserved, unsigned int nr_reserved,
		 struct bounds *tables)
{
	if (overlaps(pool, &arena->run))
		return -EEXIST;
	if (buddy_pool_flags(pool) & BUDDY_SELF_HOSTED) {
		*tables = carve(pool, arena, reserved, nr_reserved);
		if (!tables->start)
			return -ENOSPC;
		memset((void *)tables->start, 0, tables_of(arena)->bytes);
	}
	return buddy_arena_build(arena, &pages_of(pool)->geometry, (void *)tables->start,
				 GFP_KERNEL);
}

/* Takes @arena over, also after an error. */
static int add_arena(struct buddy_pool *pool, struct buddy_arena *arena,
		     const struct buddy_range *reserved, unsigned int nr_reserved)
{
	struct bounds tables = {};
	int err = build(pool, arena, reserved, nr_reserved, &tables);
	unsigned long flags;
	unsigned int i;

	if (err) {
		buddy_arena_destroy(arena);
		return err;
	}
	err = buddy_pages_attach(pages_of(pool), arena, GFP_KERNEL, &flags);
	buddy_pages_unlock(pages_of(pool), flags);
	if (err) {
		buddy_pages_release_locked(pages_of(pool));
		return err;
	}

	/* Nobody else can take from the arena until it is listed, so none of these fails. */
	exclude_in(pool, arena, tables, BUDDY_OWNER_TABLES);
	for (i = 0; i < nr_reserved; i++)
		exclude_in(pool, arena, outward(pool, arena, &reserved[i]), BUDDY_OWNER_EXCLUDED);
	flags = buddy_pages_lock(pages_of(pool));
	buddy_pages_list(pages_of(pool), arena);
	buddy_pages_unlock(pages_of(pool), flags);
	return 0;
}

static int refuse(const struct buddy_pool *pool, int err, const char *why)
{
	pr_err("pool %s: cannot add a region: %s\n", buddy_pool_name(pool), why);
	return err;
}

/* With @bus, the device's address of the region's first byte. */
static int add_region(struct buddy_pool *pool, const struct buddy_range *region,
		      const struct buddy_range *reserved, unsigned int nr_reserved,
		      const dma_addr_t *bus)
{
	struct buddy_run run = { .node = NUMA_NO_NODE };
	struct buddy_arena *arena;
	struct bounds bounds;
	unsigned int noio, i;
	int err;

	if (!(buddy_pool_flags(pool) & BUDDY_REGIONS))
		return refuse(pool, -EINVAL, "it is no pool of regions");
	for (i = 0; i <= nr_reserved; i++)
		if (!is_sane(pool, i ? &reserved[i - 1] : region))
			return refuse(pool, -EINVAL, "a range is empty, or wraps around");
	bounds = inward(pool, region);
	if (bounds.start >= bounds.end)
		return refuse(pool, -EINVAL, "it holds no whole page or smallest block");

	run.start = bounds.start;
	run.size = bounds.end - bounds.start;
	if (bus) {
		/* The highest address of all means an error. */
		if (*bus + region->size <= *bus)
			return refuse(pool, -EINVAL, "its bus addresses wrap around");
		run.mapping = BUDDY_MAPPED_BY_CALLER;
		run.dma = *bus + (run.start - (unsigned long)region->start);
	}
	arena = buddy_arena_new(BUDDY_ARENA_REGION, 0, NUMA_NO_NODE, GFP_KERNEL);
	if (!arena)
		return refuse(pool, -ENOMEM, "out of kernel memory");
	buddy_arena_plan(arena, &pages_of(pool)->geometry, &run);
	mutex_lock(&pages_of(pool)->arenas_lock);
	/* To lockdep this mutex is that of a growing pool, which reclaim may wait for. */
	noio = memalloc_noio_save();
	err = add_arena(pool, arena, reserved, nr_reserved);
	memalloc_noio_restore(noio);
	mutex_unlock(&pages_of(pool)->arenas_lock);
	if (!err) {
		/* With too few the pool is slower, and no worse. */
		buddy_magazines_provide(&pool->objects);
		return 0;
	}
	return refuse(pool, err,
		      err == -EEXIST ? "it overlaps another" :
		      err == -ENOSPC ? "its tables do not fit in it" :
				       "out of kernel memory");
}

int buddy_pool_add_region(struct buddy_pool *pool, const struct buddy_range *region,
			  const struct buddy_range *reserved, unsigned int nr_reserved)
{
	return add_region(pool, region, reserved, nr_reserved, NULL);
}
EXPORT_SYMBOL_GPL(buddy_pool_add_region);

int buddy_pool_add_bus_region(struct buddy_pool *pool, const struct buddy_range *region,
			      dma_addr_t bus)
{
	return add_region(pool, region, NULL, 0, &bus);
}
EXPORT_SYMBOL_GPL(buddy_pool_add_bus_region);

static int remove_locked(struct buddy_pool *pool, const struct buddy_range *region)
{
	struct bounds bounds = inward(pool, region);
	struct buddy_arena *arena;
	unsigned long flags;
	bool empty;

	rcu_read_lock();
	arena = buddy_pages_find(pages_of(pool), bounds.start);
	rcu_read_unlock();
	if (!arena || arena->run.start != bounds.start || buddy_arena_end(arena) != bounds.end)
		return -ENOENT;
	flags = buddy_pages_lock(pages_of(pool));
	empty = buddy_arena_is_empty(arena);
	if (empty)
		buddy_pages_retire(pages_of(pool), arena);
	buddy_pages_unlock(pages_of(pool), flags);
	buddy_pages_release_locked(pages_of(pool));
	return empty ? 0 : -EBUSY;
}

static int exclude_locked(struct buddy_pool *pool, const struct buddy_range *range)
{
	struct buddy_arena *arena, *done;
	int err = -ENOENT;

	buddy_for_each_arena(arena, pages_of(pool)) {
		struct bounds bounds = outward(pool, arena, range);

		if (!exclude_in(pool, arena, bounds, BUDDY_OWNER_EXCLUDED))
			break;
		if (bounds.start < bounds.end)
			err = 0;
	}
	if (!arena)
		return err;
	buddy_for_each_arena(done, pages_of(pool))
		if (done->number < arena->number)
			readmit_in(pool, done, outward(pool, done, range));
	return -EBUSY;
}

static int readmit_locked(struct buddy_pool *pool, const struct buddy_range *range)
{
	struct buddy_arena *arena;
	int err = -ENOENT;

	buddy_for_each_arena(arena, pages_of(pool)) {
		struct bounds bounds = outward(pool, arena, range);

		for (; bounds.start < bounds.end; bounds.start += pages_of(pool)->geometry.grain) {
			if (READ_ONCE(buddy_arena_page(arena, bounds.start)->owner) !=
			    BUDDY_OWNER_EXCLUDED)
				return -ENOENT;
			err = 0;
		}
	}
	buddy_for_each_arena(arena, pages_of(pool))
		readmit_in(pool, arena, outward(pool, arena, range));
	return err;
}

/* Run @change with nothing idle in the way, and no arena coming or going. */
static int change_regions(struct buddy_pool *pool, const struct buddy_range *range,
			  int (*change)(struct buddy_pool *pool, const struct buddy_range *range))
{
	int err;

	if (!(buddy_pool_flags(pool) & BUDDY_REGIONS) || !is_sane(pool, range))
		return -EINVAL;
	buddy_drain_begin(pool, NULL);
	mutex_lock(&pages_of(pool)->arenas_lock);
	err = change(pool, range);
	mutex_unlock(&pages_of(pool)->arenas_lock);
	buddy_cpu_caches_open(&pool->objects);
	return err;
}

int buddy_pool_remove_region(struct buddy_pool *pool, const struct buddy_range *region)
{
	return change_regions(pool, region, remove_locked);
}
EXPORT_SYMBOL_GPL(buddy_pool_remove_region);

int buddy_pool_reserve(struct buddy_pool *pool, const struct buddy_range *range)
{
	return change_regions(pool, range, exclude_locked);
}
EXPORT_SYMBOL_GPL(buddy_pool_reserve);

int buddy_pool_unreserve(struct buddy_pool *pool, const struct buddy_range *range)
{
	return change_regions(pool, range, readmit_locked);
}
EXPORT_SYMBOL_GPL(buddy_pool_unreserve);
