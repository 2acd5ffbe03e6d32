// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

#define CONSTRUCTED	0xc7
#define OBJECT_SIZE	96

struct census {
	unsigned long constructed;
	unsigned long destructed;
	unsigned long damaged;
};

static void construct(void *object, void *data)
{
	struct census *census = data;

	memset(object, CONSTRUCTED, OBJECT_SIZE);
	census->constructed++;
}

static bool is_constructed(const void *object)
{
	return is_filled(object, CONSTRUCTED, OBJECT_SIZE);
}

static void destruct(void *object, void *data)
{
	struct census *census = data;

	census->damaged += !is_constructed(object);
	census->destructed++;
}

static int create_error(struct buddy_pool *pool, const char *name, size_t size,
			const struct buddy_cache_args *args)
{
	struct buddy_cache *cache = buddy_cache_create(pool, name, size, args);

	return IS_ERR(cache) ? PTR_ERR(cache) : buddy_cache_destroy(cache);
}

/* Each malformed or contradictory argument is refused. */
static void bad_args_are_refused(struct kunit *test)
{
	static const struct buddy_cache_args bad[] = {
		{ .flags = BUDDY_CONTIGUOUS },
		{ .align = 24 },
		{ .align = SIZE_MAX / 2 + 1 },
		{ .boundary = 1000 },
		{ .boundary = 64 },
		{ .limit = 1, .reserve = 2 },
		{ .flags = BUDDY_WIPE, .ctor = construct },
	};
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_EQ_MSG(test, create_error(pool, "bad", OBJECT_SIZE, &bad[i]), -EINVAL,
				    "arguments %u", i);
	KUNIT_EXPECT_EQ(test, create_error(pool, "bad", 0, NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, create_error(pool, "bad", SIZE_MAX, NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, create_error(pool, "a/b", 8, NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, create_error(pool, NULL, 8, NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, create_error(ERR_PTR(-ENOMEM), "bad", 8, NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, create_error(pool, "good", 8, CACHE_ARGS()), 0);
}

/* A pool is filled with objects of 1, 10 and 36 bytes, and every one is written whole. */
static void tiny_objects_do_not_overlap(struct kunit *test)
{
	static const size_t sizes[] = { 1, 10, 36 };
	struct buddy_pool *pool = test_pool(test, PAGES(3), NULL);
	struct hoard *hoard = test_hoard(test, pool, PAGES(3));
	size_t i, j;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_cache *cache = test_cache(test, pool, sizes[i], NULL);
		size_t stride = cache_stats(cache).stride;

		KUNIT_EXPECT_GT(test, hoard_objects(hoard, cache, GFP_KERNEL), PAGES(1) / stride);
		for (j = 0; j < hoard->count; j++)
			memset(hoard->items[j], 0xff, buddy_usable_size(pool, hoard->items[j]));
		expect_disjoint(test, hoard);
		KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
		hoard_free(hoard);
	}
}

/* Several slabs of objects are aligned as asked, from the default to several pages. */
static void objects_are_aligned(struct kunit *test)
{
	static const size_t aligns[] = { 0, 1, 32, 256, PAGE_SIZE, PAGES(4) };
	struct buddy_pool *pool = test_pool(test, PAGES(512), NULL);
	struct hoard *hoard = test_hoard(test, pool, 100);
	size_t i, j;

	for (i = 0; i < ARRAY_SIZE(aligns); i++) {
		struct buddy_cache *cache = test_cache(test, pool, 100,
						       CACHE_ARGS(.align = aligns[i]));

		KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 100);
		for (j = 0; j < hoard->count; j++)
			KUNIT_EXPECT_TRUE(test, is_aligned(hoard->items[j], aligns[i] ?: 8));
		hoard_free(hoard);
	}
}

/* No object crosses its cache's boundary, be that below or above a slab. */
static void boundary_is_never_crossed(struct kunit *test)
{
	static const struct { size_t size, boundary; } pairs[] = {
		{ 48, 64 }, { 200, 1024 }, { 1500, SZ_4K }, { SZ_4K, SZ_4K }, { 3000, SZ_8K },
		{ 5000, SZ_16K }, { 9000, SZ_16K }, { 40000, SZ_64K },
	};
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 30);
	size_t i, j;

	for (i = 0; i < 2 * ARRAY_SIZE(pairs); i++) {
		size_t size = pairs[i / 2].size, boundary = pairs[i / 2].boundary;
		struct buddy_cache_args args = {
			.flags = i % 2 && size < SZ_16K ? BUDDY_DEBUG : 0,
			.boundary = boundary,
		};
		struct buddy_cache *cache = test_cache(test, pool, size, &args);

		KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 30);
		for (j = 0; j < hoard->count; j++)
			KUNIT_EXPECT_LE(test, (unsigned long)hoard->items[j] % boundary + size,
					boundary);
		hoard_free(hoard);
		finish_cache(test, cache);
	}
}

/* A pool holds as many objects as fit between its boundaries, or as it would with none. */
static void boundary_wastes_no_room(struct kunit *test)
{
	static const struct { size_t size, boundary, count; } cases[] = {
		{ 2048, SZ_4K, SZ_1M / 2048 },
		{ 96, SZ_4K, SZ_1M / SZ_4K * 42 },
		{ 1200, SZ_4K, SZ_1M / SZ_4K * 3 },
		{ 72, 256, SZ_1M / 256 * 3 },
		{ 304, SZ_1K, SZ_1M / SZ_1K * 3 },
		{ 40, 512, SZ_1M / 512 * 11 },
		{ PAGES(9), SZ_1G, SZ_1M / PAGES(9) },
		{ PAGES(9), PAGES(32), SZ_1M / PAGES(32) * 3 },
	};
	struct buddy_pool *pool = plain_pool(test, SZ_1M, POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	struct hoard *hoard = test_hoard(test, pool, SZ_1M / 40);
	size_t i, j;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		size_t size = cases[i].size, boundary = cases[i].boundary;
		struct buddy_cache *cache = test_cache(test, pool, size,
						       CACHE_ARGS(.boundary = boundary));

		KUNIT_EXPECT_GE_MSG(test, hoard_objects(hoard, cache, GFP_KERNEL), cases[i].count,
				    "%zu within %zu", size, boundary);
		expect_disjoint(test, hoard);
		for (j = 0; j < hoard->count; j++)
			KUNIT_ASSERT_LE(test, (unsigned long)hoard->items[j] % boundary + size,
					boundary);
		KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
		hoard_free(hoard);
		finish_cache(test, cache);
	}
}

static void cycle_constructed(struct kunit *test, struct buddy_pool *pool, unsigned int flags)
{
	struct census *census = kunit_kzalloc(test, sizeof(*census), GFP_KERNEL);
	struct hoard *hoard = test_hoard(test, pool, 300);
	struct buddy_cache *cache;
	size_t round, i;

	KUNIT_ASSERT_NOT_NULL(test, census);
	cache = test_cache(test, pool, OBJECT_SIZE, CACHE_ARGS(.flags = flags, .ctor = construct,
							       .dtor = destruct, .data = census));
	for (round = 0; round < 2; round++) {
		KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 300);
		for (i = 0; i < hoard->count; i++)
			KUNIT_ASSERT_TRUE(test, is_constructed(hoard->items[i]));
		KUNIT_EXPECT_EQ(test, census->constructed - census->destructed,
				cache_stats(cache).slabs * cache_stats(cache).per_slab);
		hoard_shuffle(test, hoard);
		hoard_free(hoard);
	}
	finish_cache(test, cache);
	KUNIT_EXPECT_EQ(test, census->destructed, census->constructed);
	KUNIT_EXPECT_EQ(test, census->damaged, 0);
}

