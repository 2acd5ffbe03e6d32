// SPDX-License-Identifier: GPL-2.0-only
/* The calls of <buddy_port.h>, and the parameters that reach a port by its caches' names. */
#include <linux/dma-mapping.h>

#include "guard/patterns.h"
#include "pool/pool.h"

#include "device.h"
#include "fixture.h"

#define CONSTRUCTED	0x3c

static struct buddy_cache *made(struct kunit *test, struct buddy_cache *cache)
{
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, cache);
	return cache;
}

static void construct(void *object)
{
	memset(object, CONSTRUCTED, 24);
}

static void slab_flags_are_honoured_or_refused(struct kunit *test)
{
	struct buddy_cache *cache = made(test, buddy_cache_create_slab("kunit-slab", 24, 0,
		SLAB_HWCACHE_ALIGN | SLAB_PANIC | SLAB_TYPESAFE_BY_RCU, construct));
	struct buddy_cache *refused;
	void *object = must_object(test, cache);

	KUNIT_EXPECT_TRUE(test, is_filled(object, CONSTRUCTED, 24));
	KUNIT_EXPECT_EQ(test, cache->args.align, 32);
	KUNIT_EXPECT_TRUE(test, buddy_cache_is_typesafe(cache));
	KUNIT_EXPECT_EQ(test, buddy_cache_size(cache), 24);
	buddy_cache_free(cache, object);
	buddy_cache_exit(&cache);
	KUNIT_EXPECT_NULL(test, cache);

	refused = buddy_cache_create_slab("kunit-slab", 24, 0, SLAB_CACHE_DMA32, NULL);
	KUNIT_EXPECT_EQ(test, buddy_cache_init(&cache, refused), -EINVAL);
	KUNIT_EXPECT_NULL(test, cache);
}

static long reclaimable_pages(void)
{
	return global_node_page_state(NR_KERNEL_MISC_RECLAIMABLE);
}

/* The kernel's count lags by up to 125 pages for each CPU. */
static void reclaimable_pages_are_counted(struct kunit *test)
{
	struct buddy_cache *cache = made(test, buddy_cache_create_slab("kunit-slab", PAGE_SIZE, 0,
								       SLAB_RECLAIM_ACCOUNT, NULL));
	long before = reclaimable_pages(), lag = 125 * num_online_cpus();
	struct hoard *hoard = test_hoard(test, buddy_cache_pool(cache), 4 * lag);

	hoard_objects(hoard, cache, GFP_KERNEL);
	KUNIT_EXPECT_GE(test, reclaimable_pages() - before, 2 * lag);
	hoard_free(hoard);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	KUNIT_EXPECT_LT(test, reclaimable_pages() - before, 2 * lag);
}

/* Also once the cache is large enough for others to take compound pages. */
static void pages_are_single_and_aligned(struct kunit *test)
{
	struct page **pages = test_memory(test, PAGE_SIZE);
	unsigned int order, i;

	for (order = 0; order < 3; order += 2) {
		struct buddy_cache *cache =
			made(test, buddy_cache_create_pages("kunit-pages", order, 2,
							    first_online_node));

		for (i = 0; i < 128; i++) {
			pages[i] = buddy_cache_alloc_page(cache, GFP_NOIO);
			KUNIT_ASSERT_NOT_NULL(test, pages[i]);
			KUNIT_EXPECT_FALSE(test, PageCompound(pages[i]));
			KUNIT_EXPECT_EQ(test, page_to_pfn(pages[i]) % BIT(order), 0);
		}
		while (i--)
			buddy_cache_free_page(cache, pages[i]);
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	}
}

static void kmalloc_reserve_is_aligned_as_kmalloc(struct kunit *test)
{
	struct buddy_cache *cache =
		made(test, buddy_cache_create_kmalloc("kunit-kmalloc", 500, 0, NUMA_NO_NODE));

	KUNIT_EXPECT_EQ(test, cache->args.align, 512);
	KUNIT_EXPECT_EQ(test, cache->args.reserve, 1);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
}

