// SPDX-License-Identifier: GPL-2.0-only
/* Standalone caches and their peers behind one interface, for measurements that make many. */
#include <linux/dma-map-ops.h>
#include <linux/dmapool.h>
#include <linux/mm.h>
#include <linux/platform_device.h>

#include "bench/kinds.h"

#define NAME		"buddy-bench"
/* As few as drivers commonly ask for, so that the reserve is not what is measured. */
#define RESERVE		4

static void *cache_create(struct bench_site *site)
{
	return buddy_cache_or_null(buddy_cache_create(NULL, NAME, site->size, NULL));
}

static void *reserve_create(struct bench_site *site)
{
	return buddy_cache_or_null(buddy_cache_create_like(site->model, RESERVE));
}

static void *dma_create(struct bench_site *site)
{
	return buddy_cache_or_null(buddy_dma_cache_create(NAME, &site->device->dev, site->size,
							  0, 0));
}

static struct bench_object *cache_alloc(void *cache, gfp_t gfp)
{
	return buddy_cache_alloc(cache, gfp);
}

static struct bench_object *dma_alloc(void *cache, gfp_t gfp)
{
	dma_addr_t dma;
	struct bench_object *object = buddy_cache_alloc_dma(cache, gfp, &dma);

	if (object)
		object->dma = dma;
	return object;
}

static void cache_free(void *cache, struct bench_object *object)
{
	buddy_cache_free(cache, object);
}

static int cache_destroy(void *cache)
{
	return buddy_cache_destroy(cache);
}

static void *peer_slab_create(struct bench_site *site)
{
	char name[32];

	snprintf(name, sizeof(name), NAME "-%zu-%u", site->size, site->serial++);
	return kmem_cache_create(name, site->size, 0, SLAB_NO_MERGE, NULL);
}

static struct bench_object *peer_slab_alloc(void *cache, gfp_t gfp)
{
	return kmem_cache_alloc(cache, gfp);
}

static void peer_slab_free(void *cache, struct bench_object *object)
{
	kmem_cache_free(cache, object);
}

static int peer_slab_destroy(void *cache)
{
	kmem_cache_destroy(cache);
	return 0;
}

static void *peer_mempool_create(struct bench_site *site)
{
	return mempool_create_slab_pool(RESERVE, site->slab);
}

static struct bench_object *peer_mempool_alloc(void *pool, gfp_t gfp)
{
	return mempool_alloc(pool, gfp);
}

static void peer_mempool_free(void *pool, struct bench_object *object)
{
	mempool_free(object, pool);
}

static int peer_mempool_destroy(void *pool)
{
	mempool_destroy(pool);
	return 0;
}

static void *peer_dma_create(struct bench_site *site)
{
	return dma_pool_create(NAME, &site->device->dev, site->size, 0, 0);
}

static struct bench_object *peer_dma_alloc(void *pool, gfp_t gfp)
{
	dma_addr_t dma;
	struct bench_object *object = dma_pool_alloc(pool, gfp, &dma);

	if (object)
		object->dma = dma;
	return object;
}

static void peer_dma_free(void *pool, struct bench_object *object)
{
	dma_pool_free(pool, object, object->dma);
}

static int peer_dma_destroy(void *pool)
{
	dma_pool_destroy(pool);
	return 0;
}

#define KIND(label, device, make, get, put, end) {					\
	.name = label, .needs_device = device,						\
	.create = make, .alloc = get, .free = put, .destroy = end,			\
}

const struct bench_kind bench_kinds[BENCH_KINDS] = {
	KIND("cache", false, cache_create, cache_alloc, cache_free, cache_destroy),
	KIND("kmem_cache", false, peer_slab_create, peer_slab_alloc, peer_slab_free,
	     peer_slab_destroy),
	KIND("reserve", false, reserve_create, cache_alloc, cache_free, cache_destroy),
	KIND("mempool", false, peer_mempool_create, peer_mempool_alloc, peer_mempool_free,
	     peer_mempool_destroy),
	KIND("dma", true, dma_create, dma_alloc, cache_free, cache_destroy),
	KIND("dma_pool", true, peer_dma_create, peer_dma_alloc, peer_dma_free, peer_dma_destroy),
};

static void *device_alloc(struct device *dev, size_t size, dma_addr_t *dma, gfp_t gfp,
			  unsigned long attrs)
{
	void *memory = (void *)__get_free_pages(gfp, get_order(size));

	if (memory)
		*dma = __pa(memory);
	return memory;
}

static void device_free(struct device *dev, size_t size, void *memory, dma_addr_t dma,
			unsigned long attrs)
{
	free_pages((unsigned long)memory, get_order(size));
}

/*
 * The kernel zeroes coherent memory whatever init_on_alloc says, and the figures are to
 * leave zeroing aside. No hardware uses this device, so plain pages will do.
 */
static const struct dma_map_ops unzeroed_ops = {
	.alloc = device_alloc,
	.free = device_free,
};

static int add_device(struct bench_site *site)
{
	const struct platform_device_info info = {
		.name = NAME, .id = PLATFORM_DEVID_AUTO, .dma_mask = ~0ULL,
	};
	struct platform_device *device = platform_device_register_full(&info);

	if (IS_ERR(device))
		return PTR_ERR(device);
	set_dma_ops(&device->dev, &unzeroed_ops);
	site->device = device;
	return 0;
}

int bench_site_open(struct bench_site *site, size_t size)
{
	int err = -ENOMEM;

	*site = (struct bench_site){ .size = size };
	site->model = cache_create(site);
	site->slab = peer_slab_create(site);
	if (site->model && site->slab)
		err = IS_ENABLED(CONFIG_HAS_DMA) ? add_device(site) : 0;
	if (err)
		bench_site_close(site);
	return err;
}

void bench_site_close(struct bench_site *site)
{
	platform_device_unregister(site->device);
	kmem_cache_destroy(site->slab);
	buddy_cache_destroy(site->model);
}
