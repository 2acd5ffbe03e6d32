// SPDX-License-Identifier: GPL-2.0-only
/* For a kernel that was booted with init_on_alloc=1 or init_on_free=1. */
#include <linux/kasan.h>
#include <linux/mm.h>

#include "supply.h"

#define SECRET	0x5e

static void need_hardening(struct kunit *test)
{
	if (!want_init_on_alloc(0) && !want_init_on_free())
		kunit_skip(test, "needs init_on_alloc or init_on_free");
}

static bool freed_memory_is(const void *ptr, u8 byte, size_t size)
{
	bool filled;

	kasan_disable_current();
	filled = is_filled(ptr, byte, size);
	kasan_enable_current();
	return filled;
}

/* By no path does a caller see what the last one wrote. */
static void nothing_stale_is_handed_out(struct kunit *test)
{
	struct supply supply;
	unsigned int round;

	need_hardening(test);
	supply = test_supply(test, SZ_4M, 0);
	for (round = 0; round < 4; round++) {
		void *ptr = must_supply(test, &supply);
		size_t size = buddy_usable_size(supply.pool, ptr);

		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0, size));
		supply_free(&supply, memset(ptr, SECRET, size));
		KUNIT_EXPECT_TRUE(test,
				  freed_memory_is(ptr, want_init_on_free() ? 0 : SECRET, size));
	}
}

/* Nor by a bulk call, an aligned one, or a realloc that grows in place. */
static void rarer_calls_too(struct kunit *test)
{
	struct buddy_cache *cache;
	struct buddy_pool *pool;
	unsigned int round, i;
	void *objects[8], *ptr;

	need_hardening(test);
	pool = test_pool(test, SZ_4M, NULL);
	cache = test_cache(test, pool, 96, NULL);
	for (round = 0; round < 6; round++) {
		KUNIT_ASSERT_EQ(test, buddy_cache_alloc_bulk(cache, GFP_KERNEL, 8, objects), 8);
		for (i = 0; i < 8; i++) {
			KUNIT_EXPECT_TRUE(test, is_filled(objects[i], 0, 96));
			memset(objects[i], SECRET, 96);
		}
		buddy_cache_free_bulk(cache, 8, objects);

		ptr = buddy_alloc_aligned(pool, 100, 64, GFP_KERNEL);
		KUNIT_ASSERT_TRUE(test, ptr && is_filled(ptr, 0, 100));
		buddy_free(pool, memset(ptr, SECRET, 100));
	}
	ptr = memset(must_alloc(test, pool, PAGES(20)), SECRET, PAGES(20));
	KUNIT_ASSERT_PTR_EQ(test, buddy_realloc(pool, ptr, PAGES(10), GFP_KERNEL), ptr);
	KUNIT_ASSERT_PTR_EQ(test, buddy_realloc(pool, ptr, PAGES(20), GFP_KERNEL), ptr);
	KUNIT_EXPECT_TRUE(test, is_filled(ptr, SECRET, PAGES(10)));
	KUNIT_EXPECT_TRUE(test, is_filled(ptr + PAGES(10), 0, PAGES(10)));
	buddy_free(pool, ptr);
}

static void construct(void *object, void *unused)
{
	memset(object, SECRET, 100);
}

/* Constructed objects stay so. They show nothing of the slab's last owner, nor the next of them. */
static void constructed_objects_are_left_alone(struct kunit *test)
{
	struct buddy_cache *cache;
	struct buddy_pool *pool;
	unsigned int round;
	void *ptr;

	need_hardening(test);
	pool = test_pool(test, PAGES(64), POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	buddy_free(pool, memset(must_block(test, pool, PAGES(64)), SECRET, PAGES(64)));
	cache = test_cache(test, pool, 200, CACHE_ARGS(.ctor = construct));
	for (round = 0; round < 4; round++) {
		ptr = must_object(test, cache);
		KUNIT_EXPECT_TRUE(test,
				  is_filled(ptr, SECRET, 100) && is_filled(ptr + 100, 0, 100));
		buddy_cache_free(cache, ptr);
	}
	finish_cache(test, cache);
	ptr = must_block(test, pool, PAGES(64));
	KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0, PAGES(64)));
	buddy_free(pool, ptr);
}

static void regions_are_left_alone(struct kunit *test)
{
	struct buddy_range region = { test_memory(test, PAGES(64)), PAGES(64) };
	struct buddy_pool *pool;
	size_t size;

	need_hardening(test);
	memset(region.start, SECRET, region.size);
	pool = test_pool(test, 0, POOL_ARGS(.regions = &region, .nr_regions = 1));
	for (size = 10; size < PAGES(16); size *= 3)
		buddy_free(pool, buddy_realloc(pool, must_alloc(test, pool, size), 5, GFP_KERNEL));
	KUNIT_EXPECT_TRUE(test, is_filled(region.start, SECRET, region.size));
}

static struct kunit_case cases[] = {
	SUPPLY_CASE(nothing_stale_is_handed_out),
	KUNIT_CASE(rarer_calls_too),
	KUNIT_CASE(constructed_objects_are_left_alone),
	KUNIT_CASE(regions_are_left_alone),
	{}
};

BUDDY_SUITE("buddy_hardening");
