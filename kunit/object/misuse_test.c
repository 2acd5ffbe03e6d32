// SPDX-License-Identifier: GPL-2.0-only
#include "pool/pool.h"

#include "supply.h"

enum refusal { DOUBLE_FREE, INVALID_FREE };

/* Free @ptr to @cache, or by address if that is NULL: only one counter may change. */
static void expect_refused(struct kunit *test, struct buddy_pool *pool, struct buddy_cache *cache,
			   void *ptr, enum refusal refusal)
{
	struct buddy_pool_stats before = pool_stats(pool), after;

	if (cache)
		buddy_cache_free(cache, ptr);
	else
		buddy_free(pool, ptr);
	after = pool_stats(pool);
	expect_bad_frees(test, pool, 1);
	KUNIT_EXPECT_EQ(test, after.double_frees - before.double_frees, refusal == DOUBLE_FREE);
	KUNIT_EXPECT_EQ(test, after.live, before.live);
	KUNIT_EXPECT_EQ(test, after.used, before.used);
	KUNIT_EXPECT_EQ(test, after.requested, before.requested);
	KUNIT_EXPECT_EQ(test, after.free, before.free);
}

static void free_twice(struct kunit *test, unsigned int flags)
{
	struct supply supply = test_supply(test, PAGES(256), flags);
	void *left = must_supply(test, &supply), *right = must_supply(test, &supply);

	supply_free(&supply, right);
	expect_refused(test, supply.pool, supply.cache, right, DOUBLE_FREE);
	expect_refused(test, supply.pool, NULL, right, DOUBLE_FREE);
	buddy_pool_shrink(supply.pool);
	expect_refused(test, supply.pool, supply.cache, right, DOUBLE_FREE);
	KUNIT_EXPECT_GE(test, buddy_usable_size(supply.pool, left), supply.size);
	KUNIT_EXPECT_EQ(test, buddy_usable_size(supply.pool, right), 0);

	supply_free(&supply, left);
	expect_all_free(test, supply.pool);
	expect_refused(test, supply.pool, supply.cache, left, DOUBLE_FREE);
	expect_refused(test, supply.pool, supply.cache, right, DOUBLE_FREE);
}

/* Of two neighbours, one is freed again: in its magazine, in its slab, and back in the tree. */
static void double_free_is_refused(struct kunit *test)
{
	free_twice(test, 0);
}

/* The same, where the first free went into the quarantine. */
static void double_free_is_refused_when_debugged(struct kunit *test)
{
	free_twice(test, BUDDY_DEBUG);
}

/* After a double free, the memory is handed out once and not twice. */
static void double_free_makes_no_twin(struct kunit *test)
{
	struct supply supply = test_supply(test, PAGES(256), 0);
	struct hoard *hoard = test_hoard(test, supply.pool, 8);
	void *ptr = must_supply(test, &supply);

	supply_free(&supply, ptr);
	supply_free(&supply, ptr);
	expect_bad_frees(test, supply.pool, 1);
	KUNIT_EXPECT_EQ(test, hoard_supply(hoard, &supply, GFP_KERNEL), 8);
	expect_disjoint(test, hoard);
}

static void free_inside(struct kunit *test, unsigned int flags)
{
	struct supply supply = test_supply(test, PAGES(256), flags);
	const size_t offsets[] = { 1, 8, 64, supply.size / 2, supply.size - 1 };
	void *ptr = must_supply(test, &supply);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(offsets); i++) {
		expect_refused(test, supply.pool, supply.cache, ptr + offsets[i], INVALID_FREE);
		KUNIT_EXPECT_EQ(test, buddy_usable_size(supply.pool, ptr + offsets[i]), 0);
	}
	supply_free(&supply, ptr);
	expect_refused(test, supply.pool, supply.cache, ptr + 1, INVALID_FREE);
}

/* Pointers into an allocation are refused, while it is live and while it is in a magazine. */
static void interior_pointer_is_refused(struct kunit *test)
{
	free_inside(test, 0);
	free_inside(test, BUDDY_DEBUG);
}

/* Pointers to the stack, to kmalloc memory, to another pool and to nowhere are refused. */
static void foreign_pointer_is_refused(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	struct buddy_pool *other = test_pool(test, SZ_256K, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	void *foreign[] = {
		must_alloc(test, other, 64), &pool, test->priv, ERR_PTR(-ENOMEM),
		(void *)PAGE_SIZE, (void *)(ULONG_MAX / 2 + 1),
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(foreign); i++) {
		expect_refused(test, pool, NULL, foreign[i], INVALID_FREE);
		expect_refused(test, pool, cache, foreign[i], INVALID_FREE);
	}
	buddy_free(other, foreign[0]);
}

/* Memory of any kind is refused by a cache that it did not come from, live or freed. */
static void wrong_cache_is_refused(struct kunit *test)
{
	struct supply supply = test_supply(test, PAGES(256), 0);
	struct buddy_cache *wrong = test_cache(test, supply.pool, supply.size, NULL);
	void *ptr = must_supply(test, &supply);

	buddy_cache_free(wrong, must_object(test, wrong));
	expect_refused(test, supply.pool, wrong, ptr, INVALID_FREE);
	supply_free(&supply, ptr);
	expect_refused(test, supply.pool, wrong, ptr, DOUBLE_FREE);
}

/* With one object of a slab live, no other address in that slab can be freed. */
static void rest_of_slab_is_refused(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 72, NULL);
	size_t slab_size = cache_stats(cache).slab_size, offset;
	void *live = must_object(test, cache);
	void *slab = PTR_ALIGN_DOWN(live, slab_size);

	for (offset = 0; offset < slab_size; offset += 4)
		if (slab + offset != live)
			buddy_cache_free(cache, slab + offset);
	expect_bad_frees(test, pool, slab_size / 4 - 1);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 1);
	buddy_cache_free(cache, live);
}

