// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory for a device. dma_alloc_pages() honours the DMA mask and maps what it
 * returns, so each arena is mapped once and never bounced.
 */
#include <linux/dma-mapping.h>
#include <linux/log2.h>
#include <linux/module.h>
#include <linux/vmstat.h>

#include "base/compat.h"
#include "page/custody.h"

#define LINGER_PERIOD	(HZ / 10)

/* A run can only be freed whole, so it waits while one page is referenced. It holds the module. */
struct lingerer {
	struct list_head link;
	struct device *dev;
	struct buddy_run run;
};

static DEFINE_MUTEX(lingerers_lock);
static LIST_HEAD(lingerers);
static void release_lingerers(struct work_struct *work);
static DECLARE_DELAYED_WORK(linger_work, release_lingerers);

static void free_run(struct device *dev, const struct buddy_run *run)
{
	/* A pool that was in use may outlive its device, and unmapping would then oops on 6.1. */
	if (run->behind_iommu && !device_iommu_mapped(dev))
		pr_err("%s has lost its IOMMU; %zu bytes are lost\n", dev_name(dev), run->size);
	else if (IS_ENABLED(CONFIG_HAS_DMA))
		dma_free_pages(dev, run->size, virt_to_page((void *)run->start), run->dma,
			       DMA_BIDIRECTIONAL);
}

static void release_lingerers(struct work_struct *work)
{
	struct lingerer *lingerer, *next;

	mutex_lock(&lingerers_lock);
	list_for_each_entry_safe(lingerer, next, &lingerers, link) {
		if (!buddy_custody_try_end(&lingerer->run))
			continue;
		free_run(lingerer->dev, &lingerer->run);
		put_device(lingerer->dev);
		list_del(&lingerer->link);
		kfree(lingerer);
		module_put(THIS_MODULE);
	}
	if (!list_empty(&lingerers))
		queue_delayed_work(system_dfl_wq, &linger_work, LINGER_PERIOD);
	mutex_unlock(&lingerers_lock);
}

void buddy_dma_source_exit(void)
{
	cancel_delayed_work_sync(&linger_work);
}

static void release_dma(struct device *dev, const struct buddy_run *run)
{
	struct lingerer *lingerer;

	if (buddy_custody_try_end(run)) {
		free_run(dev, run);
		return;
	}
	if (!try_module_get(THIS_MODULE)) {
		pr_err("memory of %s is still referenced; %zu bytes are lost\n", dev_name(dev),
		       run->size);
		return;
	}
	lingerer = kmalloc(sizeof(*lingerer), GFP_NOIO | __GFP_NOFAIL);
	lingerer->dev = get_device(dev);
	lingerer->run = *run;
	mutex_lock(&lingerers_lock);
	list_add(&lingerer->link, &lingerers);
	queue_delayed_work(system_dfl_wq, &linger_work, LINGER_PERIOD);
	mutex_unlock(&lingerers_lock);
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
	if (dma_mapping_error(demand->dev, run->dma) ||
	    !IS_ALIGNED(run->start | run->dma, max(demand->align, demand->grain))) {
		free_run(demand->dev, run);
		return false;
	}
	buddy_custody_begin(run);
	return true;
}

static int acquire_dma(const struct buddy_demand *demand)
{
	size_t missing = demand->size, size = missing;
	size_t in_cma = min(global_zone_page_state(NR_FREE_CMA_PAGES), size / PAGE_SIZE) * PAGE_SIZE;
	struct buddy_run run;

	if (!buddy_can_spare(buddy_with_tables(size) - in_cma, NUMA_NO_NODE))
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
	.references = buddy_custody_references,
};
