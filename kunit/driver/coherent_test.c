// SPDX-License-Identifier: GPL-2.0-only
#include <linux/dma-mapping.h>

#include "pool/pool.h"

#include "device.h"
#include "fixture.h"

#define BURST	1000

/* With interrupts off, a burst is all served, aligned for the device and within its boundary. */
static void dma_cache_serves_a_burst(struct kunit *test)
{
	static const struct { size_t size, align, boundary;
	} forms[] = {
		{ 24, 16, 0 },	   { 256, 256, 0 },   { 96, 32, 512 },
		{ 1500, 0, 4096 }, { 4096, 4096, 0 },
	};
	struct device *dev = test_device(test);
	unsigned long flags;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(forms); i++) {
		struct buddy_cache *cache = buddy_dma_cache_create("a name", dev, forms[i].size,
								   forms[i].align,
								   forms[i].boundary);
		struct hoard *hoard;

		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, cache);
		hoard = test_hoard(test, buddy_cache_pool(cache), BURST);
		while (hoard->count < BURST) {
			bool zeroed = hoard->count % 2;
			dma_addr_t dma;
			void *object;

			local_irq_save(flags);
			object = zeroed ? buddy_cache_zalloc_dma(cache, GFP_ATOMIC, &dma) :
					  buddy_cache_alloc_dma(cache, GFP_ATOMIC, &dma);
			local_irq_restore(flags);
			KUNIT_ASSERT_TRUE(test, hoard_add(hoard, object));
			KUNIT_ASSERT_EQ(test, dma, buddy_dma_addr(hoard->pool, object));
			KUNIT_ASSERT_TRUE(test, IS_ALIGNED(dma, forms[i].align ?: 1));
			KUNIT_ASSERT_LT(test, dma ^ (dma + forms[i].size - 1),
					forms[i].boundary ?: PAGE_SIZE);
			KUNIT_ASSERT_TRUE(test, !zeroed || is_filled(object, 0, forms[i].size));
		}
		expect_disjoint(test, hoard);
		KUNIT_EXPECT_EQ(test, buddy_pool_check(hoard->pool), 0);
		hoard_free(hoard);
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	}
}

static void coherent_pool_needs_no_sync(struct kunit *test)
{
	struct buddy_pool_args args = {
		.flags = BUDDY_COHERENT, .max_size = SZ_4M, .dev = test_device(test)
	};
	struct buddy_pool *pool = test_pool(test, SZ_256K, &args);
	struct hoard *hoard = test_hoard(test, pool, 64);
	dma_addr_t dma;
	size_t size;

	for (size = 10; size < SZ_1M; size *= 3) {
		void *ptr = buddy_alloc_dma(pool, size, GFP_KERNEL, &dma);

		KUNIT_ASSERT_TRUE(test, hoard_add(hoard, ptr));
		KUNIT_EXPECT_EQ(test, buddy_dma_addr(pool, ptr + size - 1), dma + size - 1);
		KUNIT_EXPECT_EQ(test, buddy_dma_sync_for_cpu(pool, ptr, size), 0);
		ptr = must_block(test, pool, size);
		hoard_add(hoard, ptr);
		KUNIT_EXPECT_TRUE(test,
				  IS_ALIGNED(buddy_dma_addr(pool, ptr), roundup_pow_of_two(size)));
	}
	args.dev = NULL;
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_pool_create("kunit", SZ_1M, &args)), -EINVAL);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_dma_cache_create("kunit", NULL, 8, 8, 0)), -EINVAL);
}

/* Only its whole pages are used, and the bus address moves with the start. */
static void bus_region_has_dma_addresses(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_REGIONS));
	struct buddy_range region = { test_memory(test, PAGES(8)) + 100, PAGES(7) };
	dma_addr_t dma;
	void *ptr;

	KUNIT_EXPECT_EQ(test, buddy_pool_add_bus_region(pool, &region, DMA_MAPPING_ERROR - 5),
			-EINVAL);
	KUNIT_ASSERT_EQ(test, buddy_pool_add_bus_region(pool, &region, 100), 0);
	ptr = buddy_alloc_dma(pool, 200, GFP_ATOMIC, &dma);
	KUNIT_EXPECT_EQ(test, dma, ptr - region.start + 100);
	KUNIT_EXPECT_EQ(test, buddy_dma_sync_for_device(pool, ptr, 200), 0);
	buddy_free(pool, ptr);
}

/* The first takes the slow path, and most others the fast path. */
static void cache_in_a_bus_region_gives_handles(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_REGIONS));
	struct buddy_range region = { test_memory(test, SZ_1M), SZ_1M };
	struct hoard *hoard = test_hoard(test, pool, 100);
	struct buddy_cache *cache;
	dma_addr_t dma;

	KUNIT_ASSERT_EQ(test, buddy_pool_add_bus_region(pool, &region, SZ_1G), 0);
	cache = test_cache(test, pool, 64, NULL);
	while (hoard->count < 100) {
		void *object = buddy_cache_alloc_dma(cache, GFP_ATOMIC, &dma);

		KUNIT_ASSERT_TRUE(test, hoard_add(hoard, object));
		KUNIT_ASSERT_EQ(test, dma, object - region.start + SZ_1G);
	}
	hoard_free(hoard);
}

static void plain_pool_gives_no_handle(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 8, NULL);
	dma_addr_t dma;
	unsigned int i;

	KUNIT_EXPECT_NULL(test, buddy_alloc_dma(pool, 100, GFP_KERNEL, &dma));
	KUNIT_EXPECT_EQ(test, dma, DMA_MAPPING_ERROR);
	/* The later ones take the fast path. */
	for (i = 0; i < 4; i++) {
		dma = 0;
		KUNIT_EXPECT_NULL(test, buddy_cache_alloc_dma(cache, GFP_KERNEL, &dma));
		KUNIT_EXPECT_EQ(test, dma, DMA_MAPPING_ERROR);
	}
	expect_all_free(test, pool);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(dma_cache_serves_a_burst),
	KUNIT_CASE(coherent_pool_needs_no_sync),
	KUNIT_CASE(bus_region_has_dma_addresses),
	KUNIT_CASE(cache_in_a_bus_region_gives_handles),
	KUNIT_CASE(plain_pool_gives_no_handle),
	{}
};

BUDDY_SUITE("buddy_coherent");
