// SPDX-License-Identifier: GPL-2.0-only
#include "pool/pool.h"

#include "fixture.h"

#define ARENA		PAGES(16)

static struct buddy_pool *growing_pool(struct kunit *test, size_t arenas)
{
	return test_pool(test, ARENA, POOL_ARGS(.flags = BUDDY_NO_PERCPU,
						.max_size = arenas * ARENA));
}

/* A pool grows by its initial size, up to max_size and no further, and moves nothing. */
static void grows_up_to_max_size(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 4);
	struct hoard *hoard = test_hoard(test, pool, 65);
	size_t i;

	for (i = 0; i < 64; i++) {
		hoard_add(hoard, memset(must_block(test, pool, PAGE_SIZE), i, PAGE_SIZE));
		KUNIT_EXPECT_EQ(test, pages_of(pool)->total, (i / 16 + 1) * ARENA);
	}
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 64);
	for (i = 0; i < 64; i++)
		KUNIT_EXPECT_TRUE(test, is_filled(hoard->items[i], i, PAGE_SIZE));
}

/* Arenas are added in steps of grow_size, and the last is cut to fit max_size. */
static void grow_size_is_honoured(struct kunit *test)
{
	struct buddy_pool_args args = { .max_size = PAGES(21), .grow_size = PAGES(7) };
	struct buddy_pool *pool = test_pool(test, PAGES(4), &args);

	KUNIT_EXPECT_EQ(test, hoard_blocks(test_hoard(test, pool, 22), 1, GFP_KERNEL), 21);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 4);
}

/* Objects, heap memory and blocks all make a pool grow, and shrinking undoes it. */
static void every_kind_makes_it_grow(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, ARENA, POOL_ARGS(.max_size = 64 * ARENA));
	struct buddy_cache *cache = test_cache(test, pool, PAGE_SIZE / 6,
					       CACHE_ARGS(.reserve = 200));
	struct hoard *hoard = test_hoard(test, pool, 400);

	KUNIT_EXPECT_GT(test, pool_stats(pool).total, ARENA);
	KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 400);
	hoard_free(hoard);
	finish_cache(test, cache);
	KUNIT_EXPECT_EQ(test, hoard_heap(hoard, 3000, GFP_KERNEL), 400);
	hoard_free(hoard);
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGES(2), GFP_KERNEL), 400);
	hoard_free(hoard);
	buddy_pool_shrink(pool);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, ARENA);
}

/* Added arenas that empty are used again. They go once they have lain unused for a period. */
static void spare_arenas_stay_while_used(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 4);
	struct hoard *hoard = test_hoard(test, pool, 4);
	unsigned long additions;
	unsigned int period;

	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, ARENA, GFP_KERNEL), 4);
	hoard_free(hoard);
	additions = pages_of(pool)->additions;
	hoard->room = 2;
	for (period = 0; period < 3; period++) {
		KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, period < 2 ? 4 : 2);
		KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, ARENA, GFP_KERNEL), 2);
		hoard_free(hoard);
		pass_trim_period(pool);
	}
	KUNIT_EXPECT_EQ(test, pages_of(pool)->additions, additions);

	pass_trim_period(pool);
	KUNIT_EXPECT_EQ(test, pages_of(pool)->held, ARENA);
	KUNIT_EXPECT_FALSE(test, delayed_work_pending(&pool->trimmer));
}

/* The kernel's shrinker sees the spare arena, and has its pages by the time that it returns. */
static void shrinker_takes_the_spare(struct kunit *test)
{
	struct shrink_control control = { .gfp_mask = GFP_KERNEL, .nr_to_scan = 128 };
	struct buddy_pool *pool = growing_pool(test, 2);
	struct hoard *hoard = test_hoard(test, pool, 2);
	struct shrinker *shrinker = pool->shrinker;

	KUNIT_EXPECT_EQ(test, shrinker->count_objects(shrinker, &control), 0);
	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, ARENA, GFP_KERNEL), 2);
	KUNIT_EXPECT_EQ(test, shrinker->count_objects(shrinker, &control), 0);
	hoard_free(hoard);
	KUNIT_EXPECT_EQ(test, shrinker->count_objects(shrinker, &control), ARENA / PAGE_SIZE);
	KUNIT_EXPECT_EQ(test, shrinker->scan_objects(shrinker, &control), ARENA / PAGE_SIZE);
	KUNIT_EXPECT_EQ(test, pages_of(pool)->held, ARENA);
}

/* A request too large or too aligned for an arena gets its own, which goes with it. */
static void outsize_request_gets_own_arena(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 64);
	void *large = must_alloc(test, pool, PAGES(37)), *aligned;
	size_t align = 4 * ARENA;

	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, ARENA + PAGES(37));
	buddy_free(pool, memset(large, 0xff, PAGES(37)));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, ARENA);

	/* The first arena may be aligned by luck, so fill it. */
	hoard_add(test_hoard(test, pool, 1), must_block(test, pool, ARENA));
	aligned = buddy_alloc_aligned(pool, PAGES(2), align, GFP_KERNEL);
	KUNIT_EXPECT_TRUE(test, aligned && is_aligned(aligned, align));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, ARENA + PAGES(2));
	buddy_free(pool, aligned);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 1);
}

