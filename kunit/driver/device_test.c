// SPDX-License-Identifier: GPL-2.0-only
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/io.h>
#include <linux/vmalloc.h>

#include "fixture.h"

#define NAME	"kunit-device"

static bool name_is_taken(void)
{
	struct buddy_pool *pool = buddy_pool_create(NAME, PAGE_SIZE, NULL);

	buddy_pool_destroy(pool);
	return PTR_ERR(pool) == -EEXIST;
}

/* Run @probe on a new device, and then release its resources as a detach does. */
static void probe_and_detach(struct kunit *test,
			     void (*probe)(struct kunit *test, struct device *dev, void *data),
			     void *data)
{
	struct device *dev = root_device_register(NAME);
	void *group;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	group = devres_open_group(dev, NULL, GFP_KERNEL);
	KUNIT_EXPECT_NOT_NULL(test, group);
	if (group) {
		probe(test, dev, data);
		devres_release_group(dev, group);
	}
	root_device_unregister(dev);
}

struct leak {
	struct buddy_pool *pool;
	void *object;
};

/* With @data, leave an object allocated and say which. */
static void probe_managed(struct kunit *test, struct device *dev, void *data)
{
	struct buddy_pool *pool = devm_buddy_pool_create(dev, NAME, SZ_256K, NULL);
	struct buddy_cache *cache = devm_buddy_cache_create(dev, pool, "managed", 64, NULL);
	void *object = IS_ERR(cache) ? NULL : buddy_cache_zalloc(cache, GFP_KERNEL);

	KUNIT_EXPECT_NOT_NULL(test, object);
	KUNIT_EXPECT_TRUE(test, name_is_taken());
	if (data)
		*(struct leak *)data = (struct leak){ pool, object };
	else if (object)
		buddy_cache_free(cache, object);
}

/* A managed pool and its managed cache go at detach. */
static void managed_pool_goes_at_detach(struct kunit *test)
{
	probe_and_detach(test, probe_managed, NULL);
	KUNIT_EXPECT_FALSE(test, name_is_taken());
}

/* A managed pool that is in use at detach gives up its name, but not the memory. */
static void busy_managed_pool_keeps_its_memory(struct kunit *test)
{
	struct leak leak = {};

	probe_and_detach(test, probe_managed, &leak);
	KUNIT_ASSERT_NOT_NULL(test, leak.object);
	KUNIT_EXPECT_FALSE(test, name_is_taken());
	KUNIT_EXPECT_EQ(test, buddy_usable_size(leak.pool, leak.object), 64);
	KUNIT_EXPECT_TRUE(test, is_filled(leak.object, 0, 64));
	buddy_free(leak.pool, leak.object);
}

static void probe_large(struct kunit *test, struct device *dev, void *data)
{
	struct leak *leak = data;

	leak->pool = devm_buddy_pool_create(dev, NAME, SZ_1M, NULL);
	leak->object = IS_ERR(leak->pool) ? NULL : buddy_alloc(leak->pool, 100, GFP_KERNEL);
}

/* Once that memory is freed, the pool goes, with no further call. */
static void emptied_orphan_goes_by_itself(struct kunit *test)
{
	unsigned long deadline = jiffies + 20 * HZ;
	struct leak leak = {};
	struct page *page;
	int held;

	probe_and_detach(test, probe_large, &leak);
	KUNIT_ASSERT_NOT_NULL(test, leak.object);
	page = virt_to_page(leak.object);
	held = page_count(page);
	msleep(600);
	KUNIT_EXPECT_EQ(test, page_count(page), held);
	buddy_free(leak.pool, leak.object);
	while (page_count(page) == held && time_before(jiffies, deadline))
		msleep(20);
	KUNIT_EXPECT_LT(test, page_count(page), held);
}

static void probe_for_dma(struct kunit *test, struct device *dev, void *data)
{
	const struct buddy_pool_args args = { .dev = dev };
	struct leak *leak = data;

	if (dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32)))
		return;
	leak->pool = devm_buddy_pool_create(dev, NAME, SZ_256K, &args);
	leak->object = IS_ERR(leak->pool) ? NULL : buddy_alloc(leak->pool, 100, GFP_KERNEL);
}

static void destroy_pool_at_release(void *pool)
{
	buddy_pool_destroy(pool);
}

/* An orphan may be the last to hold its device, whose release may call the allocator. */
static void orphan_releases_its_device(struct kunit *test)
{
	struct device *dev = root_device_register(NAME);
	unsigned long deadline = jiffies + 20 * HZ;
	struct buddy_pool *other;
	struct leak leak = {};

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	probe_for_dma(test, dev, &leak);
	root_device_unregister(dev);
	if (!leak.pool)
		kunit_skip(test, "needs 32-bit DMA");
	KUNIT_ASSERT_NOT_NULL(test, leak.object);

	other = buddy_pool_create(NAME, PAGE_SIZE, NULL);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, other);
	KUNIT_ASSERT_EQ(test, devm_add_action_or_reset(dev, destroy_pool_at_release, other), 0);
	KUNIT_EXPECT_TRUE(test, name_is_taken());
	buddy_free(leak.pool, leak.object);
	while (name_is_taken() && time_before(jiffies, deadline))
		msleep(20);
	KUNIT_EXPECT_FALSE(test, name_is_taken());
}

