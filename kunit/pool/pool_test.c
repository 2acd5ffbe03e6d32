// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

/* The error of making a pool, which is destroyed again if there was none. */
static int create_error(const char *name, size_t size, const struct buddy_pool_args *args)
{
	struct buddy_pool *pool = buddy_pool_create(name, size, args);

	return IS_ERR(pool) ? PTR_ERR(pool) : buddy_pool_destroy(pool);
}

/* No arguments and zeroed arguments both give a fixed pool of page-sized blocks. */
static void zeroed_args_mean_defaults(struct kunit *test)
{
	struct buddy_pool *pools[] = {
		test_pool(test, PAGES(8), NULL),
		test_pool(test, PAGES(8), POOL_ARGS()),
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(pools); i++) {
		struct hoard *hoard = test_hoard(test, pools[i], 9);

		KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, 1, GFP_KERNEL), 8);
		KUNIT_EXPECT_EQ(test, pool_stats(pools[i]).total, PAGES(8));
	}
}

/* Sizes a byte either side of whole pages are rounded up. */
static void size_is_rounded_to_pages(struct kunit *test)
{
	static const size_t sizes[] = { 1, PAGE_SIZE - 1, PAGE_SIZE, PAGE_SIZE + 1, PAGES(3) - 1 };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_pool *pool = test_pool(test, sizes[i], NULL);

		KUNIT_EXPECT_EQ(test, pool_stats(pool).free, ALIGN(sizes[i], PAGE_SIZE));
		buddy_free(pool, must_alloc(test, pool, sizes[i]));
		finish_pool(test, pool);
	}
}

/* A name that could escape a folder, or upset a table or a terminal, is refused. */
static void bad_names_are_refused(struct kunit *test)
{
	static const char *const names[] = {
		NULL, "", ".", "..", "../up", "a/b", "two words", "line\n", "\"", "\033[2J", "\xff",
		"thirty-two-characters-in-a-name_",
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(names); i++)
		KUNIT_EXPECT_EQ_MSG(test, create_error(names[i], PAGE_SIZE, NULL), -EINVAL,
				    "name %u", i);
	KUNIT_EXPECT_EQ(test, create_error("Thirty-1.characters:in_a_name__", PAGE_SIZE, NULL), 0);
}

/* A name is copied, is taken while its pool lives, and is free afterwards. */
static void names_are_unique(struct kunit *test)
{
	char name[] = "kunit-twin";
	struct buddy_pool *pool = buddy_pool_create(name, PAGE_SIZE, NULL);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	name[0] = 'x';
	KUNIT_EXPECT_EQ(test, create_error("kunit-twin", PAGE_SIZE, NULL), -EEXIST);
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(pool), 0);
	KUNIT_EXPECT_EQ(test, create_error("kunit-twin", PAGE_SIZE, NULL), 0);
}

/* Each malformed or contradictory argument is refused. */
static void bad_args_are_refused(struct kunit *test)
{
	static const struct buddy_pool_args bad[] = {
		{ .flags = BIT(31) },
		{ .policy = BUDDY_FIRST_FIT + 1 },
		{ .min_block = 8 },
		{ .min_block = 48 },
		{ .max_block = PAGES(3) },
		{ .min_block = PAGES(4), .max_block = PAGES(2) },
		{ .max_size = PAGES(8) },
		{ .flags = BUDDY_BIND_NODE, .node = -2 },
		{ .flags = BUDDY_BIND_NODE, .node = MAX_NUMNODES },
		{ .flags = BUDDY_BIND_NODE | BUDDY_PER_NODE },
		{ .flags = BUDDY_REGIONS },
		{ .flags = BUDDY_SELF_HOSTED },
		{ .nr_regions = 1 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_EQ_MSG(test, create_error("kunit", PAGES(16), &bad[i]), -EINVAL,
				    "arguments %u", i);
	KUNIT_EXPECT_EQ(test, create_error("kunit", 0, NULL), -EINVAL);
}

/* A policy that does not exist is refused on a live pool too. */
static void bad_policy_is_refused(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGE_SIZE, NULL);

	KUNIT_EXPECT_EQ(test, buddy_pool_set_policy(pool, BUDDY_FIRST_FIT + 1), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_pool_set_policy(pool, BUDDY_FIRST_FIT), 0);
}

/* Error paths may destroy what was never made. */
static void destroying_nothing_succeeds(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(NULL), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(ERR_PTR(-ENOMEM)), 0);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(NULL), 0);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(ERR_PTR(-ENOMEM)), 0);
}

/* A pool with live memory of any kind refuses to go, and stays usable. */
static void busy_pool_is_not_destroyed(struct kunit *test)
{
	static const size_t sizes[] = { 24, PAGE_SIZE, PAGES(20) };
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		void *leak = memset(must_alloc(test, pool, sizes[i]), 0x5a, sizes[i]);

		KUNIT_ASSERT_EQ(test, buddy_pool_destroy(pool), -EBUSY);
		buddy_free(pool, memset(must_alloc(test, pool, sizes[i]), 0, sizes[i]));
		KUNIT_EXPECT_TRUE(test, is_filled(leak, 0x5a, sizes[i]));
		KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 1);
		buddy_free(pool, leak);
	}
}

/* Even an empty cache keeps its pool alive. */
static void pool_with_cache_is_not_destroyed(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);

	KUNIT_ASSERT_EQ(test, buddy_pool_destroy(pool), -EBUSY);
	buddy_cache_free(cache, must_object(test, cache));
}

/* The module's own pool serves anyone. */
static void default_pool_serves(struct kunit *test)
{
	struct buddy_pool *pool = buddy_pool_default();
	void *ptr;

	if (!pool)
		kunit_skip(test, "loaded with pool_size=0");
	ptr = must_alloc(test, pool, 100);
	KUNIT_EXPECT_GE(test, buddy_usable_size(pool, ptr), 100);
	buddy_free(pool, ptr);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(zeroed_args_mean_defaults),
	KUNIT_CASE(size_is_rounded_to_pages),
	KUNIT_CASE(bad_names_are_refused),
	KUNIT_CASE(names_are_unique),
	KUNIT_CASE(bad_args_are_refused),
	KUNIT_CASE(bad_policy_is_refused),
	KUNIT_CASE(destroying_nothing_succeeds),
	KUNIT_CASE(busy_pool_is_not_destroyed),
	KUNIT_CASE(pool_with_cache_is_not_destroyed),
	KUNIT_CASE(default_pool_serves),
	{}
};

BUDDY_SUITE("buddy_pool");
