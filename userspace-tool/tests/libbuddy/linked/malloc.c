// SPDX-License-Identifier: GPL-2.0-only
/* glibc's rules for malloc() and its kin, and where the memory comes from. */
#include <pthread.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "linked.h"

#define EXPECT_REFUSED(test, call, error) \
	KUNIT_EXPECT_TRUE(test, (errno = 0, !(call)) && errno == (error))

static void *early, *earliest;

static void __attribute((constructor(101))) before_main(void)
{
	early = strdup("early");
}

static void allocate_first(void)
{
	earliest = calloc(1, 100);
}

BEFORE_LIBRARIES(allocate_first);

static void works_before_main(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, is_ours(early, 6, 16) && !strcmp(early, "early"));
	KUNIT_EXPECT_TRUE(test, is_ours(earliest, 100, 16));
}

static void every_size_is_aligned_and_usable(struct kunit *test)
{
	for (size_t size = 1; size < 40 * MIB; size += size / 5 + 1) {
		void *ptr = malloc(size);

		KUNIT_ASSERT_TRUE(test, is_ours(ptr, size, _Alignof(max_align_t)), "%zu", size);
		KUNIT_EXPECT_GE(test, malloc_usable_size(ptr), size);
		free(memset(ptr, 0xff, malloc_usable_size(ptr)));
	}
	KUNIT_EXPECT_EQ(test, malloc_usable_size(NULL), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(buddy_pool_default()), 0);
}

static void size_0_gets_memory_of_its_own(struct kunit *test)
{
	void *ptrs[] = {
		malloc(0), malloc(0), calloc(0, 8), calloc(8, 0), realloc(NULL, 0),
		reallocarray(NULL, 0, 0), memalign(64, 0), aligned_alloc(64, 0), valloc(0),
		pvalloc(0),
	};

	for (size_t i = 0; i < sizeof(ptrs) / sizeof(*ptrs); i++) {
		KUNIT_EXPECT_TRUE(test, is_ours(ptrs[i], 0, 16), "call %zu", i);
		KUNIT_EXPECT_NULL(test, realloc(ptrs[i], 0));
		KUNIT_EXPECT_FALSE(test, is_ours(ptrs[i], 0, 16));
	}
}

static void refusals_set_errno_and_lose_nothing(struct kunit *test)
{
	char *kept = strdup("kept");
	void *result = test;

	for (size_t size = SIZE_MAX; size > (size_t)1 << 50; size /= 2) {
		EXPECT_REFUSED(test, malloc(size), ENOMEM);
		EXPECT_REFUSED(test, realloc(kept, size), ENOMEM);
		EXPECT_REFUSED(test, memalign(4096, size), ENOMEM);
		EXPECT_REFUSED(test, pvalloc(size), ENOMEM);
		KUNIT_EXPECT_EQ(test, posix_memalign(&result, 64, size), ENOMEM);
	}
	EXPECT_REFUSED(test, calloc(SIZE_MAX / 2 + 2, 2), ENOMEM);
	EXPECT_REFUSED(test, reallocarray(kept, SIZE_MAX / 2 + 2, 2), ENOMEM);
	EXPECT_REFUSED(test, memalign(SIZE_MAX, 1), EINVAL);
	KUNIT_EXPECT_EQ(test, posix_memalign(&result, 24, 8), EINVAL);
	KUNIT_EXPECT_EQ(test, posix_memalign(&result, sizeof(void *) / 2, 8), EINVAL);
	KUNIT_EXPECT_EQ(test, posix_memalign(&result, 0, 8), EINVAL);
	KUNIT_EXPECT_PTR_EQ(test, result, test);
	KUNIT_EXPECT_TRUE(test, is_ours(kept, 5, 16) && !strcmp(kept, "kept"));
}

static void free_keeps_errno(struct kunit *test)
{
	void *small = malloc(1), *large = malloc(50 * MIB);

	errno = EDOM;
	free(small);
	free(large);
	free(large);
	KUNIT_EXPECT_EQ(test, errno, EDOM);
}

