// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

struct item {
	size_t index;		/* in the hoard, which is its only user */
	u8 bytes[248];
};

struct owner {
	struct buddy_cache *cache;
	struct hoard *hoard;
	size_t pinned_every;	/* refuse to move each such item; 0 for none */
	unsigned long moves;
	unsigned long refusals;
	unsigned long strangers;
};

static bool move_item(void *from, void *to, void *data)
{
	const struct item *item = from;
	struct owner *owner = data;

	if (item->index >= owner->hoard->count || owner->hoard->items[item->index] != from) {
		owner->strangers++;
		return false;
	}
	if (owner->pinned_every && !(item->index % owner->pinned_every)) {
		owner->refusals++;
		return false;
	}
	owner->hoard->items[item->index] = memcpy(to, from, sizeof(*item));
	owner->moves++;
	return true;
}

/* Fill a movable cache with up to @count items, and free nine in ten at random. */
static struct owner *sparse_cache(struct kunit *test, struct buddy_pool *pool, size_t count,
				  struct buddy_cache_args args)
{
	struct owner *owner = kunit_kzalloc(test, sizeof(*owner), GFP_KERNEL);
	struct hoard *hoard = test_hoard(test, pool, count);
	size_t i;

	KUNIT_ASSERT_NOT_NULL(test, owner);
	args.move = move_item;
	args.data = owner;
	owner->hoard = hoard;
	owner->cache = test_cache(test, pool, sizeof(struct item), &args);
	count = hoard_objects(hoard, owner->cache, GFP_KERNEL);
	hoard_shuffle(test, hoard);
	while (hoard->count > count / 10)
		hoard_drop(hoard, --hoard->count);
	for (i = 0; i < hoard->count; i++) {
		struct item *item = hoard->items[i];

		item->index = i;
		memset(item->bytes, i, sizeof(item->bytes));
	}
	buddy_cache_shrink(owner->cache);
	return owner;
}

/* Compact, expect a true result and every item intact, and return the percentage given back. */
static unsigned long compact(struct kunit *test, struct owner *owner)
{
	unsigned long before = cache_stats(owner->cache).slabs, after;
	long released = buddy_cache_compact(owner->cache);
	size_t i;

	after = cache_stats(owner->cache).slabs;
	KUNIT_EXPECT_EQ(test, released, before - after);
	KUNIT_EXPECT_EQ(test, owner->strangers, 0);
	KUNIT_EXPECT_EQ(test, cache_stats(owner->cache).live, owner->hoard->count);
	for (i = 0; i < owner->hoard->count; i++) {
		const struct item *item = owner->hoard->items[i];

		KUNIT_ASSERT_EQ(test, item->index, i);
		KUNIT_ASSERT_TRUE(test, is_filled(item->bytes, i, sizeof(item->bytes)));
	}
	return 100 * (before - after) / before;
}

/* Nine objects in ten are freed at random: 80% of the slabs come back, as large blocks. */
static void sparse_slabs_are_given_back(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_2M, POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	struct owner *owner = sparse_cache(test, pool, SZ_2M / sizeof(struct item),
					   (struct buddy_cache_args){});
	unsigned long slabs = cache_stats(owner->cache).slabs, percent;

	KUNIT_EXPECT_LT(test, pool_stats(pool).largest_free, SZ_256K);
	percent = compact(test, owner);
	kunit_info(test, "compaction gave back %lu%% of the slabs: %lu became %lu, in %lu moves\n",
		   percent, slabs, cache_stats(owner->cache).slabs, owner->moves);
	KUNIT_EXPECT_GE(test, percent, 80);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).largest_free, SZ_1M);

	owner->moves = 0;
	KUNIT_EXPECT_EQ(test, compact(test, owner), 0);
	KUNIT_EXPECT_EQ(test, owner->moves, 0);
}

/* Objects whose owner refuses stay where they are, and the others still move. */
static void refused_objects_stay(struct kunit *test)
{
	struct owner *owner = sparse_cache(test, test_pool(test, SZ_1M, NULL), 3000,
					   (struct buddy_cache_args){});

	owner->pinned_every = 1;
	KUNIT_EXPECT_EQ(test, compact(test, owner), 0);
	KUNIT_EXPECT_GT(test, owner->refusals, 0);
	owner->pinned_every = 20;
	KUNIT_EXPECT_GT(test, compact(test, owner), 50);
}

/* Objects leave the arenas that growth added, which then go back to the kernel. */
static void added_arenas_are_emptied(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_128K, POOL_ARGS(.max_size = SZ_1M));
	struct owner *owner = sparse_cache(test, pool, 3000, (struct buddy_cache_args){});

	KUNIT_EXPECT_GT(test, pool_stats(pool).arenas, 4);
	compact(test, owner);
	buddy_pool_shrink(pool);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 1);
}

/* Debugged objects move with their red zones, and raise no alarm. */
static void debugged_objects_move(struct kunit *test)
{
	struct owner *owner = sparse_cache(test, test_pool(test, SZ_1M, NULL), 1000,
					   (struct buddy_cache_args){ .flags = BUDDY_DEBUG });

	KUNIT_EXPECT_GE(test, compact(test, owner), 70);
}

/* The slabs of a reserve stay, and are not counted as given back. */
static void reserve_is_kept(struct kunit *test)
{
	struct owner *owner = sparse_cache(test, test_pool(test, SZ_1M, NULL), 2000,
					   (struct buddy_cache_args){ .reserve = 1000 });
	struct buddy_cache_stats stats;

	compact(test, owner);
	stats = cache_stats(owner->cache);
	KUNIT_EXPECT_EQ(test, stats.slabs, DIV_ROUND_UP(1000, stats.per_slab));
}

/* A cache without a move callback cannot be compacted. */
static void callback_is_required(struct kunit *test)
{
	struct buddy_cache *cache = test_cache(test, test_pool(test, SZ_64K, NULL), 64, NULL);

	KUNIT_EXPECT_EQ(test, buddy_cache_compact(cache), -EINVAL);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(sparse_slabs_are_given_back),
	KUNIT_CASE(refused_objects_stay),
	KUNIT_CASE(added_arenas_are_emptied),
	KUNIT_CASE(debugged_objects_move),
	KUNIT_CASE(reserve_is_kept),
	KUNIT_CASE(callback_is_required),
	{}
};

BUDDY_SUITE("buddy_compact");
