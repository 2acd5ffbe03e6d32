// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

#define MEMORY_PAGES	64
#define RANGE(memory, first, pages) \
	(&(const struct buddy_range){ (memory) + PAGES(first), PAGES(pages) })

static struct buddy_pool *region_pool(struct kunit *test, const struct buddy_range *region,
				      unsigned int flags)
{
	return test_pool(test, 0, POOL_ARGS(.flags = flags, .regions = region, .nr_regions = 1));
}

/* A bit for each page of @memory that the pool hands out. */
static u64 pages_on_offer(struct kunit *test, struct buddy_pool *pool, const void *memory)
{
	void *blocks[MEMORY_PAGES + 1];
	unsigned int count = 0;
	u64 pages = 0;

	while (count <= MEMORY_PAGES && (blocks[count] = buddy_block_alloc(pool, PAGE_SIZE,
									   GFP_KERNEL))) {
		size_t page = (size_t)(blocks[count++] - memory) / PAGE_SIZE;

		KUNIT_ASSERT_LT(test, page, MEMORY_PAGES);
		KUNIT_EXPECT_FALSE(test, pages & BIT_ULL(page));
		pages |= BIT_ULL(page);
	}
	while (count)
		buddy_free(pool, blocks[--count]);
	return pages;
}

/* Of regions with a hole, ragged ends and reserved ranges, just the right pages are offered. */
static void holes_and_reserved_ranges_are_skipped(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES));
	const struct buddy_range regions[] = {
		{ memory + PAGES(20), PAGES(12) },
		{ memory + 1, PAGES(10) },
	};
	const struct buddy_range reserved[] = {
		{ memory + PAGES(3) - 1, 2 },
		{ memory + PAGES(8), PAGES(14) },
	};
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.regions = regions, .nr_regions = 2,
							       .reserved = reserved,
							       .nr_reserved = 2));

	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory),
			BIT_ULL(1) | GENMASK_ULL(7, 4) | GENMASK_ULL(31, 22));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, PAGES(15));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).reserved, PAGES(6));

	buddy_free(pool, memory + PAGES(2));
	buddy_free(pool, memory + PAGES(15));
	expect_bad_frees(test, pool, 2);
}

/* In a region that is aligned to a page only, the address is aligned and not the offset. */
static void alignment_is_by_address(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES));
	struct buddy_pool *pool = region_pool(test, RANGE(memory, 1, 31), BUDDY_NO_PERCPU);
	void *ptr = buddy_alloc_aligned(pool, 100, PAGES(16), GFP_KERNEL);

	KUNIT_EXPECT_PTR_EQ(test, ptr, memory + PAGES(16));
	KUNIT_EXPECT_NULL(test, buddy_alloc_aligned(pool, 100, PAGES(16), GFP_KERNEL));
	buddy_free(pool, ptr);
}

/* One region is fragmented, and a larger request succeeds in the next. */
static void fragmented_region_is_passed_over(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES));
	struct buddy_pool *pool = region_pool(test, RANGE(memory, 0, 16), BUDDY_NO_PERCPU);
	struct hoard *hoard = test_hoard(test, pool, 17);
	size_t i;

	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 16);
	for (i = 0; i < 16; i += 2)
		hoard_drop(hoard, i);
	KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 32, 2), NULL, 0), 0);
	hoard_add(hoard, must_block(test, pool, PAGES(2)));
	KUNIT_EXPECT_PTR_EQ(test, hoard->items[16], memory + PAGES(32));
}

/* A region is added to an empty pool, refuses to go while in use, and goes once idle. */
static void regions_come_and_go(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES)), *ptr;
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_REGIONS));

	KUNIT_EXPECT_NULL(test, buddy_alloc(pool, 100, GFP_KERNEL));
	KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 0, 8),
						    RANGE(memory, 7, 1), 1), 0);
	ptr = must_alloc(test, pool, 100);
	KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 8, 4), NULL, 0), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_remove_region(pool, RANGE(memory, 0, 8)), -EBUSY);
	buddy_free(pool, ptr);
	KUNIT_EXPECT_EQ(test, buddy_pool_remove_region(pool, RANGE(memory, 0, 8)), 0);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).reserved, 0);
	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory), GENMASK_ULL(11, 8));
}

