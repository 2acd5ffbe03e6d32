// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DMA API keeps no record of an allocation. To free one, it works out from the
 * device's present setup where the memory lies and which allocator it came from.
 * An unbind changes that setup, and a pool may outlive the unbind. So each run keeps
 * a hash of the setup, and goes back to the DMA API only while the hash is the same.
 */
#include <linux/dma-direct.h>
#include <linux/dma-map-ops.h>
#include <linux/iommu.h>
#include <linux/jhash.h>

#include "page/dma_setup.h"

static u32 mix(u32 hash, u64 value)
{
	return jhash_2words(lower_32_bits(value), upper_32_bits(value), hash);
}

/* Hash where the bus address leads, and not the tables: a rebind makes equal ones elsewhere. */
static u32 hash_translation(struct device *dev, const struct buddy_run *run)
{
	struct iommu_domain *domain = iommu_get_domain_for_dev(dev);

	if (domain && iommu_is_dma_domain(domain))
		return mix(1, iommu_iova_to_phys(domain, run->dma));
	/* dma_free_pages() is given the page, and does not look it up. */
	if (dev->dma_range_map && run->mapping != BUDDY_MAPPED_STREAMING)
		return mix(0, translate_dma_to_phys(dev, run->dma));
	return mix(0, run->dma);
}

/* A hash of all that the DMA API reads of @dev to free @run, which is mapped. Any context. */
u32 buddy_dma_setup(struct device *dev, const struct buddy_run *run)
{
	u32 hash = hash_translation(dev, run);

	hash = mix(hash, (unsigned long)get_dma_ops(dev));
	hash = mix(hash, dev_is_dma_coherent(dev));
#ifdef CONFIG_DMA_DECLARE_COHERENT
	hash = mix(hash, (unsigned long)dev->dma_mem);
#endif
#ifdef CONFIG_DMA_CMA
	hash = mix(hash, (unsigned long)dev->cma_area);
#endif
#ifdef CONFIG_DMA_RESTRICTED_POOL
	hash = mix(hash, (unsigned long)dev->dma_io_tlb_mem);
#endif
	return hash;
}