/* A bulk free that names an object twice frees it once, and frees the others. */
static void bulk_free_checks_each_object(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	void *twice = must_object(test, cache);
	void *objects[] = { twice, NULL, must_object(test, cache), twice, twice + 8 };

	buddy_cache_free_bulk(cache, ARRAY_SIZE(objects), objects);
	expect_bad_frees(test, pool, 2);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 0);
}

/* Resizing a freed, interior or foreign pointer, or a cache's object, is refused. */
static void bad_realloc_is_refused(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	void *object = must_object(test, test_cache(test, pool, 64, NULL));
	void *live = must_alloc(test, pool, 64), *freed = must_alloc(test, pool, 64);
	void *bad[] = { freed, live + 16, &pool, object };
	unsigned int i;

	buddy_free(pool, freed);
	for (i = 0; i < ARRAY_SIZE(bad); i++) {
		KUNIT_EXPECT_NULL(test, buddy_realloc(pool, bad[i], 32, GFP_KERNEL));
		expect_bad_frees(test, pool, 1);
	}
	KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 2);
	buddy_free(pool, live);
	buddy_free(pool, object);
}

/* A write all over a block that was freed, and is now a slab, misleads nothing. */
static void stale_write_reaches_no_state(struct kunit *test)
{
	static const u8 bytes[] = { 0, 0x10, 0xaa, 0xff };
	struct buddy_pool *pool = exact_pool(test, PAGES(1), 0);
	struct hoard *hoard = test_hoard(test, pool, PAGE_SIZE / 64 + 1);
	unsigned int i;

	trespass();
	for (i = 0; i < ARRAY_SIZE(bytes); i++) {
		struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
		void *stale = must_block(test, pool, PAGE_SIZE);

		buddy_free(pool, stale);
		hoard_add(hoard, must_object(test, cache));
		memset(stale, bytes[i], PAGE_SIZE);
		KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), PAGE_SIZE / 64);
		expect_disjoint(test, hoard);
		hoard_free(hoard);
		finish_cache(test, cache);
	}
}

/*
 * The states of tiny objects end their slab. One live, one parked and one free object each
 * get a wrong one: all three are reported, and none is handed out again.
 */
static void damaged_tiny_states_are_reported(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 32, NULL);
	void *live = must_object(test, cache), *parked = must_object(test, cache);
	void *victims[] = { live, parked, live + 50 * 32 };
	struct hoard *hoard = test_hoard(test, pool, 100);
	size_t i, j;

	buddy_cache_free(cache, parked);
	for (i = 0; i < ARRAY_SIZE(victims); i++)
		*state_of(cache, victims[i]) = i ? 0 : U16_MAX;
	buddy_cache_free(cache, live);
	KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 100);
	expect_corruptions(test, pool, 3);
	for (i = 0; i < hoard->count; i++)
		for (j = 0; j < ARRAY_SIZE(victims); j++)
			KUNIT_EXPECT_PTR_NE(test, hoard->items[i], victims[j]);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 103);

	/* They count as live for good. Mend them, so that the test's pool can be destroyed. */
	for (i = 0; i < ARRAY_SIZE(victims); i++) {
		*state_of(cache, victims[i]) = buddy_live_state((unsigned long)victims[i], true);
		buddy_cache_free(cache, victims[i]);
	}
}

static struct kunit_case cases[] = {
	SUPPLY_CASE(double_free_is_refused),
	SUPPLY_CASE(double_free_is_refused_when_debugged),
	SUPPLY_CASE(double_free_makes_no_twin),
	SUPPLY_CASE(interior_pointer_is_refused),
	KUNIT_CASE(foreign_pointer_is_refused),
	SUPPLY_CASE(wrong_cache_is_refused),
	KUNIT_CASE(rest_of_slab_is_refused),
	KUNIT_CASE(bulk_free_checks_each_object),
	KUNIT_CASE(bad_realloc_is_refused),
	KUNIT_CASE(stale_write_reaches_no_state),
	KUNIT_CASE(damaged_tiny_states_are_reported),
	{}
};

BUDDY_SUITE("buddy_misuse");