/* Objects always arrive constructed, and each construction is undone exactly once. */
static void constructed_state_is_kept(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);

	cycle_constructed(test, pool, 0);
	cycle_constructed(test, pool, BUDDY_NO_PERCPU);
	cycle_constructed(test, pool, BUDDY_DEBUG);
}

/* One object comes and goes many times, and its slab is constructed only once. */
static void constructor_runs_once_a_slab(struct kunit *test)
{
	struct census *census = kunit_kzalloc(test, sizeof(*census), GFP_KERNEL);
	struct buddy_pool *pool = exact_pool(test, SZ_256K, 0);
	struct buddy_cache *cache;
	unsigned int round;

	KUNIT_ASSERT_NOT_NULL(test, census);
	cache = test_cache(test, pool, OBJECT_SIZE, CACHE_ARGS(.ctor = construct, .data = census));
	for (round = 0; round < 10; round++)
		buddy_cache_free(cache, must_object(test, cache));
	KUNIT_EXPECT_EQ(test, census->constructed, cache_stats(cache).per_slab);
}

static void attach_buffer(void *object, void *pool)
{
	*(void **)object = buddy_alloc(pool, 32, GFP_ATOMIC);
}

static void detach_buffer(void *object, void *pool)
{
	buddy_free(pool, *(void **)object);
}

