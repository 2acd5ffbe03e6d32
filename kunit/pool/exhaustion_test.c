// SPDX-License-Identifier: GPL-2.0-only
#include "cpus.h"
#include "supply.h"

#define POOL_SIZE	PAGES(64)
/* More than the pool holds of any size used here. */
#define MANY		(POOL_SIZE / 128)

/* A pool is filled: the refusal is counted, nothing overlaps, and one free allows one more. */
static void freed_memory_serves_same_size(struct kunit *test)
{
	struct supply supply = test_supply(test, POOL_SIZE, 0);
	struct hoard *hoard = test_hoard(test, supply.pool, MANY);
	size_t count = hoard_supply(hoard, &supply, GFP_KERNEL);

	KUNIT_EXPECT_GT(test, count * supply.size, POOL_SIZE / 2);
	KUNIT_EXPECT_LT(test, pool_stats(supply.pool).largest_free, supply.size);
	KUNIT_EXPECT_EQ(test, pool_stats(supply.pool).failures, 1);
	expect_disjoint(test, hoard);
	hoard_drop(hoard, count / 2);
	KUNIT_EXPECT_EQ(test, hoard_supply(hoard, &supply, GFP_KERNEL), count + 1);
}

/* A caller that may not sleep fills a pool too, and its refusal is counted. */
static void atomic_caller_is_refused_cleanly(struct kunit *test)
{
	struct supply supply = test_supply(test, POOL_SIZE, 0);
	struct hoard *hoard = test_hoard(test, supply.pool, MANY);
	size_t count = hoard_supply(hoard, &supply, GFP_ATOMIC);

	KUNIT_EXPECT_GE(test, count * supply.size, POOL_SIZE / 2);
	KUNIT_EXPECT_EQ(test, pool_stats(supply.pool).failures, 1);
	expect_disjoint(test, hoard);
}

/* After a pool was filled and emptied, one block of its whole size is served. */
static void idle_memory_is_taken_back(struct kunit *test)
{
	struct supply supply = test_supply(test, POOL_SIZE, BUDDY_CONTIGUOUS);
	struct hoard *hoard = test_hoard(test, supply.pool, MANY);

	hoard_supply(hoard, &supply, GFP_KERNEL);
	hoard_shuffle(test, hoard);
	hoard_free(hoard);
	buddy_free(supply.pool, must_block(test, supply.pool, POOL_SIZE));
}

/* Memory is freed on one CPU, and another then gets as much as the first did. */
static void other_cpus_hold_nothing_back(struct kunit *test)
{
	struct supply supply;
	struct hoard *hoard;
	size_t count;

	need_two_cpus(test);
	supply = test_supply(test, POOL_SIZE, 0);
	hoard = test_hoard(test, supply.pool, MANY);
	count = hoard_supply(hoard, &supply, GFP_KERNEL);
	hoard_free(hoard);
	KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(1)), 0);
	KUNIT_EXPECT_EQ(test, hoard_supply(hoard, &supply, GFP_KERNEL), count);
}

/* With one page left and a class whose slab needs more, the heap grants the page. */
static void heap_falls_back_on_plain_block(struct kunit *test)
{
	const size_t size = PAGE_SIZE / 4 * 3;
	struct buddy_pool *pool = test_pool(test, POOL_SIZE, NULL);
	struct hoard *hoard = test_hoard(test, pool, 64);
	void *ptr;

	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 64);
	hoard_drop(hoard, 5);
	ptr = must_alloc(test, pool, size);
	KUNIT_EXPECT_GE(test, buddy_usable_size(pool, ptr), size);
	buddy_free(pool, ptr);
}

/* Spans of 5 pages and slabs of 9 use each other's tails: a block each would give 8 and 4. */
static void equal_spans_fill_the_pool(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, POOL_SIZE, POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	struct buddy_cache *cache = test_cache(test, pool, PAGES(9), NULL);
	struct hoard *hoard = test_hoard(test, pool, MANY);

	KUNIT_EXPECT_EQ(test, hoard_heap(hoard, PAGES(5), GFP_KERNEL), 12);
	hoard_free(hoard);
	KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 7);
}

/* Requests a few bytes either side of a pool's whole size succeed exactly when they fit. */
static void capacity_is_exact(struct kunit *test)
{
	static const size_t pages[] = { 1, 3, 10, 33 };
	unsigned int i;
	size_t size;

	for (i = 0; i < ARRAY_SIZE(pages); i++) {
		size_t total = PAGES(pages[i]);
		struct buddy_pool *pool = test_pool(test, total,
						    POOL_ARGS(.flags = BUDDY_CONTIGUOUS));

		for (size = total - 17; size <= total + 17; size++) {
			void *ptr = buddy_alloc(pool, size, GFP_KERNEL);

			KUNIT_EXPECT_EQ_MSG(test, !!ptr, size <= total, "%zu of %zu", size, total);
			buddy_free(pool, ptr);
		}
	}
}

/* A pool of one page serves every size in turn, whatever the last one left idle. */
static void smallest_pool_serves_every_size(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGE_SIZE, NULL);
	size_t size;

	for (size = 1; size <= PAGE_SIZE; size += size / 8 + 1)
		buddy_free(pool, memset(must_alloc(test, pool, size), 0xff, size));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).failures, 0);
}

static struct kunit_case cases[] = {
	SUPPLY_CASE(freed_memory_serves_same_size),
	SUPPLY_CASE(atomic_caller_is_refused_cleanly),
	SUPPLY_CASE(idle_memory_is_taken_back),
	SUPPLY_CASE(other_cpus_hold_nothing_back),
	KUNIT_CASE(heap_falls_back_on_plain_block),
	KUNIT_CASE(equal_spans_fill_the_pool),
	KUNIT_CASE(capacity_is_exact),
	KUNIT_CASE(smallest_pool_serves_every_size),
	{}
};

BUDDY_SUITE("buddy_exhaustion");
