// SPDX-License-Identifier: GPL-2.0-only
#include <linux/poison.h>

#include "guard/guard.h"

#include "supply.h"

static struct buddy_pool *debugged_pool(struct kunit *test)
{
	return test_pool(test, PAGES(256), POOL_ARGS(.flags = BUDDY_DEBUG));
}

static void damage_and_free(struct kunit *test, struct buddy_pool *pool, u8 *ptr, long offset)
{
	ptr[offset] ^= 1;
	buddy_free(pool, ptr);
	expect_corruptions(test, pool, 1);
}

/* A byte at either end of either red zone is changed, and the free notices. */
static void red_zones_catch_overrun_and_underrun(struct kunit *test)
{
	static const long sizes[] = { 1, 100, 128, PAGES(5) + 3 };
	struct buddy_pool *pool = debugged_pool(test);
	unsigned int i, j;

	trespass();
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		const long size = sizes[i];
		const long offsets[] = { -BUDDY_RED_ZONE, -1, size, size + BUDDY_RED_ZONE - 1 };
		struct buddy_cache *cache = test_cache(test, pool, size, NULL);

		for (j = 0; j < ARRAY_SIZE(offsets); j++) {
			damage_and_free(test, pool, must_alloc(test, pool, size), offsets[j]);
			damage_and_free(test, pool, must_object(test, cache), offsets[j]);
		}
	}
}

/* Writing every usable byte is no overrun, and alignment is as without debugging. */
static void correct_use_raises_no_alarm(struct kunit *test)
{
	struct buddy_pool *pool = debugged_pool(test);
	size_t size;

	for (size = 16; size <= SZ_64K; size *= 2) {
		void *ptrs[] = {
			must_alloc(test, pool, size),
			must_block(test, pool, size - 1),
			buddy_alloc_aligned(pool, 10, size, GFP_KERNEL),
		};
		const size_t aligns[] = { size <= PAGE_SIZE ? size : 16, size, size };
		unsigned int i;

		for (i = 0; i < ARRAY_SIZE(ptrs); i++) {
			KUNIT_ASSERT_NOT_NULL(test, ptrs[i]);
			KUNIT_EXPECT_TRUE(test, is_aligned(ptrs[i], aligns[i]));
			buddy_free(pool, memset(ptrs[i], 0xff, buddy_usable_size(pool, ptrs[i])));
		}
	}
	buddy_pool_shrink(pool);
	expect_corruptions(test, pool, 0);
}

/* The checker finds an overrun while the memory is still live. */
static void check_finds_live_overrun(struct kunit *test)
{
	struct buddy_pool *pool = debugged_pool(test);
	u8 *ptr = must_alloc(test, pool, 100);

	trespass();
	ptr[100] ^= 1;
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), -EUCLEAN);
	expect_corruptions(test, pool, 1);
	buddy_free(pool, ptr);
}

/* Freed memory is poisoned, and a write to it is noticed when it leaves the quarantine. */
static void poison_catches_write_after_free(struct kunit *test)
{
	struct supply supply = test_supply(test, PAGES(256), BUDDY_DEBUG);
	u8 *ptr = must_supply(test, &supply);

	trespass();
	supply_free(&supply, ptr);
	KUNIT_EXPECT_TRUE(test, is_filled(ptr, POISON_FREE, supply.size));
	/* With large pages, an object that has a slab to itself is too large to be held. */
	if (supply.size > BUDDY_MAX_QUARANTINED)
		return;
	ptr[supply.size - 1] = 0;
	buddy_pool_shrink(supply.pool);
	expect_corruptions(test, supply.pool, 1);
}

static void construct(void *object, void *data)
{
	memset(object, 0xc7, 64);
}

/* A constructed object cannot be poisoned, and a write after its free is still noticed. */
static void constructed_object_is_watched(struct kunit *test)
{
	struct buddy_pool *pool = debugged_pool(test);
	struct buddy_cache *cache = test_cache(test, pool, 64, CACHE_ARGS(.ctor = construct));
	u8 *object = must_object(test, cache);

	trespass();
	buddy_cache_free(cache, object);
	KUNIT_EXPECT_TRUE(test, is_filled(object, 0xc7, 64));
	object[17] ^= 0x80;
	buddy_pool_shrink(pool);
	expect_corruptions(test, pool, 1);
}

