// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>

#include "supply.h"

/* The first and last size of every class get what buddy_size_roundup() foretells. */
static void classes_grant_what_roundup_says(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	size_t size, granted;

	for (size = 1; size <= SZ_64K; size = granted + 1) {
		void *first = must_alloc(test, pool, size), *last;

		granted = buddy_size_roundup(pool, size);
		KUNIT_ASSERT_GE(test, granted, size);
		KUNIT_EXPECT_LE(test, granted, size + max_t(size_t, size / 4, 16) +
				(size > SZ_16K ? PAGE_SIZE : 0));
		last = must_alloc(test, pool, granted);
		KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, first), granted);
		KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, last), granted);
		KUNIT_EXPECT_TRUE(test, is_aligned(first, 16) && is_aligned(last, 16));
		buddy_free(pool, memset(first, 0xff, granted));
		buddy_free(pool, memset(last, 0xff, granted));
	}
}

static void expect_roundup_agrees(struct kunit *test, struct buddy_pool *pool, size_t size)
{
	size_t granted = buddy_size_roundup(pool, size);
	void *ptr = buddy_alloc(pool, size, GFP_KERNEL);

	KUNIT_ASSERT_EQ_MSG(test, buddy_usable_size(pool, ptr), granted, "for %zu", size);
	KUNIT_ASSERT_EQ_MSG(test, buddy_size_roundup(pool, granted), granted, "for %zu", size);
	buddy_free(pool, ptr);
}

/* Under any geometry it says what is granted, or 0 for what is refused, and says it again. */
static void roundup_agrees_under_any_geometry(struct kunit *test)
{
	unsigned int round, i;

	for (round = 0; round < 60; round++) {
		struct buddy_pool_args args = { .flags = BUDDY_CONTIGUOUS };
		size_t size = PAGES(1 + random_below(test, 2 << random_below(test, 7)));
		struct buddy_pool *pool;

		args.flags |= random_below(test, 2) ? 0 : BIT(random_below(test, 2));
		args.min_block = 16 << random_below(test, 13);
		args.max_block =
			random_below(test, 3) ? args.min_block << random_below(test, 12) : 0;
		args.max_size = random_below(test, 4) ? 0 : SZ_4M;
		pool = adopt_pool(test, buddy_pool_create("kunit-roundup", size, &args));
		for (i = 0; i < 40; i++)
			expect_roundup_agrees(test, pool,
					      random_below(test, 16 << random_below(test, 15)));
		finish_pool(test, pool);
	}
}

/* As with kmalloc(), a power of two up to a page is aligned to itself. */
static void powers_of_two_are_aligned(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 9);
	size_t size, i;

	for (size = 16; size <= PAGE_SIZE; size *= 2) {
		KUNIT_ASSERT_EQ(test, hoard_heap(hoard, size, GFP_KERNEL), 9);
		for (i = 0; i < hoard->count; i++)
			KUNIT_EXPECT_TRUE(test, is_aligned(hoard->items[i], size));
		hoard_free(hoard);
	}
}

/* Small, odd and large sizes are asked for at each alignment up to 256 KiB. */
static void any_alignment_works(struct kunit *test)
{
	static const size_t sizes[] = { 1, 40, 40, 200, 200, 1100, 1100, 5000, 20000 };
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct hoard *hoard = test_hoard(test, pool, ARRAY_SIZE(sizes));
	size_t align, i;

	for (align = 1; align <= SZ_256K; align *= 2) {
		for (i = 0; i < ARRAY_SIZE(sizes); i++) {
			void *ptr = buddy_alloc_aligned(pool, sizes[i], align, GFP_KERNEL);

			KUNIT_ASSERT_TRUE(test, hoard_add(hoard, ptr));
			KUNIT_EXPECT_TRUE_MSG(test, is_aligned(ptr, align), "%zu at %zu", sizes[i],
					      align);
			KUNIT_EXPECT_GE(test, buddy_usable_size(pool, ptr), sizes[i]);
		}
		expect_disjoint(test, hoard);
		hoard_free(hoard);
	}
}

/* An alignment that is no power of two, or beyond any pool, gets NULL. */
static void bad_alignment_is_refused(struct kunit *test)
{
	static const size_t aligns[] = { 0, 3, 48, PAGES(3), SIZE_MAX, SIZE_MAX / 2 + 1 };
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(aligns); i++)
		KUNIT_EXPECT_NULL(test, buddy_alloc_aligned(pool, 64, aligns[i], GFP_KERNEL));
}

