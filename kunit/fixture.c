// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sort.h>

#include "object/layout.h"
#include "pool/pool.h"

#include "cpus.h"
#include "fixture.h"

/* Of each kind of thing, at one time. */
#define MAX_HELD	8

static unsigned long seed = 1;
module_param(seed, ulong, 0444);
MODULE_PARM_DESC(seed, "Seed of the random tests");

struct held_pool {
	struct buddy_pool *pool;
	unsigned long bad_frees;
	unsigned long corruptions;
};

struct held_memory {
	void *start;
	size_t size;
};

struct fixture {
	struct held_pool pools[MAX_HELD];
	struct buddy_cache *caches[MAX_HELD];
	struct hoard *hoards[MAX_HELD];
	struct held_memory memory[MAX_HELD];
	unsigned int nr_hoards;
	unsigned int nr_memory;
	struct rnd_state random;
	bool used_random;
};

/* With @pool NULL, an unused entry. */
static struct held_pool *find_pool(struct kunit *test, const struct buddy_pool *pool)
{
	struct fixture *fixture = test->priv;
	unsigned int i = 0;

	while (i < MAX_HELD && fixture->pools[i].pool != pool)
		i++;
	KUNIT_ASSERT_LT(test, i, MAX_HELD);
	return &fixture->pools[i];
}

static struct buddy_cache **find_cache(struct kunit *test, const struct buddy_cache *cache)
{
	struct fixture *fixture = test->priv;
	unsigned int i = 0;

	while (i < MAX_HELD && fixture->caches[i] != cache)
		i++;
	KUNIT_ASSERT_LT(test, i, MAX_HELD);
	return &fixture->caches[i];
}

/* Make a new pool, or an ERR_PTR(), the test's. */
struct buddy_pool *adopt_pool(struct kunit *test, struct buddy_pool *pool)
{
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pool);
	*find_pool(test, NULL) = (struct held_pool){ .pool = pool };
	return pool;
}

/* It has the layout that ships: its classes are coloured, and under KASAN objects have gaps. */
struct buddy_pool *test_pool(struct kunit *test, size_t size, const struct buddy_pool_args *args)
{
	/* A pool that a failed test leaves behind must not take the next one's name. */
	static unsigned int serial;
	char name[BUDDY_NAME_MAX];
	struct buddy_pool *pool;
	const char *why;

	snprintf(name, sizeof(name), "kunit-%u", serial++);
	pool = buddy_pool_make(name, size, args ?: POOL_ARGS(), &why);
	KUNIT_ASSERT_NOT_ERR_OR_NULL_MSG(test, pool, "a pool of %zu bytes: %s", size, why);
	return adopt_pool(test, pool);
}

/* For a test that foretells addresses or sizes: objects lie side by side from a slab's start. */
struct buddy_pool *plain_pool(struct kunit *test, size_t size, const struct buddy_pool_args *args)
{
	struct buddy_pool_args plain = args ? *args : (struct buddy_pool_args){};

	plain.flags |= BUDDY_PLAIN;
	return test_pool(test, size, &plain);
}

/* One arena and no magazines, so that every address can be foretold. */
struct buddy_pool *exact_pool(struct kunit *test, size_t size, size_t min_block)
{
	return plain_pool(test, size, POOL_ARGS(.flags = BUDDY_NO_PERCPU | BUDDY_CONTIGUOUS,
						.min_block = min_block));
}

struct buddy_cache *test_cache(struct kunit *test, struct buddy_pool *pool, size_t size,
			       const struct buddy_cache_args *args)
{
	struct buddy_cache **held = find_cache(test, NULL), *cache;
	char name[BUDDY_NAME_MAX];

	snprintf(name, sizeof(name), "object-%zu", size);
	cache = buddy_cache_create(pool, name, size, args);
	KUNIT_ASSERT_NOT_ERR_OR_NULL_MSG(test, cache, "a cache of %zu bytes", size);
	*held = cache;
	return cache;
}

struct hoard *test_hoard(struct kunit *test, struct buddy_pool *pool, size_t room)
{
	struct fixture *fixture = test->priv;
	struct hoard *hoard;

