// SPDX-License-Identifier: GPL-2.0-only
#include "supply.h"

static unsigned int count_failures(const struct supply *supply, unsigned int tries)
{
	unsigned int failures = 0;

	while (tries--) {
		void *ptr = supply_alloc(supply, GFP_KERNEL);

		failures += !ptr;
		supply_free(supply, ptr);
	}
	return failures;
}

/* The third allocation from now fails, once, and is counted. */
static void nth_allocation_fails(struct kunit *test)
{
	struct supply supply = test_supply(test, PAGES(256), BUDDY_FAULTS);

	KUNIT_ASSERT_EQ(test, buddy_pool_fail(supply.pool, 3, 0), 0);
	KUNIT_EXPECT_EQ(test, count_failures(&supply, 2), 0);
	KUNIT_EXPECT_EQ(test, count_failures(&supply, 1), 1);
	KUNIT_EXPECT_EQ(test, count_failures(&supply, 10), 0);
	KUNIT_EXPECT_EQ(test, pool_stats(supply.pool).failures, 1);
}

/* All allocations fail, then about a quarter (give or take seven deviations), then none. */
static void percentage_fails(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGE_SIZE, POOL_ARGS(.flags = BUDDY_FAULTS));
	const struct supply supply = { pool, NULL, SUPPLY_BLOCK, PAGE_SIZE };
	unsigned int failures;

	KUNIT_ASSERT_EQ(test, buddy_pool_fail(pool, 0, 100), 0);
	KUNIT_EXPECT_EQ(test, count_failures(&supply, 200), 200);
	KUNIT_ASSERT_EQ(test, buddy_pool_fail(pool, 0, 25), 0);
	failures = count_failures(&supply, 1000);
	KUNIT_EXPECT_GT(test, failures, 150);
	KUNIT_EXPECT_LT(test, failures, 350);
	KUNIT_ASSERT_EQ(test, buddy_pool_fail(pool, 0, 0), 0);
	KUNIT_EXPECT_EQ(test, count_failures(&supply, 200), 0);
}

/* In a plain pool, faults need a cache that asked for them, and strike that cache alone. */
static void faults_can_be_per_cache(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	struct buddy_cache *faulty;

	KUNIT_EXPECT_EQ(test, buddy_pool_fail(pool, 1, 0), -EINVAL);
	faulty = test_cache(test, pool, 64, CACHE_ARGS(.flags = BUDDY_FAULTS));
	KUNIT_EXPECT_EQ(test, buddy_pool_fail(pool, 0, 101), -EINVAL);
	KUNIT_ASSERT_EQ(test, buddy_pool_fail(pool, 0, 100), 0);
	KUNIT_EXPECT_NULL(test, buddy_cache_alloc(faulty, GFP_KERNEL));
	buddy_free(pool, must_alloc(test, pool, 64));
	buddy_free(pool, must_object(test, test_cache(test, pool, 64, NULL)));
}

/* A fault in the middle of a bulk call, or of a move, leaves things as they were. */
static void compound_calls_unwind(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, POOL_ARGS(.flags = BUDDY_FAULTS));
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	void *ptr = memset(must_alloc(test, pool, 64), 0x5a, 64), *objects[8];

	KUNIT_ASSERT_EQ(test, buddy_pool_fail(pool, 5, 0), 0);
	KUNIT_EXPECT_EQ(test, buddy_cache_alloc_bulk(cache, GFP_KERNEL, 8, objects), 0);
	KUNIT_ASSERT_EQ(test, buddy_pool_fail(pool, 1, 0), 0);
	KUNIT_ASSERT_NULL(test, buddy_realloc(pool, ptr, 1000, GFP_KERNEL));
	KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0x5a, 64));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 1);
	buddy_free(pool, ptr);
}

static struct kunit_case cases[] = {
	SUPPLY_CASE(nth_allocation_fails),
	KUNIT_CASE(percentage_fails),
	KUNIT_CASE(faults_can_be_per_cache),
	KUNIT_CASE(compound_calls_unwind),
	{}
};

BUDDY_SUITE("buddy_fault");