/* Two pages at a 64-page alignment are taken again and again; the gaps stay usable. */
static void aligned_requests_leave_gaps_usable(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(256), 0);
	struct hoard *aligned = test_hoard(test, pool, 5), *rest = test_hoard(test, pool, 256);

	while (hoard_add(aligned, buddy_alloc_aligned(pool, PAGES(2), PAGES(64), GFP_KERNEL)))
		;
	KUNIT_EXPECT_EQ(test, aligned->count, 4);
	KUNIT_EXPECT_EQ(test, hoard_blocks(rest, PAGE_SIZE, GFP_KERNEL), 256 - 4 * 2);
}

/* Each is a slab of its own, which need not start where a block of four pages would. */
static void objects_of_three_pages_lie_side_by_side(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(256), NULL);
	struct hoard *hoard = test_hoard(test, pool, 256);

	KUNIT_EXPECT_EQ(test, hoard_heap(hoard, PAGES(3), GFP_ATOMIC), 256 / 3);
}

/* No class serves what is too large for an extent. */
static void classes_end_at_max_block(struct kunit *test)
{
	size_t most, size;

	for (most = PAGE_SIZE; most <= PAGES(4); most *= 2) {
		struct buddy_pool *pool = test_pool(test, SZ_1M, POOL_ARGS(.max_block = most));

		KUNIT_EXPECT_EQ(test, buddy_size_roundup(pool, most), most);
		for (size = most + 1; size <= PAGES(5); size += 256)
			KUNIT_ASSERT_NULL(test, buddy_alloc(pool, size, GFP_KERNEL));
	}
}

/* Dirty memory is freed and asked for again with __GFP_ZERO, on the fast and the slow path. */
static void zeroing_covers_usable_size(struct kunit *test)
{
	struct supply supply = test_supply(test, PAGES(256), 0);
	unsigned int round;

	for (round = 0; round < 3; round++) {
		void *ptr = supply_alloc(&supply, GFP_KERNEL | __GFP_ZERO);
		size_t size = buddy_usable_size(supply.pool, ptr);

		KUNIT_ASSERT_GE(test, size, supply.size);
		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0, size));
		supply_free(&supply, memset(ptr, 0xff, size));
		if (round)
			buddy_pool_shrink(supply.pool);
	}
}

/* The array forms multiply, zero where they say so, and refuse a product that overflows. */
static void arrays_check_overflow(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	void *array = buddy_alloc_array(pool, 25, 12, GFP_KERNEL);

	KUNIT_ASSERT_GE(test, buddy_usable_size(pool, array), 300);
	buddy_free(pool, memset(array, 0xff, 300));
	array = buddy_calloc(pool, 25, 12, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, array);
	KUNIT_EXPECT_TRUE(test, is_filled(array, 0, 300));
	buddy_free(pool, array);

	KUNIT_EXPECT_NULL(test, buddy_alloc_array(pool, SIZE_MAX / 16 + 2, 16, GFP_KERNEL));
	KUNIT_EXPECT_NULL(test, buddy_calloc(pool, 2, SIZE_MAX / 2 + 1, GFP_KERNEL));
}

/* Size 0 gives ZERO_SIZE_PTR, and freeing that or NULL does nothing. */
static void size_zero_is_as_in_kmalloc(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);

	KUNIT_EXPECT_PTR_EQ(test, buddy_alloc(pool, 0, GFP_KERNEL), ZERO_SIZE_PTR);
	KUNIT_EXPECT_PTR_EQ(test, buddy_zalloc(pool, 0, GFP_KERNEL), ZERO_SIZE_PTR);
	KUNIT_EXPECT_PTR_EQ(test, buddy_block_alloc(pool, 0, GFP_KERNEL), ZERO_SIZE_PTR);
	KUNIT_EXPECT_PTR_EQ(test, buddy_alloc_aligned(pool, 0, 64, GFP_KERNEL), ZERO_SIZE_PTR);
	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, ZERO_SIZE_PTR), 0);
	buddy_free(pool, ZERO_SIZE_PTR);
	buddy_free(pool, NULL);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).allocs, 0);
	expect_bad_frees(test, pool, 0);
}

