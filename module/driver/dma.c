// SPDX-License-Identifier: GPL-2.0-only
/* What a device sees of a pool. */
#include <linux/dma-mapping.h>
#include <linux/io.h>
#include <linux/vmalloc.h>

#include "pool/pool.h"

static dma_addr_t dma_range(struct buddy_pool *pool, const void *ptr, size_t size)
{
	unsigned long addr = (unsigned long)ptr;
	dma_addr_t dma = DMA_MAPPING_ERROR;
	const struct buddy_arena *arena;

	rcu_read_lock();
	arena = pages_of(pool)->dev ? buddy_pages_find(pages_of(pool), addr) : NULL;
	if (arena && size <= buddy_arena_end(arena) - addr)
		dma = arena->run.dma + (addr - arena->run.start);
	rcu_read_unlock();
	return dma;
}

dma_addr_t buddy_dma_addr(struct buddy_pool *pool, const void *ptr)
{
	return dma_range(pool, ptr, 1);
}
EXPORT_SYMBOL_GPL(buddy_dma_addr);

int buddy_dma_sync_for_device(struct buddy_pool *pool, const void *ptr, size_t size)
{
	dma_addr_t dma = dma_range(pool, ptr, size);

	if (dma == DMA_MAPPING_ERROR)
		return -EINVAL;
	dma_sync_single_for_device(pages_of(pool)->dev, dma, size, DMA_BIDIRECTIONAL);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_dma_sync_for_device);

int buddy_dma_sync_for_cpu(struct buddy_pool *pool, const void *ptr, size_t size)
{
	dma_addr_t dma = dma_range(pool, ptr, size);

	if (dma == DMA_MAPPING_ERROR)
		return -EINVAL;
	dma_sync_single_for_cpu(pages_of(pool)->dev, dma, size, DMA_BIDIRECTIONAL);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_dma_sync_for_cpu);

phys_addr_t buddy_phys_addr(struct buddy_pool *pool, const void *ptr)
{
	struct page *page = NULL;
	bool ours;

	rcu_read_lock();
	ours = buddy_pages_find(pages_of(pool), (unsigned long)ptr);
	rcu_read_unlock();
	/* A caller's region may be any mapping, or none. */
	if (ours && is_vmalloc_addr(ptr))
		page = vmalloc_to_page(ptr);
	else if (ours && virt_addr_valid(ptr))
		page = virt_to_page(ptr);
	return page ? PFN_PHYS(page_to_pfn(page)) + offset_in_page(ptr) : BUDDY_PHYS_ERROR;
}
EXPORT_SYMBOL_GPL(buddy_phys_addr);