/* Overlapping, empty, wrapping and unknown regions are refused, and change nothing. */
static void bad_regions_are_refused(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES));
	struct buddy_pool *pool = region_pool(test, RANGE(memory, 8, 8), 0);
	struct buddy_pool *fixed = test_pool(test, PAGE_SIZE, NULL);
	const struct buddy_range invalid[] = {
		{ memory, 0 }, { memory + 1, PAGE_SIZE }, { memory, SIZE_MAX },
		{ (void *)-PAGE_SIZE, PAGES(4) },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(invalid); i++)
		KUNIT_EXPECT_EQ(test, buddy_pool_add_region(pool, &invalid[i], NULL, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 0, 9), NULL, 0), -EEXIST);
	KUNIT_EXPECT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 9, 1), NULL, 0), -EEXIST);
	KUNIT_EXPECT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 0, 32), NULL, 0), -EEXIST);
	KUNIT_EXPECT_EQ(test, buddy_pool_remove_region(pool, RANGE(memory, 8, 4)), -ENOENT);
	KUNIT_EXPECT_EQ(test, buddy_pool_remove_region(pool, RANGE(memory, 32, 8)), -ENOENT);
	KUNIT_EXPECT_EQ(test, buddy_pool_add_region(fixed, RANGE(memory, 0, 4), NULL, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory), GENMASK_ULL(15, 8));
}

/* Ranges reserved on a live pool may overlap, and a page returns with the last of them. */
static void reservations_nest(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES));
	struct buddy_pool *pool = region_pool(test, RANGE(memory, 0, 16), 0);

	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory), 0xffff);
	KUNIT_EXPECT_EQ(test, buddy_pool_reserve(pool, RANGE(memory, 0, 8)), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_reserve(pool, RANGE(memory, 4, 8)), 0);
	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory), 0xf000);
	KUNIT_EXPECT_EQ(test, buddy_pool_unreserve(pool, RANGE(memory, 0, 8)), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_unreserve(pool, RANGE(memory, 0, 8)), -ENOENT);
	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory), 0xf00f);
	KUNIT_EXPECT_EQ(test, buddy_pool_unreserve(pool, RANGE(memory, 4, 8)), 0);
	buddy_free(pool, must_block(test, pool, PAGES(16)));
}

/* A range over two regions meets a live block in the second, and nothing is reserved. */
static void failed_reservation_changes_nothing(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(MEMORY_PAGES)), *block;
	struct buddy_pool *pool = region_pool(test, RANGE(memory, 0, 4), BUDDY_NO_PERCPU);

	KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 8, 5), NULL, 0), 0);
	block = must_block(test, pool, PAGE_SIZE);
	KUNIT_EXPECT_PTR_EQ(test, block, memory + PAGES(12));
	KUNIT_EXPECT_EQ(test, buddy_pool_reserve(pool, RANGE(memory, 2, 20)), -EBUSY);
	KUNIT_EXPECT_EQ(test, buddy_pool_reserve(pool, RANGE(memory, 4, 4)), -ENOENT);
	KUNIT_EXPECT_EQ(test, pages_on_offer(test, pool, memory), 0x0f0f);
	buddy_free(pool, block);
}

static void use_every_kind(struct kunit *test, struct buddy_pool *pool)
{
	struct buddy_cache *cache = test_cache(test, pool, 24, NULL);
	struct hoard *hoard = test_hoard(test, pool, 400);
	size_t size;

	for (size = 1; size < PAGES(6); size *= 3) {
		hoard_add(hoard, must_alloc(test, pool, size));
		hoard_add(hoard, must_block(test, pool, size));
	}
	KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 400);
	expect_disjoint(test, hoard);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
	hoard_free(hoard);
	finish_cache(test, cache);
}

