// SPDX-License-Identifier: GPL-2.0-only
/* What KASAN would say of each byte, read from its shadow so that it need not say it. */
#include "base/shadow.h"

#include "supply.h"

#define NEIGHBOURS	6

static __no_sanitize_address noinline bool is_accessible(const void *byte)
{
	s8 shadow = 0;

#ifdef CONFIG_KASAN_GENERIC
	shadow = *(s8 *)kasan_mem_to_shadow(byte);
#endif
	return !shadow || (s8)((unsigned long)byte % BUDDY_SHADOW_GRANULE) < shadow;
}

static void need_kasan(struct kunit *test)
{
	if (!BUDDY_HAS_SHADOW)
		kunit_skip(test, "needs generic KASAN");
}

/* The fixture's pools have no gaps between objects. */
static struct buddy_pool *drivers_pool(struct kunit *test, unsigned int flags)
{
	need_kasan(test);
	return adopt_pool(test,
			  buddy_pool_create("kunit-shadow", SZ_1M, POOL_ARGS(.flags = flags)));
}

static void expect_bounds(struct kunit *test, const void *ptr, size_t size)
{
	KUNIT_EXPECT_TRUE_MSG(test, is_accessible(ptr) && is_accessible(ptr + size - 1), "%zu",
			      size);
	KUNIT_EXPECT_TRUE_MSG(test, !is_accessible(ptr + size), "%zu", size);
}

/* By every path, fresh and reused, memory is accessible while it is live, and only then. */
static void freed_memory_is_hidden(struct kunit *test)
{
	struct supply supply;
	unsigned int round;

	need_kasan(test);
	supply = test_supply(test, SZ_4M, 0);
	for (round = 0; round < 4; round++) {
		u8 *ptr = must_supply(test, &supply), *last = ptr + supply.size - 1;

		KUNIT_EXPECT_TRUE(test, is_accessible(ptr) && is_accessible(last));
		supply_free(&supply, ptr);
		KUNIT_EXPECT_FALSE(test, is_accessible(ptr) || is_accessible(last));
	}
}

/* The byte behind an allocation is out of bounds, also with its neighbours all live. */
static void overruns_are_seen(struct kunit *test)
{
	static const size_t sizes[] = { 1, 16, 29, 48, 64, 100, 192, 1024, 2048, 5000, 20001 };
	static const unsigned int flags[] = { 0, BUDDY_NO_PERCPU, BUDDY_DEBUG };
	struct hoard *hoard = test_hoard(test, NULL, 2 * NEIGHBOURS);
	unsigned int i, j, k;

	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		hoard->pool = drivers_pool(test, flags[i]);
		for (j = 0; j < ARRAY_SIZE(sizes); j++) {
			struct buddy_cache *cache = test_cache(test, hoard->pool, sizes[j], NULL);

			hoard->count = buddy_cache_alloc_bulk(cache, GFP_KERNEL, NEIGHBOURS,
							      hoard->items);
			KUNIT_ASSERT_EQ(test, hoard_heap(hoard, sizes[j], GFP_KERNEL), hoard->room);
			for (k = 0; k < hoard->count; k++)
				expect_bounds(test, hoard->items[k], sizes[j]);
			hoard_free(hoard);
			finish_cache(test, cache);
		}
		finish_pool(test, hoard->pool);
	}
}

/* The bound follows a realloc, and buddy_usable_size() moves it to what it returns. */
static void bounds_follow_the_size(struct kunit *test)
{
	static const size_t sizes[] = { 110, 50, 3000, 100001, 70001, 90001, 10 };
	struct buddy_pool *pool = drivers_pool(test, 0);
	void *ptr = must_alloc(test, pool, 100);
	unsigned int i;

	expect_bounds(test, ptr, buddy_usable_size(pool, ptr));
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		ptr = buddy_realloc(pool, ptr, sizes[i], GFP_KERNEL | __GFP_ZERO);
		KUNIT_ASSERT_NOT_NULL(test, ptr);
		expect_bounds(test, ptr, sizes[i]);
	}
	buddy_free(pool, ptr);
}

/* A free that is refused hides nothing. */
static void bad_free_changes_nothing(struct kunit *test)
{
	struct buddy_pool *pool = drivers_pool(test, 0);
	void *ptr = must_alloc(test, pool, 64);

	buddy_free(pool, ptr + 16);
	buddy_cache_free(test_cache(test, pool, 64, NULL), ptr);
	expect_bad_frees(test, pool, 2);
	KUNIT_EXPECT_TRUE(test, is_accessible(ptr) && is_accessible(ptr + 16));
	buddy_free(pool, ptr);
}

static struct kunit_case cases[] = {
	SUPPLY_CASE(freed_memory_is_hidden),
	KUNIT_CASE(overruns_are_seen),
	KUNIT_CASE(bounds_follow_the_size),
	KUNIT_CASE(bad_free_changes_nothing),
	{}
};

BUDDY_SUITE("buddy_shadow");