/* Any byte of an allocation has its physical address; a stranger, and DMA here, have none. */
static void physical_addresses(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	void *ptr = must_alloc(test, pool, 100);

	KUNIT_EXPECT_EQ(test, buddy_phys_addr(pool, ptr + 99), virt_to_phys(ptr + 99));
	KUNIT_EXPECT_EQ(test, buddy_phys_addr(pool, test->priv), BUDDY_PHYS_ERROR);
	KUNIT_EXPECT_EQ(test, buddy_dma_addr(pool, ptr), DMA_MAPPING_ERROR);
	KUNIT_EXPECT_EQ(test, buddy_dma_sync_for_device(pool, ptr, 100), -EINVAL);
	buddy_free(pool, ptr);
}

/* In a region of vmalloc memory, each page has a physical address of its own. */
static void physical_addresses_of_vmalloc_region(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_REGIONS));
	struct buddy_range region = { vmalloc(PAGES(4)), PAGES(4) };
	const void *byte;

	KUNIT_ASSERT_NOT_NULL(test, region.start);
	KUNIT_EXPECT_EQ(test, buddy_pool_add_region(pool, &region, NULL, 0), 0);
	for (byte = region.start + 5; byte < region.start + region.size; byte += PAGE_SIZE)
		KUNIT_EXPECT_EQ(test, buddy_phys_addr(pool, byte),
				PFN_PHYS(vmalloc_to_pfn(byte)) + 5);
	finish_pool(test, pool);
	vfree(region.start);
}

static void expect_mapped(struct kunit *test, struct buddy_pool *pool, void *ptr, size_t size)
{
	dma_addr_t dma = buddy_dma_addr(pool, ptr);

	KUNIT_EXPECT_LE(test, dma, DMA_BIT_MASK(32) - size + 1);
	KUNIT_EXPECT_EQ(test, buddy_dma_addr(pool, ptr + size - 1), dma + size - 1);
	KUNIT_EXPECT_EQ(test, buddy_dma_sync_for_device(pool, ptr, size), 0);
	KUNIT_EXPECT_EQ(test, buddy_dma_sync_for_cpu(pool, ptr, size), 0);
	KUNIT_EXPECT_EQ(test, buddy_dma_sync_for_cpu(pool, ptr, SIZE_MAX), -EINVAL);
}

/* The kernel would supply memory that is within the coherent mask alone. */
static void expect_narrower_mask_refused(struct kunit *test, struct device *dev)
{
	u64 streaming = DMA_BIT_MASK(28), *saved = dev->dma_mask;

	dev->dma_mask = &streaming;
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_pool_create("narrow", SZ_64K, POOL_ARGS(.dev = dev))),
			-EINVAL);
	dev->dma_mask = saved;
}

static void probe_dma(struct kunit *test, struct device *dev, void *data)
{
	struct buddy_pool_args args = { .dev = dev, .max_size = SZ_1M };
	struct buddy_pool *pool = devm_buddy_pool_create(dev, NAME, SZ_64K, &args);
	size_t size;

	/* It has no mask yet. */
	KUNIT_EXPECT_EQ(test, PTR_ERR(pool), -EINVAL);
	if (dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32))) {
		kunit_mark_skipped(test, "needs 32-bit DMA");
		return;
	}
	pool = devm_buddy_pool_create(dev, NAME, SZ_64K, &args);
	expect_narrower_mask_refused(test, dev);
	KUNIT_EXPECT_NOT_ERR_OR_NULL(test, pool);
	if (IS_ERR(pool))
		return;
	for (size = 10; size < SZ_512K; size *= 8) {
		void *ptr = buddy_alloc(pool, size, GFP_KERNEL);

		expect_mapped(test, pool, ptr, size);
		buddy_free(pool, ptr);
	}
	KUNIT_EXPECT_EQ(test, buddy_dma_addr(pool, dev), DMA_MAPPING_ERROR);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
}

/* Memory of a device's pool, grown or not, is mapped in one piece within the DMA mask. */
static void dma_addresses(struct kunit *test)
{
	probe_and_detach(test, probe_dma, NULL);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(managed_pool_goes_at_detach),
	KUNIT_CASE(busy_managed_pool_keeps_its_memory),
	KUNIT_CASE(emptied_orphan_goes_by_itself),
	KUNIT_CASE(orphan_releases_its_device),
	KUNIT_CASE(physical_addresses),
	KUNIT_CASE(physical_addresses_of_vmalloc_region),
	KUNIT_CASE(dma_addresses),
	{}
};

BUDDY_SUITE("buddy_device");
