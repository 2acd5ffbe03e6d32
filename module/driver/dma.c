// SPDX-License-Identifier: GPL-2.0-only
/* What a device sees of a pool. */
#include <linux/dma-mapping.h>
#include <linux/io.h>

#include "page/refs.h"
#include "pool/pool.h"

#undef buddy_cache_alloc_dma

static dma_addr_t dma_range(const struct buddy_pages *pages, const void *ptr, size_t size)
{
	unsigned long addr = (unsigned long)ptr;
	dma_addr_t dma = DMA_MAPPING_ERROR;
	const struct buddy_arena *arena;

	preempt_disable();
	arena = buddy_pages_find(pages, addr);
	if (arena && arena->run.mapping && size <= buddy_arena_end(arena) - addr)
		dma = arena->run.dma + (addr - arena->run.start);
	preempt_enable();
	return dma;
}

dma_addr_t buddy_dma_addr(struct buddy_pool *pool, const void *ptr)
{
	return dma_range(pages_of(pool), ptr, 1);
}
EXPORT_SYMBOL_GPL(buddy_dma_addr);

/* New memory is handed out only if it has a @handle. */
static void *with_handle(struct buddy_pool *pool, void *ptr, dma_addr_t *handle)
{
	*handle = dma_range(pages_of(pool), ptr, 1);
	if (likely(*handle != DMA_MAPPING_ERROR) || ZERO_OR_NULL_PTR(ptr))
		return ptr;
	buddy_free(pool, ptr);
	if (__ratelimit(&pages_of(pool)->log.limit))
		pr_err("pool %s: its memory has no DMA address\n", buddy_pool_name(pool));
	return NULL;
}

void *buddy_alloc_dma(struct buddy_pool *pool, size_t size, gfp_t gfp, dma_addr_t *handle)
{
	return with_handle(pool, buddy_alloc(pool, size, gfp), handle);
}
EXPORT_SYMBOL_GPL(buddy_alloc_dma);

void *buddy_cache_alloc_dma(struct buddy_cache *cache, gfp_t gfp, dma_addr_t *handle)
{
	return with_handle(buddy_cache_pool(cache), buddy_cache_alloc(cache, gfp), handle);
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc_dma);

static bool is_streaming(const struct buddy_pool *pool)
{
	return pages_of(pool)->dev && !(buddy_pool_flags(pool) & BUDDY_COHERENT);
}

int buddy_dma_sync_for_device(struct buddy_pool *pool, const void *ptr, size_t size)
{
	dma_addr_t dma = dma_range(pages_of(pool), ptr, size);

	if (dma == DMA_MAPPING_ERROR)
		return -EINVAL;
	if (is_streaming(pool))
		dma_sync_single_for_device(pages_of(pool)->dev, dma, size, DMA_BIDIRECTIONAL);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_dma_sync_for_device);

int buddy_dma_sync_for_cpu(struct buddy_pool *pool, const void *ptr, size_t size)
{
	dma_addr_t dma = dma_range(pages_of(pool), ptr, size);

	if (dma == DMA_MAPPING_ERROR)
		return -EINVAL;
	if (is_streaming(pool))
		dma_sync_single_for_cpu(pages_of(pool)->dev, dma, size, DMA_BIDIRECTIONAL);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_dma_sync_for_cpu);

phys_addr_t buddy_phys_addr(struct buddy_pool *pool, const void *ptr)
{
	unsigned long pfn = BUDDY_NO_PFN;

	rcu_read_lock();
	if (buddy_pages_find(pages_of(pool), (unsigned long)ptr))
		pfn = buddy_pfn_of(ptr);
	rcu_read_unlock();
	return pfn == BUDDY_NO_PFN ? BUDDY_PHYS_ERROR : PFN_PHYS(pfn) + offset_in_page(ptr);
}
EXPORT_SYMBOL_GPL(buddy_phys_addr);