/* A constructor allocates from the same pool, and one shrink takes all of it back. */
static void callbacks_may_use_the_pool(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	struct buddy_cache_args args = {
		.ctor = attach_buffer, .dtor = detach_buffer, .data = pool,
	};
	struct buddy_cache *cache = test_cache(test, pool, 256, &args);
	struct hoard *hoard = test_hoard(test, pool, 200);

	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 200);
	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, *(void **)hoard->items[199]), 32);
	hoard_free(hoard);
	expect_all_free(test, pool);
}

/* A bulk call gets all its objects, or none and leaves nothing allocated. */
static void bulk_is_all_or_nothing(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_64K, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 128, NULL);
	struct hoard *hoard = test_hoard(test, pool, 513);

	KUNIT_EXPECT_EQ(test, buddy_cache_alloc_bulk(cache, GFP_KERNEL, 513, hoard->items), 0);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 0);
	hoard->count = buddy_cache_alloc_bulk(cache, GFP_KERNEL, 300, hoard->items);
	KUNIT_EXPECT_EQ(test, hoard->count, 300);
	expect_disjoint(test, hoard);
	buddy_cache_free_bulk(cache, hoard->count, hoard->items);
	hoard->count = 0;
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 0);
}

static void expect_low_waste(struct kunit *test, struct buddy_pool *pool, size_t size)
{
	struct buddy_cache *cache = test_cache(test, pool, size, NULL);
	struct buddy_cache_stats stats = cache_stats(cache);

	KUNIT_EXPECT_LE_MSG(test, stats.slab_size - stats.per_slab * size, stats.slab_size / 8,
			    "objects of %zu bytes", size);
	finish_cache(test, cache);
}

/* From 64 bytes up, at the worst sizes for rounding and for fitting, waste is at most 12.5%. */
static void waste_is_bounded(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_4M, NULL);
	size_t size, objects;

	expect_low_waste(test, pool, 64);
	for (size = 65; size < SZ_256K; size = ALIGN(size + size / 12, 8) + 1)
		expect_low_waste(test, pool, size);
	for (size = SZ_4K; size <= SZ_256K; size *= 2)
		for (objects = 1; objects <= 9; objects++)
			expect_low_waste(test, pool, size / objects + 1);
}

/* Objects just over half a page, which one-page slabs would hold 1,024 of, fill 4 MiB well. */
static void awkward_objects_fill_the_pool(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 2049, NULL);
	struct hoard *hoard = test_hoard(test, pool, 2048);

	KUNIT_EXPECT_GE(test, hoard_objects(hoard, cache, GFP_KERNEL), 1790);
	kunit_info(test, "%zu objects of 2,049 bytes in 4 MiB\n", hoard->count);
}

/* Free objects are overwritten whole, and the cache still hands each out once. */
static void write_after_free_harms_no_state(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, SZ_64K, 0);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	struct hoard *hoard = test_hoard(test, pool, 200);
	size_t i;

	trespass();
	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 200);
	for (i = 1; i < hoard->count; i += 2) {
		buddy_cache_free(cache, hoard->items[i]);
		memset(hoard->items[i], 0xff, 64);
	}
	for (i = 1; i < hoard->count; i += 2)
		hoard->items[i] = must_object(test, cache);
	expect_disjoint(test, hoard);
}

/* One object leaks: the cache refuses to go, its figures can be read, and it still works. */
static void busy_cache_is_not_destroyed(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_256K, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	void *leak = memset(must_object(test, cache), 0x5a, 64);

	KUNIT_ASSERT_EQ(test, buddy_cache_destroy(cache), -EBUSY);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 1);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).used, 64);
	buddy_cache_free(cache, memset(must_object(test, cache), 0, 64));
	KUNIT_EXPECT_TRUE(test, is_filled(leak, 0x5a, 64));
	buddy_cache_free(cache, leak);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(bad_args_are_refused),
	KUNIT_CASE(tiny_objects_do_not_overlap),
	KUNIT_CASE(objects_are_aligned),
	KUNIT_CASE(boundary_is_never_crossed),
	KUNIT_CASE(boundary_wastes_no_room),
	KUNIT_CASE(constructed_state_is_kept),
	KUNIT_CASE(constructor_runs_once_a_slab),
	KUNIT_CASE(callbacks_may_use_the_pool),
	KUNIT_CASE(bulk_is_all_or_nothing),
	KUNIT_CASE(waste_is_bounded),
	KUNIT_CASE(awkward_objects_fill_the_pool),
	KUNIT_CASE(write_after_free_harms_no_state),
	KUNIT_CASE(busy_cache_is_not_destroyed),
	{}
};

BUDDY_SUITE("buddy_cache");