/* Memory in an arena of its own is resized up and down, and keeps its contents. */
static void own_arena_survives_realloc(struct kunit *test)
{
	static const size_t pages[] = { 40, 30, 90, 20, 1 };
	struct buddy_pool *pool = growing_pool(test, 16);
	void *ptr = memset(must_alloc(test, pool, PAGES(33)), 0x5a, PAGE_SIZE);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(pages); i++) {
		ptr = buddy_realloc(pool, ptr, PAGES(pages[i]), GFP_KERNEL);
		KUNIT_ASSERT_GE(test, buddy_usable_size(pool, ptr), PAGES(pages[i]));
		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0x5a, PAGE_SIZE));
		KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
	}
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, ARENA);
	buddy_free(pool, ptr);
}

/* With no room to move to, it shrinks in place, and its tail can be had again. */
static void own_arena_shrinks_in_place(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 9);
	struct hoard *hoard = test_hoard(test, pool, 9 * 16);
	void *ptr = memset(must_alloc(test, pool, 8 * ARENA), 0x5a, 8 * ARENA);

	hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL);
	KUNIT_EXPECT_PTR_EQ(test, buddy_realloc(pool, ptr, 3 * ARENA, GFP_KERNEL), ptr);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, 4 * ARENA);
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 6 * 16);
	KUNIT_EXPECT_PTR_EQ(test, buddy_realloc(pool, ptr, 100, GFP_ATOMIC), ptr);
	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, ptr), PAGE_SIZE);
	KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0x5a, 100));
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
	buddy_free(pool, ptr);
}

/* An array that grows among small things, as an interpreter's does, leaves no arenas behind. */
static void best_fit_does_not_ratchet(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, 4 * ARENA, POOL_ARGS(.max_size = 1024 * ARENA));
	struct hoard *hoard = test_hoard(test, pool, 256);
	size_t size = 2 * ARENA + PAGE_SIZE;
	void *array = NULL;

	while (hoard->count < hoard->room) {
		void *next = must_alloc(test, pool, size);

		hoard_add(hoard, must_alloc(test, pool, PAGE_SIZE));
		buddy_free(pool, array);
		array = next;
	}
	KUNIT_EXPECT_LE(test, pool_stats(pool).total, 2 * (PAGES(hoard->count) + 2 * size));
	buddy_free(pool, array);
}

/* An empty spare gives up its share of max_size to a request that it cannot serve. */
static void spare_makes_way(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 3);
	struct hoard *hoard = test_hoard(test, pool, 2);

	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, ARENA, GFP_KERNEL), 2);
	hoard_free(hoard);
	KUNIT_EXPECT_NULL(test, buddy_alloc(pool, 2 * ARENA + 1, GFP_KERNEL));
	buddy_free(pool, must_alloc(test, pool, 2 * ARENA));
}

/* An atomic caller is never refused if the worker gets to run between its calls. */
static void worker_tops_up_for_atomic_callers(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 4);
	struct hoard *hoard = test_hoard(test, pool, 65);

	while (hoard_add(hoard, buddy_block_alloc(pool, PAGE_SIZE, GFP_ATOMIC)))
		flush_work(&pool->worker);
	KUNIT_EXPECT_EQ(test, hoard->count, 64);
}

/* An atomic caller does not grow the pool itself; the worker does, for its next try. */
static void atomic_refusal_wakes_the_worker(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 8);
	void *block;

	KUNIT_EXPECT_NULL(test, buddy_block_alloc(pool, 2 * ARENA, GFP_ATOMIC));
	flush_work(&pool->worker);
	block = buddy_block_alloc(pool, 2 * ARENA, GFP_ATOMIC);
	KUNIT_EXPECT_NOT_NULL(test, block);
	buddy_free(pool, block);
}

/* Without max_size, neither a sleeping caller nor the worker adds a byte. */
static void fixed_pool_does_not_grow(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, ARENA, NULL);
	struct hoard *hoard = test_hoard(test, pool, 17);

	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 16);
	KUNIT_EXPECT_NULL(test, buddy_block_alloc(pool, PAGE_SIZE, GFP_ATOMIC));
	flush_work(&pool->worker);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, ARENA);
}

/* A pool grows to 150 arenas; each address is found, and they go again in any order. */
static void many_arenas(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(2), POOL_ARGS(.flags = BUDDY_NO_PERCPU,
								      .max_size = PAGES(300)));
	struct hoard *hoard = test_hoard(test, pool, 301);

	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 300);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 150);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
	expect_disjoint(test, hoard);
	hoard_shuffle(test, hoard);
	hoard_free(hoard);
	buddy_pool_shrink(pool);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(grows_up_to_max_size),
	KUNIT_CASE(grow_size_is_honoured),
	KUNIT_CASE(every_kind_makes_it_grow),
	KUNIT_CASE(spare_arenas_stay_while_used),
	KUNIT_CASE(shrinker_takes_the_spare),
	KUNIT_CASE(outsize_request_gets_own_arena),
	KUNIT_CASE(own_arena_survives_realloc),
	KUNIT_CASE(own_arena_shrinks_in_place),
	KUNIT_CASE(best_fit_does_not_ratchet),
	KUNIT_CASE(spare_makes_way),
	KUNIT_CASE(worker_tops_up_for_atomic_callers),
	KUNIT_CASE(atomic_refusal_wakes_the_worker),
	KUNIT_CASE(fixed_pool_does_not_grow),
	KUNIT_CASE(many_arenas),
	{}
};

BUDDY_SUITE("buddy_growth");