static unsigned int flags_of(struct kunit *test, const char *name)
{
	struct buddy_cache *cache = buddy_cache_create(NULL, name, 64, NULL);
	unsigned int flags = IS_ERR(cache) ? ~0U : cache->args.flags & (BUDDY_DEBUG | BUDDY_FAULTS);

	buddy_cache_destroy(cache);
	return flags;
}

static void globs_choose_by_name(struct kunit *test)
{
	struct buddy_pool *pool;

	buddy_patterns_set(&buddy_debug_patterns, "kunit-a?,,kunit b*\n");
	buddy_patterns_set(&buddy_faults_patterns, "kunit_c");
	KUNIT_EXPECT_EQ(test, flags_of(test, "kunit-a1"), BUDDY_DEBUG | BUDDY_FAULTS);
	KUNIT_EXPECT_EQ(test, flags_of(test, "kunit-a12"), 0);
	KUNIT_EXPECT_EQ(test, flags_of(test, "kunit b list"), BUDDY_DEBUG | BUDDY_FAULTS);
	KUNIT_EXPECT_EQ(test, flags_of(test, "kunit c"), BUDDY_FAULTS);
	pool = buddy_pool_create("kunit-a2", SZ_256K, NULL);
	KUNIT_EXPECT_TRUE(test, !IS_ERR(pool) && (buddy_pool_flags(pool) & BUDDY_DEBUG));
	buddy_pool_destroy(pool);
	buddy_patterns_set(&buddy_debug_patterns, "\n");
	buddy_patterns_set(&buddy_faults_patterns, "");
	KUNIT_EXPECT_EQ(test, flags_of(test, "kunit-a1"), 0);
}

/* Red zones change neither the alignment nor the boundary, and catch the device's overrun too. */
static void dma_cache_can_be_debugged(struct kunit *test)
{
	static const size_t sizes[] = { 48, 256, 4090, 4096 };
	struct device *dev = test_device(test);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_cache *cache;
		dma_addr_t dma;
		u8 *object;

		buddy_patterns_set(&buddy_debug_patterns, "kunit-dma");
		cache = buddy_dma_cache_create("kunit-dma", dev, sizes[i], 16, 0);
		buddy_patterns_set(&buddy_debug_patterns, "");
		object = buddy_cache_alloc_dma(made(test, cache), GFP_KERNEL, &dma);
		KUNIT_ASSERT_NOT_NULL(test, object);
		KUNIT_EXPECT_EQ(test, dma, buddy_dma_addr(buddy_cache_pool(cache), object));
		KUNIT_EXPECT_TRUE(test, IS_ALIGNED(dma, 16));
		KUNIT_EXPECT_LT(test, dma ^ (dma + sizes[i] - 1), PAGE_SIZE);
		buddy_fill(object + sizes[i], 0, 1);
		buddy_cache_free_dma(cache, object, dma);
		buddy_cache_free_dma(cache, NULL, 0);
		KUNIT_EXPECT_EQ(test, pool_stats(buddy_cache_pool(cache)).invalid_frees, 0);
		KUNIT_EXPECT_EQ(test, pool_stats(buddy_cache_pool(cache)).corruptions, 1);
		KUNIT_EXPECT_EQ(test, buddy_pool_fail(buddy_cache_pool(cache), 1, 0), 0);
		KUNIT_EXPECT_NULL(test, buddy_cache_alloc_dma(cache, GFP_KERNEL, &dma));
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(slab_flags_are_honoured_or_refused),
	KUNIT_CASE(reclaimable_pages_are_counted),
	KUNIT_CASE(pages_are_single_and_aligned),
	KUNIT_CASE(kmalloc_reserve_is_aligned_as_kmalloc),
	KUNIT_CASE(globs_choose_by_name),
	KUNIT_CASE(dma_cache_can_be_debugged),
	{}
};

BUDDY_SUITE("buddy_port");
