// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pools for a device. dma_alloc_pages() honours the DMA mask and maps what it
 * returns, so each arena is mapped once and never bounced.
 */
#include <linux/dma-mapping.h>
#include <linux/io.h>
#include <linux/log2.h>
#include <linux/vmalloc.h>

#include "page/pool.h"

static void release_dma(struct device *dev, const struct buddy_run *run)
{
	/* A pool that was in use may outlive its device, and unmapping would then oops on 6.1. */
	if (run->behind_iommu && !device_iommu_mapped(dev))
		pr_err("%s has lost its IOMMU; %zu bytes are lost\n", dev_name(dev), run->size);
	else if (IS_ENABLED(CONFIG_HAS_DMA))
		dma_free_pages(dev, run->size, virt_to_page((void *)run->start), run->dma,
			       DMA_BIDIRECTIONAL);
}

static bool get_run(const struct buddy_demand *demand, size_t size, struct buddy_run *run)
{
	struct page *page = NULL;

	if (IS_ENABLED(CONFIG_HAS_DMA))
		page = dma_alloc_pages(demand->dev, size, &run->dma, DMA_BIDIRECTIONAL,
				       GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
	if (!page)
		return false;
	run->start = (unsigned long)page_address(page);
	run->size = size;
	run->node = page_to_nid(page);
	run->behind_iommu = device_iommu_mapped(demand->dev);
	/* It cannot have failed, but DMA debugging in 6.1 wants to see the question asked. */
	if (!dma_mapping_error(demand->dev, run->dma) &&
	    IS_ALIGNED(run->start | run->dma, max(demand->align, demand->grain)))
		return true;
	release_dma(demand->dev, run);
	return false;
}

static int reserve_dma(const struct buddy_demand *demand)
{
	size_t missing = demand->size, size = missing;
	struct buddy_run run;

	if (!buddy_can_spare(missing))
		return -ENOMEM;
	while (missing) {
		/* Each call takes a power of two from the kernel, so ask for nothing else. */
		if (!demand->contiguous)
			size = rounddown_pow_of_two(min(size, missing));
		if (!get_run(demand, size, &run)) {
			size /= 2;
			if (demand->contiguous || size < demand->grain)
				return -ENOMEM;
			continue;
		}
		if (demand->accept(&run, demand->data)) {
			release_dma(demand->dev, &run);
			return -ENOMEM;
		}
		missing -= size;
	}
	return 0;
}

const struct buddy_source buddy_dma_source = {
	.reserve = reserve_dma,
	.release = release_dma,
};

static dma_addr_t dma_range(struct buddy_pool *pool, const void *ptr, size_t size)
{
	unsigned long addr = (unsigned long)ptr;
	dma_addr_t dma = DMA_MAPPING_ERROR;
	const struct buddy_arena *arena;

	rcu_read_lock();
	arena = pool->dev ? buddy_pool_find(pool, addr) : NULL;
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
	dma_sync_single_for_device(pool->dev, dma, size, DMA_BIDIRECTIONAL);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_dma_sync_for_device);

int buddy_dma_sync_for_cpu(struct buddy_pool *pool, const void *ptr, size_t size)
{
	dma_addr_t dma = dma_range(pool, ptr, size);

	if (dma == DMA_MAPPING_ERROR)
		return -EINVAL;
	dma_sync_single_for_cpu(pool->dev, dma, size, DMA_BIDIRECTIONAL);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_dma_sync_for_cpu);

phys_addr_t buddy_phys_addr(struct buddy_pool *pool, const void *ptr)
{
	struct page *page = NULL;
	bool ours;

	rcu_read_lock();
	ours = buddy_pool_find(pool, (unsigned long)ptr);
	rcu_read_unlock();
	/* A caller's region may be any mapping, or none. */
	if (ours && is_vmalloc_addr(ptr))
		page = vmalloc_to_page(ptr);
	else if (ours && virt_addr_valid(ptr))
		page = virt_to_page(ptr);
	return page ? PFN_PHYS(page_to_pfn(page)) + offset_in_page(ptr) : BUDDY_PHYS_ERROR;
}
EXPORT_SYMBOL_GPL(buddy_phys_addr);
