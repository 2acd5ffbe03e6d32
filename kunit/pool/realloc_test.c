// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

static void *must_realloc(struct kunit *test, struct buddy_pool *pool, void *ptr, size_t size,
			  gfp_t extra)
{
	ptr = buddy_realloc(pool, ptr, size, GFP_KERNEL | extra);
	KUNIT_ASSERT_GE(test, buddy_usable_size(pool, ptr), size);
	return ptr;
}

/* NULL allocates, and size 0 frees. */
static void null_allocates_and_zero_frees(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	void *ptr = must_realloc(test, pool, NULL, 100, 0);

	ptr = buddy_realloc(pool, ptr, 0, GFP_KERNEL);
	KUNIT_EXPECT_PTR_EQ(test, ptr, ZERO_SIZE_PTR);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 0);
	buddy_free(pool, must_realloc(test, pool, ptr, 100, 0));
}

/* A block of the whole pool shrinks to 16 bytes and grows back, and never moves. */
static void block_splits_and_merges_in_place(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(16), 16);
	void *block = memset(must_block(test, pool, PAGES(16)), 0x5a, 16);
	size_t size;

	for (size = PAGES(8); size >= 16; size /= 2) {
		KUNIT_ASSERT_PTR_EQ(test, must_realloc(test, pool, block, size - 1, 0), block);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).free, PAGES(16) - size);
	}
	for (size = 32; size <= PAGES(16); size *= 2) {
		KUNIT_ASSERT_PTR_EQ(test, must_realloc(test, pool, block, size - 1, 0), block);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).free, PAGES(16) - size);
	}
	KUNIT_EXPECT_TRUE(test, is_filled(block, 0x5a, 15));
	/* The smallest request left out the last byte, which init_on_alloc then clears. */
	KUNIT_EXPECT_TRUE(test, is_filled(block + 15, want_init_on_alloc(0) ? 0 : 0x5a, 1));
	buddy_free(pool, block);
}

/* A block that came through a magazine resizes in place too. */
static void cached_block_resizes_in_place(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(256), POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	void *block = must_block(test, pool, PAGES(4));

	KUNIT_ASSERT_PTR_EQ(test, must_realloc(test, pool, block, PAGES(64), 0), block);
	KUNIT_ASSERT_PTR_EQ(test, must_realloc(test, pool, block, PAGE_SIZE, 0), block);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).used, PAGE_SIZE);
	buddy_free(pool, block);
}

/* An upper buddy must move to grow, though the memory above it is free, and stays a block. */
static void upper_buddy_moves(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(16), 0);
	void *lower = must_block(test, pool, PAGE_SIZE);
	void *upper = memset(must_block(test, pool, PAGE_SIZE), 0x5a, PAGE_SIZE);

	upper = must_realloc(test, pool, upper, PAGES(3), 0);
	KUNIT_EXPECT_PTR_EQ(test, upper, lower + PAGES(4));
	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, upper), PAGES(4));
	KUNIT_EXPECT_TRUE(test, is_filled(upper, 0x5a, PAGE_SIZE));
	buddy_free(pool, lower);
	buddy_free(pool, upper);
}

/* Heap pages grow and shrink in place, and hold just the pages that they need. */
static void span_resizes_in_place(struct kunit *test)
{
	static const size_t pages[] = { 6, 13, 64, 7, 1 };
	struct buddy_pool *pool = exact_pool(test, PAGES(64), 0);
	void *span = must_alloc(test, pool, PAGES(5));
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(pages); i++) {
		KUNIT_ASSERT_PTR_EQ(test, must_realloc(test, pool, span, PAGES(pages[i]), 0), span);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).free, PAGES(64 - pages[i]));
	}
	buddy_free(pool, span);
}

/* Within its class an object stays where it is, and the accounts follow. */
static void object_stays_within_its_class(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	size_t granted = buddy_size_roundup(pool, 1030);
	void *ptr = must_alloc(test, pool, 1030);

	KUNIT_ASSERT_PTR_EQ(test, must_realloc(test, pool, ptr, granted, 0), ptr);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, granted);
	ptr = must_realloc(test, pool, ptr, granted + 1, 0);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, granted + 1);
	buddy_free(pool, ptr);
}

/* Zeroed memory is filled, shrunk by a quarter and grown back: that quarter reads as zero. */
static void zeroing_hides_stale_bytes(struct kunit *test)
{
	static const size_t sizes[] = { 64, PAGE_SIZE, PAGES(4), PAGES(24) };
	struct buddy_pool *pool = test_pool(test, PAGES(256), NULL);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		size_t size = sizes[i], kept = size / 4 * 3;
		void *ptr = memset(must_realloc(test, pool, NULL, size, __GFP_ZERO), 0xff, size);

		ptr = must_realloc(test, pool, ptr, kept, __GFP_ZERO);
		ptr = must_realloc(test, pool, ptr, size, __GFP_ZERO);
		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0xff, kept));
		KUNIT_EXPECT_TRUE(test, is_filled(ptr + kept, 0, size - kept));
		ptr = must_realloc(test, pool, ptr, 3 * size, __GFP_ZERO);
		KUNIT_EXPECT_TRUE(test, is_filled(ptr + kept, 0, 3 * size - kept));
		buddy_free(pool, ptr);
	}
}