static void any_alignment_is_served(struct kunit *test)
{
	size_t page = sysconf(_SC_PAGESIZE);
	void *ptr;

	for (size_t align = sizeof(void *); align <= 256 * MIB; align *= 2) {
		KUNIT_EXPECT_EQ(test, posix_memalign(&ptr, align, 100), 0);
		KUNIT_EXPECT_TRUE(test, is_ours(ptr, 100, align), "%zu", align);
		KUNIT_EXPECT_TRUE(test, is_ours(aligned_alloc(align, 3 * align), 3 * align, align));
	}
	KUNIT_EXPECT_TRUE(test, is_ours(memalign(48, 10), 10, 64));
	KUNIT_EXPECT_TRUE(test, is_ours(memalign(0, 10), 10, 16));
	KUNIT_EXPECT_TRUE(test, is_ours(valloc(10), 10, page));
	KUNIT_EXPECT_TRUE(test, is_ours(pvalloc(page + 1), 2 * page, page));
}

static void calloc_clears_used_memory(struct kunit *test)
{
	for (size_t size = 1; size < 40 * MIB; size += size / 2 + 1) {
		void *ptr;

		free(memset(malloc(size), 0xff, size));
		ptr = calloc(size, 1);
		KUNIT_EXPECT_TRUE(test, is_filled(ptr, 0, size), "%zu", size);
		free(ptr);
	}
}

/* A refused atomic call leaves the pool an arena that is larger than the usual ones. */
static void calloc_clears_a_large_arena(struct kunit *test)
{
	void *keeps_the_arena, *used;
	size_t total;

	KUNIT_EXPECT_NULL(test, buddy_alloc(buddy_pool_default(), 64 * MIB, GFP_ATOMIC));
	total = heap_stats().total;
	keeps_the_arena = malloc(20 * MIB);
	/* The pages of the first may go back to the system. */
	for (int round = 0; round < 3; round++) {
		used = memset(malloc(20 * MIB), 0xff, 20 * MIB);
		free(used);
	}
	KUNIT_ASSERT_EQ(test, heap_stats().total, total);
	KUNIT_ASSERT_PTR_EQ(test, calloc(20, MIB), used);
	KUNIT_EXPECT_TRUE(test, is_filled(used, 0, 20 * MIB));
	free(keeps_the_arena);
}

static void realloc_keeps_contents(struct kunit *test)
{
	char *ptr = memset(malloc(2), 7, 2);
	size_t size = 2;

	for (size_t next; size < 40 * MIB; size = next) {
		next = size + size / 7 + 1;
		ptr = realloc(ptr, next);
		KUNIT_ASSERT_TRUE(test, is_ours(ptr, next, 16) && is_filled(ptr, 7, size));
		memset(ptr + size, 7, next - size);
	}
	while (size /= 3) {
		ptr = realloc(ptr, size);
		KUNIT_ASSERT_TRUE(test, is_ours(ptr, size, 16) && is_filled(ptr, 7, size));
	}
}

static bool is_mapped(const void *ptr)
{
	size_t page = sysconf(_SC_PAGESIZE);

	return !msync((void *)((uintptr_t)ptr & -page), 1, MS_ASYNC);
}

static void large_request_is_mapped_by_itself(struct kunit *test)
{
	size_t total = heap_stats().total;
	void *ptr = malloc(100 * MIB);

	KUNIT_EXPECT_EQ(test, heap_stats().total, total + 100 * MIB);
	free(ptr);
	KUNIT_EXPECT_FALSE(test, is_mapped(ptr));
}

static void empty_arenas_are_unmapped(struct kunit *test)
{
	static void *ptrs[2000];
	size_t count = sizeof(ptrs) / sizeof(*ptrs), mapped = 0;

	for (size_t i = 0; i < count; i++)
		ptrs[i] = malloc(128 * KIB);
	KUNIT_EXPECT_GE(test, heap_stats().total, count * 128 * KIB);
	for (size_t i = 0; i < count; i++)
		free(ptrs[i]);
	for (size_t i = 0; i < count; i++)
		mapped += is_mapped(ptrs[i]);
	KUNIT_EXPECT_LE(test, heap_stats().arenas, 2);
	KUNIT_EXPECT_LT(test, mapped, count / 4);
}

