// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory for a device. dma_alloc_pages() honours the DMA mask and maps what it
 * returns, so each arena is mapped once and never bounced.
 */
#include <linux/dma-mapping.h>
#include <linux/log2.h>

#include "page/source.h"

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

static int acquire_dma(const struct buddy_demand *demand)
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
	.acquire = acquire_dma,
	.release = release_dma,
};
