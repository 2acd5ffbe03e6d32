// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the loser of two racing frees leaves behind. A real race is too brief to
 * steer, so these make the second free see what it would have seen: a live state.
 */
#include "pool/pool.h"

#include "cpus.h"
#include "fixture.h"

#define SIZE	200

static struct buddy_cache *class_of(struct buddy_pool *pool, size_t size)
{
	return buddy_heap_class(pool->objects.head.heap, size);
}

/* The first free is made on this CPU, and the second on @cpu. */
static void free_both(struct kunit *test, struct buddy_pool *pool, size_t size, void *ptr,
		      unsigned int cpu)
{
	u16 *state = state_of(class_of(pool, size), ptr), live = *state;

	buddy_free(pool, ptr);
	*state = live;
	KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(cpu)), 0);
	buddy_free(pool, ptr);
}

static void expect_one_left(struct kunit *test, struct buddy_pool *pool)
{
	struct buddy_pool_stats stats = pool_stats(pool);

	KUNIT_EXPECT_EQ(test, stats.double_frees, 1);
	KUNIT_EXPECT_EQ(test, stats.live, 1);
	KUNIT_EXPECT_EQ(test, stats.requested, SIZE);
	KUNIT_EXPECT_EQ(test, stats.used, buddy_size_roundup(pool, SIZE));
	KUNIT_EXPECT_EQ(test, stats.used + stats.idle + stats.free, stats.total);
	KUNIT_EXPECT_EQ(test, cache_stats(class_of(pool, SIZE)).live, 1);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
}

/* On two CPUs or in one magazine, the figures count it before it is found out, and after. */
static void figures_are_exact_at_rest(struct kunit *test)
{
	unsigned int cpu;

	for (cpu = 0; cpu < 2; cpu++) {
		struct buddy_pool *pool = plain_pool(test, SZ_16M, NULL);
		struct hoard *hoard = test_hoard(test, pool, 20);
		void *kept = must_alloc(test, pool, SIZE);

		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(0)), 0);
		hoard_heap(hoard, SIZE, GFP_KERNEL);
		free_both(test, pool, SIZE, hoard->items[--hoard->count], cpu);
		hoard_free(hoard);
		expect_one_left(test, pool);
		buddy_pool_shrink(pool);
		expect_one_left(test, pool);
		expect_bad_frees(test, pool, 1);
		buddy_free(pool, kept);
	}
}

/* Both CPUs then allocate all that they have, and only one gets the object. */
static void object_is_handed_out_once(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_16M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 200);

	free_both(test, pool, SIZE, must_alloc(test, pool, SIZE), 1);
	hoard->room = 100;
	hoard_heap(hoard, SIZE, GFP_KERNEL);
	KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(0)), 0);
	hoard->room = 200;
	KUNIT_EXPECT_EQ(test, hoard_heap(hoard, SIZE, GFP_KERNEL), 200);
	expect_disjoint(test, hoard);
	expect_bad_frees(test, pool, 1);
}

/* The first free went straight to the slab, which then seems to have the object too. */
static void state_wins_over_the_slab(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_16M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 200);
	struct buddy_cache *cache = class_of(pool, SIZE);
	struct buddy_cpu_head *cpu = &first_cpu_cache(cache)->head;
	void *ptr = must_alloc(test, pool, SIZE);
	u16 live = *state_of(cache, ptr);

	hoard_add(hoard, must_alloc(test, pool, SIZE));
	cpu->busy = BUDDY_FREEING;
	buddy_free(pool, ptr);
	cpu->busy = BUDDY_IDLE;
	*state_of(cache, ptr) = live;
	buddy_free(pool, ptr);
	expect_bad_frees(test, pool, 1);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 1);
	KUNIT_EXPECT_EQ(test, hoard_heap(hoard, SIZE, GFP_KERNEL), 200);
	expect_disjoint(test, hoard);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 200);
}

/* Leave a stale slot for @size in this CPU's magazine, and give the object back to the tree. */
static u16 outlive_slab(struct kunit *test, struct buddy_pool *pool, size_t size, void *ptr)
{
	struct buddy_cpu_head *cpu = &first_cpu_cache(class_of(pool, size))->head;
	u16 *state = state_of(class_of(pool, size), ptr), live = *state;

	buddy_free(pool, ptr);
	*state = live;
	cpu->busy = BUDDY_FREEING;
	buddy_free(pool, ptr);
	cpu->busy = BUDDY_IDLE;
	KUNIT_ASSERT_EQ(test, cache_stats(class_of(pool, size)).slabs, 0);
	return cpu->tag;
}

/* A tiny object's slab has become a block, whose owner happens to write the tag all over it. */
static void slot_outlives_its_slab(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_16M, POOL_ARGS(.policy = BUDDY_FIRST_FIT));
	void *ptr = must_alloc(test, pool, 32), *next;
	u16 tag = outlive_slab(test, pool, 32, ptr);
	u16 *block = must_block(test, pool, PAGE_SIZE);

	KUNIT_ASSERT_PTR_EQ(test, (void *)block, ptr);
	memset16(block, tag, PAGE_SIZE / sizeof(tag));
	next = must_alloc(test, pool, 32);
	KUNIT_EXPECT_PTR_NE(test, next, ptr);
	KUNIT_EXPECT_EQ(test, memcmp(block, block + 1, PAGE_SIZE - sizeof(tag)), 0);
	expect_bad_frees(test, pool, 1);
	buddy_free(pool, next);
	buddy_free(pool, block);
}

/* Its arena has gone back to the kernel, tables and all. A sanitizer sees if they are read. */
static void slot_outlives_its_arena(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_2M, POOL_ARGS(.max_size = SZ_64M));
	const struct buddy_cpu_head *cpu = &first_cpu_cache(class_of(pool, SIZE))->head;
	struct hoard *hoard = test_hoard(test, pool, 2);
	struct shrink_control control = { .gfp_mask = GFP_KERNEL, .nr_to_scan = SZ_16K };
	void *spare, *ptr;

	hoard_add(hoard, must_alloc(test, pool, SZ_2M));
	spare = must_alloc(test, pool, SZ_2M);
	ptr = must_alloc(test, pool, SIZE);
	KUNIT_ASSERT_EQ(test, pool_stats(pool).arenas, 3);
	buddy_free(pool, spare);

	outlive_slab(test, pool, SIZE, ptr);
	/* The shrinker leaves the CPU caches to the timer, which it only asks for a dirty pool. */
	pool->dirty = false;
	pool->shrinker->scan_objects(pool->shrinker, &control);
	KUNIT_ASSERT_EQ(test, pool_stats(pool).arenas, 1);
	rcu_barrier();
	KUNIT_ASSERT_EQ(test, buddy_cpu_count(cpu), 1);
	KUNIT_ASSERT_PTR_EQ(test, cpu->slots[0], ptr);
	hoard_add(hoard, must_alloc(test, pool, SIZE));
	expect_bad_frees(test, pool, 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(figures_are_exact_at_rest),
	KUNIT_CASE(object_is_handed_out_once),
	KUNIT_CASE(state_wins_over_the_slab),
	KUNIT_CASE(slot_outlives_its_slab),
	KUNIT_CASE(slot_outlives_its_arena),
	{}
};

BUDDY_SUITE("buddy_stale");