/* Slabs, heap and blocks come and go over a patterned region, and no byte of it changes. */
static void memory_is_not_written(struct kunit *test)
{
	void *memory = memset(test_memory(test, PAGES(MEMORY_PAGES)), 0x5a, PAGES(MEMORY_PAGES));
	struct buddy_pool *pool = region_pool(test, RANGE(memory, 0, MEMORY_PAGES), 0);

	use_every_kind(test, pool);
	finish_pool(test, pool);
	KUNIT_EXPECT_TRUE(test, is_filled(memory, 0x5a, PAGES(MEMORY_PAGES)));
}

/* A region need not be mapped at all: any access to this one would fault. */
static void memory_is_not_read(struct kunit *test)
{
	void *nowhere = (void *)PAGES(MEMORY_PAGES);
	struct buddy_pool *pool = region_pool(test, RANGE(nowhere, 0, MEMORY_PAGES), 0);

	use_every_kind(test, pool);
	KUNIT_EXPECT_EQ(test, buddy_phys_addr(pool, nowhere), BUDDY_PHYS_ERROR);
}

/* Self-hosted tables step over a reserved range, and survive all else being overwritten. */
static void self_hosted_tables_are_safe(struct kunit *test)
{
	void *memory = memset(test_memory(test, PAGES(MEMORY_PAGES)), 0x5a, PAGES(MEMORY_PAGES));
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_SELF_HOSTED));
	struct hoard *hoard = test_hoard(test, pool, MEMORY_PAGES);
	size_t i;

	KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, RANGE(memory, 0, MEMORY_PAGES),
						    RANGE(memory, 0, 2), 1), 0);
	KUNIT_EXPECT_FALSE(test, is_filled(memory + PAGES(2), 0x5a, PAGE_SIZE));
	/* The tables take between a 32nd and a 21st of the 64 pages. */
	KUNIT_EXPECT_EQ(test, pool_stats(pool).reserved, PAGES(2 + 3));
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), MEMORY_PAGES - 5);
	for (i = 0; i < hoard->count; i++)
		memset(hoard->items[i], 0xff, PAGE_SIZE);
	hoard_free(hoard);
	use_every_kind(test, pool);
	KUNIT_EXPECT_TRUE(test, is_filled(memory, 0x5a, PAGES(2)));
	KUNIT_EXPECT_EQ(test, buddy_pool_unreserve(pool, RANGE(memory, 2, 1)), -ENOENT);
	KUNIT_EXPECT_EQ(test, buddy_pool_remove_region(pool, RANGE(memory, 0, MEMORY_PAGES)), 0);
}

/* A self-hosted region that is all reserved has no room for its tables. */
static void self_hosted_tables_must_fit(struct kunit *test)
{
	void *memory = test_memory(test, PAGES(4));
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_SELF_HOSTED));
	const struct buddy_range *all = RANGE(memory, 0, 4);

	KUNIT_EXPECT_EQ(test, buddy_pool_add_region(pool, all, all, 1), -ENOSPC);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(holes_and_reserved_ranges_are_skipped),
	KUNIT_CASE(alignment_is_by_address),
	KUNIT_CASE(fragmented_region_is_passed_over),
	KUNIT_CASE(regions_come_and_go),
	KUNIT_CASE(bad_regions_are_refused),
	KUNIT_CASE(reservations_nest),
	KUNIT_CASE(failed_reservation_changes_nothing),
	KUNIT_CASE(memory_is_not_written),
	KUNIT_CASE(memory_is_not_read),
	KUNIT_CASE(self_hosted_tables_are_safe),
	KUNIT_CASE(self_hosted_tables_must_fit),
	{}
};

BUDDY_SUITE("buddy_region");