/* Sizes that would wrap when rounded are refused, with red zones too. */
static void huge_sizes_do_not_wrap(struct kunit *test)
{
	static const size_t sizes[] = {
		SIZE_MAX, SIZE_MAX - 15, SIZE_MAX - 64, SIZE_MAX - PAGE_SIZE + 1, SIZE_MAX / 2 + 2,
		SIZE_MAX / 2 + 1, SIZE_MAX / 4 + 1, SIZE_MAX / 4,
	};
	struct buddy_pool *pools[] = {
		test_pool(test, SZ_256K, NULL),
		test_pool(test, SZ_256K, POOL_ARGS(.flags = BUDDY_DEBUG)),
	};
	unsigned int i;

	for (i = 0; i < 2 * ARRAY_SIZE(sizes); i++) {
		struct buddy_pool *pool = pools[i % 2];
		size_t size = sizes[i / 2];

		KUNIT_EXPECT_NULL(test, buddy_alloc(pool, size, GFP_KERNEL));
		KUNIT_EXPECT_NULL(test, buddy_alloc_aligned(pool, size, 64, GFP_KERNEL));
		KUNIT_EXPECT_NULL(test, buddy_block_alloc(pool, size, GFP_KERNEL));
		KUNIT_EXPECT_NULL(test, buddy_block_alloc_user(pool, size, GFP_KERNEL));
		KUNIT_EXPECT_EQ(test, buddy_size_roundup(pool, size), 0);
	}
}

/* A request of 33 pages takes 33, and the other 31 of its block can be had at once. */
static void large_request_gives_tail_back(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(64), 0);
	struct hoard *rest = test_hoard(test, pool, 64);
	void *span = must_alloc(test, pool, PAGES(32) + 1);

	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, span), PAGES(33));
	KUNIT_EXPECT_EQ(test, hoard_blocks(rest, PAGE_SIZE, GFP_KERNEL), 31);
	buddy_free(pool, span);
}

/* Random sizes come and go in a pool that is often full, and every byte stays as written. */
static void random_sizes_keep_their_bytes(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_512K, NULL);
	struct hoard *live = test_hoard(test, pool, 255);
	unsigned int round;

	live->count = live->room;
	for (round = 0; round < 6000; round++) {
		size_t size = 1 + random_below(test, 16 << random_below(test, 13));
		u8 i = random_below(test, live->count);
		void *ptr = live->items[i];

		if (ptr) {
			KUNIT_ASSERT_TRUE(test, is_filled(ptr, i, buddy_usable_size(pool, ptr)));
			hoard_drop(live, i);
			continue;
		}
		ptr = buddy_alloc(pool, size, GFP_KERNEL);
		if (ptr)
			live->items[i] = memset(ptr, i, buddy_usable_size(pool, ptr));
	}
	expect_disjoint(test, live);
}

static void classes_start_in_different_cache_sets(struct kunit *test)
{
	struct buddy_pool *pool = adopt_pool(test, buddy_pool_create("kunit-sets", SZ_16M, NULL));
	struct hoard *hoard = test_hoard(test, pool, SZ_2K / 16);
	u8 in_set[SZ_4K / 64] = {};
	size_t size;

	for (size = 16; size <= SZ_2K; size = buddy_size_roundup(pool, size) + 1) {
		void *ptr = must_alloc(test, pool, size);

		hoard_add(hoard, ptr);
		KUNIT_EXPECT_LE(test, ++in_set[(unsigned long)ptr % SZ_4K / 64], 8);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(classes_grant_what_roundup_says),
	KUNIT_CASE(roundup_agrees_under_any_geometry),
	KUNIT_CASE(powers_of_two_are_aligned),
	KUNIT_CASE(any_alignment_works),
	KUNIT_CASE(classes_start_in_different_cache_sets),
	KUNIT_CASE(bad_alignment_is_refused),
	KUNIT_CASE(aligned_requests_leave_gaps_usable),
	KUNIT_CASE(objects_of_three_pages_lie_side_by_side),
	KUNIT_CASE(classes_end_at_max_block),
	SUPPLY_CASE(zeroing_covers_usable_size),
	KUNIT_CASE(arrays_check_overflow),
	KUNIT_CASE(size_zero_is_as_in_kmalloc),
	KUNIT_CASE(huge_sizes_do_not_wrap),
	KUNIT_CASE(large_request_gives_tail_back),
	KUNIT_CASE(random_sizes_keep_their_bytes),
	{}
};

BUDDY_SUITE("buddy_heap");
