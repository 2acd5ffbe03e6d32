// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's allocators as subjects, each at its best, and the subject that does nothing. */
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/genalloc.h>
#include <linux/mempool.h>
#include <linux/mm.h>
#include <linux/platform_device.h>
#include <linux/sizes.h>

#include "bench/bench.h"

static void *nothing_alloc(const struct bench_context *context, size_t size)
{
	return (void *)context;
}

static void nothing_free(const struct bench_context *context, void *handle, size_t size)
{
}

static size_t nothing_alloc_bulk(const struct bench_context *context, size_t count, void **handles)
{
	return count;
}

static void nothing_free_bulk(const struct bench_context *context, size_t count, void **handles)
{
}

const struct bench_subject buddy_bench_nothing = {
	"nothing", NULL, NULL, nothing_alloc, nothing_free, nothing_alloc_bulk, nothing_free_bulk,
};

static int slab_open(struct bench_context *context, const struct bench_setup *setup)
{
	context->allocator = kmem_cache_create("buddy-bench", setup->size, 0, 0, NULL);
	return context->allocator ? 0 : -ENOMEM;
}

static void slab_close(struct bench_context *context)
{
	kmem_cache_destroy(context->allocator);
}

static void *slab_alloc(const struct bench_context *context, size_t size)
{
	return kmem_cache_alloc(context->allocator, context->gfp);
}

static void slab_free(const struct bench_context *context, void *handle, size_t size)
{
	kmem_cache_free(context->allocator, handle);
}

static size_t slab_alloc_bulk(const struct bench_context *context, size_t count, void **handles)
{
	return kmem_cache_alloc_bulk(context->allocator, context->gfp, count, handles);
}

static void slab_free_bulk(const struct bench_context *context, size_t count, void **handles)
{
	kmem_cache_free_bulk(context->allocator, count, handles);
}

static const struct bench_subject slab = {
	"kmem_cache", slab_open, slab_close, slab_alloc, slab_free, slab_alloc_bulk, slab_free_bulk,
};

static void *any_alloc(const struct bench_context *context, size_t size)
{
	return kmalloc(size, context->gfp);
}

/* With both arguments constant, the compiler picks the cache. */
static void *constant_alloc(const struct bench_context *context, size_t size)
{
	return kmalloc(BENCH_CONSTANT_SIZE, GFP_NOWAIT);
}

static void any_free(const struct bench_context *context, void *handle, size_t size)
{
	kfree(handle);
}

static const struct bench_subject any = { "kmalloc", NULL, NULL, any_alloc, any_free };
static const struct bench_subject constant = { "kmalloc_200", NULL, NULL, constant_alloc,
					       any_free };

/* The handle is the struct page, which spares both conversions. */
static void *pages_alloc(const struct bench_context *context, size_t size)
{
	return alloc_pages(context->gfp, context->order);
}

static void pages_free(const struct bench_context *context, void *handle, size_t size)
{
	__free_pages(handle, context->order);
}

static const struct bench_subject pages = { "alloc_pages", NULL, NULL, pages_alloc, pages_free };

static int mempool_open(struct bench_context *context, const struct bench_setup *setup)
{
	if (slab_open(context, setup))
		return -ENOMEM;
	context->extra = mempool_create_slab_pool(16, context->allocator);
	if (!context->extra)
		slab_close(context);
	return context->extra ? 0 : -ENOMEM;
}

static void mempool_close(struct bench_context *context)
{
	mempool_destroy(context->extra);
	slab_close(context);
}

static void *mempool_get(const struct bench_context *context, size_t size)
{
	return mempool_alloc(context->extra, context->gfp);
}

static void mempool_put(const struct bench_context *context, void *handle, size_t size)
{
	mempool_free(handle, context->extra);
}

static const struct bench_subject mempool = {
	"mempool", mempool_open, mempool_close, mempool_get, mempool_put,
};

#ifdef CONFIG_GENERIC_ALLOCATOR
/* It never touches its memory, so any addresses do. The coarsest unit keeps its scans short. */
static int gen_open(struct bench_context *context, const struct bench_setup *setup)
{
	context->allocator = gen_pool_create(setup->size ? PAGE_SHIFT : ilog2(SZ_64), NUMA_NO_NODE);
	if (context->allocator &&
	    !gen_pool_add(context->allocator, SZ_1G, setup->pool_size, NUMA_NO_NODE))
		return 0;
	if (context->allocator)
		gen_pool_destroy(context->allocator);
	return -ENOMEM;
}

static void gen_close(struct bench_context *context)
{
	gen_pool_destroy(context->allocator);
}

static void *gen_alloc(const struct bench_context *context, size_t size)
{
	return (void *)gen_pool_alloc(context->allocator, size);
}

static void gen_free(const struct bench_context *context, void *handle, size_t size)
{
	gen_pool_free(context->allocator, (unsigned long)handle, size);
}

static const struct bench_subject gen = { "gen_pool", gen_open, gen_close, gen_alloc, gen_free };
#endif

#ifdef CONFIG_HAS_DMA
static int dma_open(struct bench_context *context, const struct bench_setup *setup)
{
	const struct platform_device_info info = { .name = "buddy-bench", .dma_mask = ~0ULL };
	struct platform_device *device = platform_device_register_full(&info);

	if (IS_ERR(device))
		return PTR_ERR(device);
	context->extra = device;
	context->allocator = dma_pool_create("buddy-bench", &device->dev, setup->size, 8, 0);
	if (!context->allocator)
		platform_device_unregister(device);
	return context->allocator ? 0 : -ENOMEM;
}

static void dma_close(struct bench_context *context)
{
	dma_pool_destroy(context->allocator);
	platform_device_unregister(context->extra);
}

/* The free needs the DMA address, which is kept in the object itself. */
static void *dma_get(const struct bench_context *context, size_t size)
{
	dma_addr_t dma, *object = dma_pool_alloc(context->allocator, context->gfp, &dma);

	if (object)
		*object = dma;
	return object;
}

static void dma_put(const struct bench_context *context, void *handle, size_t size)
{
	dma_pool_free(context->allocator, handle, *(dma_addr_t *)handle);
}

static const struct bench_subject dma = { "dma_pool", dma_open, dma_close, dma_get, dma_put };
#endif

const struct bench_subject *const buddy_bench_peers[] = {
	&slab, &any, &constant, &pages, &mempool,
#ifdef CONFIG_GENERIC_ALLOCATOR
	&gen,
#endif
#ifdef CONFIG_HAS_DMA
	&dma,
#endif
	NULL
};