	KUNIT_ASSERT_LT(test, fixture->nr_hoards, MAX_HELD);
	hoard = kvzalloc(struct_size(hoard, items, room), GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, hoard);
	hoard->pool = pool;
	hoard->room = room;
	fixture->hoards[fixture->nr_hoards++] = hoard;
	return hoard;
}

/* Memory that belongs to no pool, aligned to its size. It outlives the test's pools. */
void *test_memory(struct kunit *test, size_t size)
{
	struct fixture *fixture = test->priv;
	void *start;

	KUNIT_ASSERT_LT(test, fixture->nr_memory, MAX_HELD);
	start = alloc_pages_exact(size, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, start);
	fixture->memory[fixture->nr_memory++] = (struct held_memory){ start, size };
	return start;
}

void *must_alloc(struct kunit *test, struct buddy_pool *pool, size_t size)
{
	void *ptr = buddy_alloc(pool, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL_MSG(test, ptr, "%zu bytes of heap", size);
	return ptr;
}

void *must_block(struct kunit *test, struct buddy_pool *pool, size_t size)
{
	void *block = buddy_block_alloc(pool, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL_MSG(test, block, "a block of %zu bytes", size);
	return block;
}

void *must_object(struct kunit *test, struct buddy_cache *cache)
{
	void *object = buddy_cache_alloc(cache, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, object);
	return object;
}

void expect_bad_frees(struct kunit *test, struct buddy_pool *pool, unsigned long count)
{
	struct buddy_pool_stats stats = pool_stats(pool);
	struct held_pool *held = find_pool(test, pool);
	unsigned long bad_frees = stats.double_frees + stats.invalid_frees;

	KUNIT_EXPECT_EQ(test, bad_frees - held->bad_frees, count);
	held->bad_frees = bad_frees;
}

void expect_corruptions(struct kunit *test, struct buddy_pool *pool, unsigned long count)
{
	unsigned long corruptions = pool_stats(pool).corruptions;
	struct held_pool *held = find_pool(test, pool);

	KUNIT_EXPECT_EQ(test, corruptions - held->corruptions, count);
	held->corruptions = corruptions;
}

/* Shrink the pool, and expect every byte back in the trees. */
void expect_all_free(struct kunit *test, struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_pool_shrink(pool);
	stats = pool_stats(pool);
	KUNIT_EXPECT_EQ(test, stats.free, stats.total);
	KUNIT_EXPECT_EQ(test, stats.used, 0);
	KUNIT_EXPECT_EQ(test, stats.idle, 0);
	KUNIT_EXPECT_EQ(test, stats.requested, 0);
	KUNIT_EXPECT_EQ(test, stats.live, 0);
}

void finish_cache(struct kunit *test, struct buddy_cache *cache)
{
	*find_cache(test, cache) = NULL;
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
}

void finish_pool(struct kunit *test, struct buddy_pool *pool)
{
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
	expect_all_free(test, pool);
	expect_bad_frees(test, pool, 0);
	expect_corruptions(test, pool, 0);
	find_pool(test, pool)->pool = NULL;
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(pool), 0);
}

/* Returns false, and keeps nothing, if @ptr is NULL or the hoard is full. */
bool hoard_add(struct hoard *hoard, void *ptr)
{
	if (!ptr || hoard->count == hoard->room) {
		buddy_free(hoard->pool, ptr);
		return false;
	}
	hoard->items[hoard->count++] = ptr;
	cond_resched();
	return true;
}

/* These three allocate until the hoard is full or the pool refuses, and return its count. */
size_t hoard_blocks(struct hoard *hoard, size_t size, gfp_t gfp)
{
	while (hoard->count < hoard->room)
		if (!hoard_add(hoard, buddy_block_alloc(hoard->pool, size, gfp)))
			break;
	return hoard->count;
}

size_t hoard_heap(struct hoard *hoard, size_t size, gfp_t gfp)
{
	while (hoard->count < hoard->room)
		if (!hoard_add(hoard, buddy_alloc(hoard->pool, size, gfp)))
			break;
	return hoard->count;
}

size_t hoard_objects(struct hoard *hoard, struct buddy_cache *cache, gfp_t gfp)
{
	while (hoard->count < hoard->room)
		if (!hoard_add(hoard, buddy_cache_alloc(cache, gfp)))
			break;
	return hoard->count;
}

void hoard_drop(struct hoard *hoard, size_t index)
{
	buddy_free(hoard->pool, hoard->items[index]);
	hoard->items[index] = NULL;
	cond_resched();
}

void hoard_free(struct hoard *hoard)
{
	while (hoard->count)
		hoard_drop(hoard, --hoard->count);
}

void hoard_shuffle(struct kunit *test, struct hoard *hoard)
{
	size_t i;

	for (i = hoard->count; i > 1; i--) {
		size_t other = random_below(test, i);

		swap(hoard->items[i - 1], hoard->items[other]);
	}
}

static int by_address(const void *a, const void *b)
{
	const void *left = *(void *const *)a, *right = *(void *const *)b;

	return (left > right) - (left < right);
}

/* Sort the hoard, and expect that all of it is live and that nothing overlaps. */
void expect_disjoint(struct kunit *test, struct hoard *hoard)
{
	const void *end = NULL;
	size_t i;

	sort(hoard->items, hoard->count, sizeof(hoard->items[0]), by_address, NULL);
	for (i = 0; i < hoard->count; i++) {
		const void *item = hoard->items[i];
		size_t size = buddy_usable_size(hoard->pool, item);

		if (!item)
			continue;
		KUNIT_ASSERT_GT(test, size, 0);
		KUNIT_ASSERT_TRUE_MSG(test, item >= end, "item %zu overlaps the one below", i);
		end = item + size;
	}
}

u32 random_below(struct kunit *test, u32 limit)
{
	struct fixture *fixture = test->priv;

	fixture->used_random = true;
	return prandom_u32_state(&fixture->random) % limit;
}

/* The first byte of the pool's first arena. */
void *pool_base(struct buddy_pool *pool)
{
	void *base;

	rcu_read_lock();
	base = (void *)buddy_pages_next_arena(pages_of(pool), 0)->run.start;
	rcu_read_unlock();
	return base;
}

u16 *state_of(const struct buddy_cache *cache, const void *object)
{
	struct buddy_object found = {};

	rcu_read_lock();
	buddy_cache_find(cache, (unsigned long)object, &found);
	rcu_read_unlock();
	return found.state;
}

/* What the test's own CPU has of a cache. */
struct buddy_cpu_cache *first_cpu_cache(const struct buddy_cache *cache)
{
	return buddy_cpu_cache_of(cache, nth_cpu(0));
}

/* Have the pool's timer run now, as if its period had passed. */
void pass_trim_period(struct buddy_pool *pool)
{
	flush_delayed_work(&pool->trimmer);
	flush_work(&pages_of(pool)->releaser);
}

int fixture_init(struct kunit *test)
{
	struct fixture *fixture = kunit_kzalloc(test, sizeof(*fixture), GFP_KERNEL);

	test->priv = fixture;
	if (!fixture)
		return -ENOMEM;
	prandom_seed_state(&fixture->random, seed);
	return move_to_cpu(nth_cpu(0));
}

static void free_hoards(struct fixture *fixture)
{
	while (fixture->nr_hoards) {
		struct hoard *hoard = fixture->hoards[--fixture->nr_hoards];

		hoard_free(hoard);
		kvfree(hoard);
	}
}

void fixture_exit(struct kunit *test)
{
	struct fixture *fixture = test->priv;
	unsigned int i;

	if (!fixture)
		return;
	for (i = 0; i < MAX_HELD; i++)
		if (fixture->pools[i].pool)
			KUNIT_EXPECT_EQ(test, buddy_pool_check(fixture->pools[i].pool), 0);
	free_hoards(fixture);
	for (i = 0; i < MAX_HELD; i++)
		if (fixture->caches[i])
			finish_cache(test, fixture->caches[i]);
	for (i = 0; i < MAX_HELD; i++)
		if (fixture->pools[i].pool)
			finish_pool(test, fixture->pools[i].pool);

	if (test->status == KUNIT_FAILURE) {
		if (fixture->used_random)
			kunit_err(test, "seed=%lu\n", seed);
		/* A pool that could not be destroyed may still use the test's memory. */
		return;
	}
	for (i = 0; i < fixture->nr_memory; i++)
		free_pages_exact(fixture->memory[i].start, fixture->memory[i].size);
}

MODULE_DESCRIPTION("KUnit tests of the buddy allocator");
MODULE_LICENSE("GPL");