static void misuse_is_refused(struct kunit *test)
{
	char *live = malloc(100), *freed = malloc(100);

	free(freed);
	free(freed);
	free(live + 16);
	free(test);
	KUNIT_EXPECT_EQ(test, heap_stats().double_frees, 1);
	KUNIT_EXPECT_EQ(test, heap_stats().invalid_frees, 2);
	KUNIT_EXPECT_TRUE(test, is_ours(live, 100, 16));
}

static void pool_over_own_region(struct kunit *test)
{
	static _Alignas(4096) char memory[256 * KIB];
	const struct buddy_range region = { memory, sizeof(memory) };
	const struct buddy_pool_args args = { .regions = &region, .nr_regions = 1 };
	struct buddy_pool *pool = buddy_pool_create("own", 0, &args);
	struct buddy_cache *cache = buddy_cache_create(pool, "node", 40, NULL);
	char *object;

	KUNIT_ASSERT_FALSE(test, IS_ERR(cache));
	object = buddy_cache_alloc(cache, GFP_KERNEL);
	KUNIT_EXPECT_TRUE(test, object >= memory && object < memory + sizeof(memory));
	KUNIT_EXPECT_NULL(test, buddy_alloc(pool, sizeof(memory), GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), -EBUSY);
	buddy_cache_free(cache, object);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(pool), 0);
}

static void *use_every_pool(void *pools)
{
	for (struct buddy_pool **pool = pools; *pool; pool++) {
		void *ptr = buddy_alloc(*pool, 100, GFP_KERNEL);

		if (!ptr)
			return pool;
		buddy_free(*pool, ptr);
	}
	return NULL;
}

/* Their per-CPU data takes more than the part of a thread's area that is mapped at first. */
static void many_pools_serve_old_and_new_threads(struct kunit *test)
{
	struct buddy_pool *pools[101] = {};
	pthread_t thread;
	void *failed;

	for (int i = 0; i < 100; i++) {
		char name[16];

		snprintf(name, sizeof(name), "pool%d", i);
		pools[i] = buddy_pool_create(name, MIB, NULL);
		KUNIT_ASSERT_FALSE(test, IS_ERR(pools[i]));
	}
	KUNIT_EXPECT_FALSE(test, use_every_pool(pools));
	KUNIT_ASSERT_EQ(test, pthread_create(&thread, NULL, use_every_pool, pools), 0);
	pthread_join(thread, &failed);
	KUNIT_EXPECT_FALSE(test, failed);
	for (int i = 0; i < 100; i++) {
		KUNIT_EXPECT_EQ(test, buddy_pool_check(pools[i]), 0);
		KUNIT_EXPECT_EQ(test, buddy_pool_destroy(pools[i]), 0);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(many_pools_serve_old_and_new_threads),
	KUNIT_CASE(works_before_main),
	KUNIT_CASE(every_size_is_aligned_and_usable),
	KUNIT_CASE(size_0_gets_memory_of_its_own),
	KUNIT_CASE(refusals_set_errno_and_lose_nothing),
	KUNIT_CASE(free_keeps_errno),
	KUNIT_CASE(any_alignment_is_served),
	KUNIT_CASE(calloc_clears_used_memory),
	KUNIT_CASE(calloc_clears_a_large_arena),
	KUNIT_CASE(realloc_keeps_contents),
	KUNIT_CASE(large_request_is_mapped_by_itself),
	KUNIT_CASE(empty_arenas_are_unmapped),
	KUNIT_CASE(misuse_is_refused),
	KUNIT_CASE(pool_over_own_region),
	{}
};

LINKED_SUITE("malloc");
