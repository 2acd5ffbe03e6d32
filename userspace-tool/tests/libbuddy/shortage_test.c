// SPDX-License-Identifier: GPL-2.0-only
/* Each request that the allocator makes of the system fails in turn, and nothing is leaked. */
#include "fixture.h"

#define ARENAS	6

/* Returns whether every step worked. */
static bool live_a_life(struct kunit *test, unsigned int cache_flags, void *memory)
{
	const struct buddy_range region = { memory, PAGES(64) };
	struct buddy_pool_args args = { .regions = &region, .nr_regions = 1 };
	struct buddy_pool *pool = buddy_pool_create("short", memory ? 0 : PAGES(8),
						    memory ? &args : POOL_ARGS(.max_size = SZ_4M));
	void *blocks[ARENAS] = {};
	struct buddy_cache *cache;
	bool whole = true;

	if (IS_ERR(pool)) {
		KUNIT_EXPECT_EQ(test, PTR_ERR(pool), -ENOMEM);
		return false;
	}
	cache = buddy_cache_create(pool, "c", 100, CACHE_ARGS(.flags = cache_flags, .reserve = 9));
	KUNIT_EXPECT_TRUE(test, !IS_ERR(cache) || PTR_ERR(cache) == -ENOMEM);
	for (unsigned int i = 0; i < ARENAS; i++) {
		blocks[i] = buddy_alloc(pool, i ? PAGES(8) : PAGES(11), GFP_KERNEL);
		whole &= !!blocks[i];
	}
	KUNIT_EXPECT_NE(test, buddy_pool_check(pool), -EUCLEAN);
	for (unsigned int i = 0; i < ARENAS; i++)
		buddy_free(pool, blocks[i]);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(pool), 0);
	return whole && !IS_ERR(cache);
}

static void fail_each_request(struct kunit *test, unsigned int cache_flags, void *memory)
{
	size_t held = memory_held;
	unsigned long nth = 0;
	bool whole;

	do {
		fail_nth = ++nth;
		whole = live_a_life(test, cache_flags, memory);
		KUNIT_ASSERT_EQ_MSG(test, memory_held, held, "after failing request %lu", nth);
	} while (!fail_nth);
	fail_nth = 0;
	KUNIT_EXPECT_TRUE(test, whole);
	KUNIT_EXPECT_GT(test, nth, 20);
}

static void growing_pool(struct kunit *test)
{
	fail_each_request(test, 0, NULL);
}

static void growing_pool_with_a_debugged_cache(struct kunit *test)
{
	fail_each_request(test, BUDDY_DEBUG, NULL);
}

static void pool_of_regions(struct kunit *test)
{
	fail_each_request(test, BUDDY_DEBUG, test_memory(test, PAGES(64)));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(growing_pool),
	KUNIT_CASE(growing_pool_with_a_debugged_cache),
	KUNIT_CASE(pool_of_regions),
	{}
};

BUDDY_SUITE("buddy_shortage");