/* Freed memory is not reused until the quarantine has turned over, and then it is. */
static void quarantine_delays_reuse(struct kunit *test)
{
	struct buddy_pool *pool = debugged_pool(test);
	void *first = must_block(test, pool, 1), *block;
	unsigned int frees = 0;

	block = first;
	do {
		buddy_free(pool, block);
		block = must_block(test, pool, 1);
	} while (block != first && ++frees < 2 * BUDDY_QUARANTINE);
	buddy_free(pool, block);
	KUNIT_EXPECT_EQ(test, frees, BUDDY_QUARANTINE);
}

/* The quarantine causes no false out-of-memory, even for an atomic caller. */
static void quarantine_yields_to_need(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(8), POOL_ARGS(.flags = BUDDY_DEBUG));
	struct hoard *hoard = test_hoard(test, pool, 8);

	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 8);
	hoard_free(hoard);
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_ATOMIC), 8);
}

/* One cache of a plain pool is debugged; its neighbour keeps its magazines and its size. */
static void debugging_can_be_per_cache(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_1M, NULL);
	struct buddy_cache *plain = test_cache(test, pool, 64, NULL), *debugged;
	void *older = memset(must_object(test, plain), 0x5a, 64);

	trespass();
	debugged = test_cache(test, pool, 64, CACHE_ARGS(.flags = BUDDY_DEBUG));
	damage_and_free(test, pool, must_object(test, debugged), 64);
	buddy_cache_free(plain, older);
	KUNIT_EXPECT_TRUE(test, is_filled(older, 0x5a, 64));
	KUNIT_EXPECT_EQ(test, cache_stats(plain).stride, 64);
	KUNIT_EXPECT_GT(test, cache_stats(plain).cached, 0);

	/* What the debugged cache leaves behind must not confuse the memory's next owner. */
	finish_cache(test, debugged);
	KUNIT_EXPECT_EQ(test, hoard_heap(test_hoard(test, pool, 500), 32, GFP_KERNEL), 500);
}

/* A large block is not parked, or a later free in an interrupt would have to scan it. */
static void large_block_skips_quarantine(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, POOL_ARGS(.flags = BUDDY_DEBUG));

	buddy_free(pool, must_alloc(test, pool, SZ_256K));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).idle, 0);
	buddy_free(pool, must_alloc(test, pool, SZ_64K));
	KUNIT_EXPECT_GT(test, pool_stats(pool).idle, SZ_64K);
}

/* With BUDDY_WIPE, memory of any kind is cleared by the time that its free returns. */
static void wipe_clears_on_free(struct kunit *test)
{
	struct supply supply = test_supply(test, PAGES(256), BUDDY_WIPE);
	void *ptr = must_supply(test, &supply);
	size_t size = buddy_usable_size(supply.pool, ptr);

	trespass();
	supply_free(&supply, memset(ptr, 0x5a, size));
	KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0, size));
}

/* The tail that a shrink gives back is wiped, and so is what a move leaves behind. */
static void wipe_covers_realloc(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(64), POOL_ARGS(.flags = BUDDY_WIPE));
	void *span = memset(must_alloc(test, pool, PAGES(9)), 0x5a, PAGES(9));
	void *small = memset(must_alloc(test, pool, 64), 0x5a, 64), *moved;

	trespass();
	KUNIT_ASSERT_PTR_EQ(test, buddy_realloc(pool, span, PAGES(5), GFP_KERNEL), span);
	KUNIT_EXPECT_TRUE(test, is_filled(span + PAGES(5), 0, PAGES(4)));
	moved = buddy_realloc(pool, small, 1000, GFP_KERNEL);
	KUNIT_EXPECT_TRUE(test, is_filled(small, 0, 64));
	buddy_free(pool, moved);
	buddy_free(pool, span);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(red_zones_catch_overrun_and_underrun),
	KUNIT_CASE(correct_use_raises_no_alarm),
	KUNIT_CASE(check_finds_live_overrun),
	SUPPLY_CASE(poison_catches_write_after_free),
	KUNIT_CASE(constructed_object_is_watched),
	KUNIT_CASE(quarantine_delays_reuse),
	KUNIT_CASE(quarantine_yields_to_need),
	KUNIT_CASE(large_block_skips_quarantine),
	KUNIT_CASE(debugging_can_be_per_cache),
	SUPPLY_CASE(wipe_clears_on_free),
	KUNIT_CASE(wipe_covers_realloc),
	{}
};

BUDDY_SUITE("buddy_debug");