/* A resize that is too large, wraps or overflows fails, and the old memory is intact. */
static void failure_leaves_old_memory(struct kunit *test)
{
	static const size_t sizes[] = { 100, PAGE_SIZE, PAGES(9) };
	struct buddy_pool *pool = test_pool(test, PAGES(64), NULL);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		void *ptr = memset(must_alloc(test, pool, sizes[i]), 0x5a, sizes[i]);

		KUNIT_ASSERT_NULL(test, buddy_realloc(pool, ptr, PAGES(65), GFP_KERNEL));
		KUNIT_ASSERT_NULL(test, buddy_realloc(pool, ptr, SIZE_MAX, GFP_KERNEL));
		KUNIT_ASSERT_NULL(test, buddy_realloc(pool, ptr, SIZE_MAX - PAGE_SIZE, GFP_KERNEL));
		KUNIT_ASSERT_NULL(test, buddy_realloc_aligned(pool, ptr, 50, 3, GFP_KERNEL));
		KUNIT_ASSERT_NULL(test, buddy_realloc_array(pool, ptr, SIZE_MAX / 8 + 2, 8,
							    GFP_KERNEL));
		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0x5a, sizes[i]));
		KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, sizes[i]);
		buddy_free(pool, ptr);
	}
}

/* Memory aligned to 128 is forced to move again and again, and stays aligned. */
static void aligned_form_keeps_alignment(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	struct hoard *others = test_hoard(test, pool, 32);
	void *ptr = NULL;
	size_t size;

	for (size = 40; size < SZ_32K; size = buddy_usable_size(pool, ptr) * 3 / 2 + 1) {
		/* Take the first object of the plain class, which is aligned by luck. */
		hoard_add(others, must_alloc(test, pool, size));
		ptr = buddy_realloc_aligned(pool, ptr, size, 128, GFP_KERNEL);
		KUNIT_ASSERT_NOT_NULL(test, ptr);
		KUNIT_EXPECT_TRUE(test, is_aligned(ptr, 128));
	}
	buddy_free(pool, ptr);
}

static void resize_at_random(struct kunit *test, unsigned int flags)
{
	struct buddy_pool *pool = test_pool(test, PAGES(256),
					    POOL_ARGS(.flags = flags, .min_block = 64));
	struct hoard *live = test_hoard(test, pool, 32);
	size_t sizes[32];
	unsigned int round;

	for (round = 0; round < ARRAY_SIZE(sizes); round++) {
		void *ptr = round % 2 ? must_alloc(test, pool, 64) : must_block(test, pool, 64);

		sizes[round] = 64;
		hoard_add(live, memset(ptr, round + 1, 64));
	}
	for (round = 0; round < 600; round++) {
		size_t size = 1 + random_below(test, 16 << random_below(test, 12));
		unsigned int i = random_below(test, live->count);
		void *ptr = live->items[i];

		KUNIT_ASSERT_TRUE(test, is_filled(ptr, i + 1, sizes[i]));
		ptr = must_realloc(test, pool, ptr, size, 0);
		live->items[i] = ptr;
		KUNIT_ASSERT_TRUE(test, is_filled(ptr, i + 1, min(size, sizes[i])));
		memset(ptr, i + 1, size);
		sizes[i] = size;
	}
}

/* Blocks and heap memory grow and shrink at random beside patterned neighbours. */
static void neighbours_are_untouched(struct kunit *test)
{
	resize_at_random(test, 0);
	resize_at_random(test, BUDDY_NO_PERCPU | BUDDY_WIPE);
	resize_at_random(test, BUDDY_DEBUG);
}

/* In a full pool a shrink stays where it is: in an arena of its own too, and when debugged. */
static void shrinking_never_fails(struct kunit *test)
{
	static const unsigned int flags[] = { 0, BUDDY_DEBUG };
	static const size_t sizes[] = { PAGES(79), PAGES(3), 1000 };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(flags) * ARRAY_SIZE(sizes); i++) {
		struct buddy_pool_args args = { .flags = flags[i % 2], .max_size = PAGES(96) };
		struct buddy_pool *pool = test_pool(test, PAGES(16), &args);
		struct hoard *hoard = test_hoard(test, pool, 4000);
		size_t size = sizes[i / 2] / 5;
		void *ptr = memset(must_alloc(test, pool, sizes[i / 2]), 0x5a, size);
		struct buddy_pool_stats before;

		hoard_heap(hoard, size, GFP_KERNEL);
		before = pool_stats(pool);
		KUNIT_ASSERT_LT(test, hoard->count, hoard->room);
		KUNIT_EXPECT_PTR_EQ(test, buddy_realloc(pool, ptr, size, GFP_KERNEL), ptr);
		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0x5a, size));
		KUNIT_EXPECT_EQ(test, before.requested - pool_stats(pool).requested,
				sizes[i / 2] - size);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).failures, before.failures);
		buddy_free(pool, ptr);
		hoard_free(hoard);
		finish_pool(test, pool);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(shrinking_never_fails),
	KUNIT_CASE(null_allocates_and_zero_frees),
	KUNIT_CASE(block_splits_and_merges_in_place),
	KUNIT_CASE(cached_block_resizes_in_place),
	KUNIT_CASE(upper_buddy_moves),
	KUNIT_CASE(span_resizes_in_place),
	KUNIT_CASE(object_stays_within_its_class),
	KUNIT_CASE(zeroing_hides_stale_bytes),
	KUNIT_CASE(failure_leaves_old_memory),
	KUNIT_CASE(aligned_form_keeps_alignment),
	KUNIT_CASE(neighbours_are_untouched),
	{}
};

BUDDY_SUITE("buddy_realloc");
