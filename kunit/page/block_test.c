// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>

#include "fixture.h"

/* Sizes around each power of two from 16 bytes get the next power, aligned to itself. */
static void rounded_and_aligned(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, POOL_ARGS(.min_block = 16));
	struct hoard *hoard = test_hoard(test, pool, 64);
	size_t power, size;

	for (power = 16; power <= SZ_256K; power *= 2) {
		for (size = power - 1; size <= power + 1; size++) {
			void *block = must_block(test, pool, size);

			hoard_add(hoard, block);
			KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, block),
					roundup_pow_of_two(size));
			KUNIT_EXPECT_TRUE(test, is_aligned(block, roundup_pow_of_two(size)));
		}
	}
	expect_disjoint(test, hoard);
}

/* One byte takes the pool's smallest block, be that below or above a page. */
static void smallest_block_is_honoured(struct kunit *test)
{
	static const size_t smallest[] = { 16, PAGE_SIZE / 2, PAGE_SIZE, PAGES(4), PAGES(16) };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(smallest); i++) {
		struct buddy_pool *pool = test_pool(test, PAGES(256),
						    POOL_ARGS(.min_block = smallest[i]));
		void *block = must_block(test, pool, 1);

		KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, block), smallest[i]);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, 1);
		buddy_free(pool, block);
		buddy_free(pool, must_alloc(test, pool, 1));
		finish_pool(test, pool);
	}
}

/* Nothing is larger than the largest block, and two adjacent ones stay apart when freed. */
static void largest_block_is_honoured(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(8), POOL_ARGS(.max_block = PAGES(4)));
	struct hoard *hoard = test_hoard(test, pool, 3);

	KUNIT_EXPECT_NULL(test, buddy_block_alloc(pool, PAGES(4) + 1, GFP_KERNEL));
	KUNIT_EXPECT_NULL(test, buddy_alloc(pool, PAGES(4) + 1, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, buddy_size_roundup(pool, PAGES(4) + 1), 0);
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGES(4), GFP_KERNEL), 2);
	hoard_free(hoard);
	expect_all_free(test, pool);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).largest_free, PAGES(4));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).merges, 0);
}

/* A page out of sixteen costs four splits, and its free four merges. */
static void splits_are_undone(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(16), 0);
	void *block = must_block(test, pool, PAGE_SIZE);

	KUNIT_EXPECT_PTR_EQ(test, block, pool_base(pool));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).splits, 4);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).largest_free, PAGES(8));
	buddy_free(pool, block);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).merges, 4);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).largest_free, PAGES(16));
}

/* Pools of 1, 3, 7 and 14 pages are drained: each page comes once, and all merge again. */
static void odd_pools_yield_each_page_once(struct kunit *test)
{
	static const size_t sizes[] = { 1, 3, 7, 14 };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_pool *pool = test_pool(test, PAGES(sizes[i]), NULL);
		struct hoard *hoard = test_hoard(test, pool, sizes[i] + 1);
		size_t largest = pool_stats(pool).largest_free;

		KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), sizes[i]);
		expect_disjoint(test, hoard);
		hoard_shuffle(test, hoard);
		hoard_free(hoard);
		expect_all_free(test, pool);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).largest_free, largest);
	}
}

/* Nine pages of a ten-page pool are too many for a block, but not for the heap. */
static void rounding_past_the_pool_fails(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(10), 0);

	KUNIT_EXPECT_NULL(test, buddy_block_alloc(pool, PAGES(9), GFP_KERNEL));
	buddy_free(pool, must_alloc(test, pool, PAGES(9)));
}

/* Blocks are described elsewhere: all of each may be written, live or free. */
static void metadata_is_outside(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(2), 16);
	struct hoard *hoard = test_hoard(test, pool, PAGES(2) / 16 + 1);
	size_t i;

	trespass();
	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, 16, GFP_KERNEL), PAGES(2) / 16);
	for (i = 0; i < hoard->count; i += 3)
		hoard_drop(hoard, i);
	memset(pool_base(pool), 0xff, PAGES(2));
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
	hoard_free(hoard);
	KUNIT_EXPECT_TRUE(test, is_filled(pool_base(pool), 0xff, PAGES(2)));
}

/* A block for a process is whole pages, all zeroed, and cannot be resized. */
static void user_block_hides_stale_data(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(4), 16);
	void *block;

	buddy_free(pool, memset(must_block(test, pool, PAGES(4)), 0xff, PAGES(4)));
	block = buddy_block_alloc_user(pool, 100, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, block);
	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, block), PAGE_SIZE);
	KUNIT_EXPECT_TRUE(test, is_filled(block, 0, PAGE_SIZE));
	KUNIT_EXPECT_NULL(test, buddy_realloc(pool, block, PAGES(2), GFP_KERNEL));
	expect_bad_frees(test, pool, 1);
	buddy_free(pool, block);
}

/* Such a block is at least a page, which growth must not grant past max_block. */
static void user_block_obeys_largest_block(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(4), POOL_ARGS(.max_size = PAGES(64),
								      .min_block = 64,
								      .max_block = 1024));

	KUNIT_EXPECT_NULL(test, buddy_block_alloc_user(pool, 100, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(rounded_and_aligned),
	KUNIT_CASE(smallest_block_is_honoured),
	KUNIT_CASE(largest_block_is_honoured),
	KUNIT_CASE(splits_are_undone),
	KUNIT_CASE(odd_pools_yield_each_page_once),
	KUNIT_CASE(rounding_past_the_pool_fails),
	KUNIT_CASE(metadata_is_outside),
	KUNIT_CASE(user_block_hides_stale_data),
	KUNIT_CASE(user_block_obeys_largest_block),
	{}
};

BUDDY_SUITE("buddy_block");
