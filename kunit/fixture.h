/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What every test starts and ends with. A test runs pinned to one CPU, so that
 * it knows which magazines it uses. When it ends, its hoards are freed, and each
 * of its pools must pass the checker, balance its accounts, have seen no misuse
 * or corruption that the test did not expect, and be destroyed.
 */
#ifndef BUDDY_KUNIT_FIXTURE_H
#define BUDDY_KUNIT_FIXTURE_H

#include <kunit/test.h>
#include <linux/kasan.h>
#include <linux/sizes.h>
#include <linux/string.h>

#include <buddy.h>

#define PAGES(n)		((size_t)(n) * PAGE_SIZE)
#define POOL_ARGS(...)		(&(const struct buddy_pool_args){ __VA_ARGS__ })
#define CACHE_ARGS(...)		(&(const struct buddy_cache_args){ __VA_ARGS__ })

/* Makes the file's cases[] a suite. */
#define BUDDY_SUITE(suite_name)			\
	static struct kunit_suite suite = {	\
		.name = suite_name,		\
		.init = fixture_init,		\
		.exit = fixture_exit,		\
		.test_cases = cases,		\
	};					\
	kunit_test_suite(suite)

/* Many allocations, which are freed when the test ends. An item may be set to NULL. */
struct hoard {
	struct buddy_pool *pool;
	size_t count;
	size_t room;
	void *items[];
};

int fixture_init(struct kunit *test);
void fixture_exit(struct kunit *test);

/* These abort the test if they fail. */
struct buddy_pool *test_pool(struct kunit *test, size_t size, const struct buddy_pool_args *args);
struct buddy_pool *plain_pool(struct kunit *test, size_t size, const struct buddy_pool_args *args);
struct buddy_pool *adopt_pool(struct kunit *test, struct buddy_pool *pool);
struct buddy_pool *exact_pool(struct kunit *test, size_t size, size_t min_block);
struct buddy_cache *test_cache(struct kunit *test, struct buddy_pool *pool, size_t size,
			       const struct buddy_cache_args *args);
struct hoard *test_hoard(struct kunit *test, struct buddy_pool *pool, size_t room);
void *test_memory(struct kunit *test, size_t size);
void *must_alloc(struct kunit *test, struct buddy_pool *pool, size_t size);
void *must_block(struct kunit *test, struct buddy_pool *pool, size_t size);
void *must_object(struct kunit *test, struct buddy_cache *cache);

/* End something early, with the same checks. */
void finish_pool(struct kunit *test, struct buddy_pool *pool);
void finish_cache(struct kunit *test, struct buddy_cache *cache);

/* Expect so many bad frees, or corruptions, since the last call. */
void expect_bad_frees(struct kunit *test, struct buddy_pool *pool, unsigned long count);
void expect_corruptions(struct kunit *test, struct buddy_pool *pool, unsigned long count);
void expect_all_free(struct kunit *test, struct buddy_pool *pool);

bool hoard_add(struct hoard *hoard, void *ptr);
size_t hoard_blocks(struct hoard *hoard, size_t size, gfp_t gfp);
size_t hoard_heap(struct hoard *hoard, size_t size, gfp_t gfp);
size_t hoard_objects(struct hoard *hoard, struct buddy_cache *cache, gfp_t gfp);
void hoard_drop(struct hoard *hoard, size_t index);
void hoard_free(struct hoard *hoard);
void hoard_shuffle(struct kunit *test, struct hoard *hoard);
void expect_disjoint(struct kunit *test, struct hoard *hoard);

u32 random_below(struct kunit *test, u32 limit);
void *pool_base(struct buddy_pool *pool);
u16 *state_of(const struct buddy_cache *cache, const void *object);
struct buddy_cpu_cache *first_cpu_cache(const struct buddy_cache *cache);
void pass_trim_period(struct buddy_pool *pool);

static inline struct buddy_pool_stats pool_stats(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(pool, &stats);
	return stats;
}

static inline struct buddy_cache_stats cache_stats(const struct buddy_cache *cache)
{
	struct buddy_cache_stats stats;

	buddy_cache_get_stats(cache, &stats);
	return stats;
}

/* The rest of the test touches memory that is not its own, and KASAN is to say nothing. */
static inline void trespass(void)
{
	kasan_disable_current();
}

static inline bool is_filled(const void *ptr, u8 byte, size_t size)
{
	return !memchr_inv(ptr, byte, size);
}

static inline bool is_aligned(const void *ptr, size_t align)
{
	return IS_ALIGNED((unsigned long)ptr, align);
}

#endif /* BUDDY_KUNIT_FIXTURE_H */
