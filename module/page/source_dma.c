// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory for a device. dma_alloc_pages() and dma_alloc_coherent() honour the DMA
 * mask and map what they return, so each arena is mapped once and never bounced.
 */
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/log2.h>
#include <linux/vmstat.h>

#include "base/compat.h"
#include "page/dma_setup.h"
#include "page/linger.h"
#include "page/refs.h"

/* Such a run can only be freed whole, so it waits while one page is referenced. */
struct referenced_run {
	struct buddy_lingerer lingerer;
	struct device *dev;
	struct buddy_run run;
};

/* The DMA API would then free or unmap what is not ours, so the run must be leaked. */
static bool is_stranded(struct device *dev, const struct buddy_run *run)
{
	if (!buddy_dma_setup_changed(dev, run))
		return false;
	pr_err_ratelimited("the DMA setup of %s has changed; %zu bytes are lost\n", dev_name(dev),
			   run->size);
	return true;
}

static void unmap(struct device *dev, const struct buddy_run *run)
{
	if (run->mapping == BUDDY_MAPPED_COHERENT)
		dma_free_coherent(dev, run->size, (void *)run->start, run->dma);
	else if (run->mapping == BUDDY_MAPPED_LATER)
		dma_unmap_single(dev, run->dma, run->size, DMA_BIDIRECTIONAL);
	else if (IS_ENABLED(CONFIG_HAS_DMA))
		dma_free_pages(dev, run->size, virt_to_page((void *)run->start), run->dma,
			       DMA_BIDIRECTIONAL);
}

/* Returns false while a page is referenced. */
static bool try_free(struct device *dev, const struct buddy_run *run)
{
	if (is_stranded(dev, run))
		return true;
	if (run->mapping == BUDDY_MAPPED_LATER) {
		unmap(dev, run);
		buddy_refs_free(run);
		return true;
	}
	if (!buddy_refs_try_end(run))
		return false;
	unmap(dev, run);
	return true;
}

static bool try_release(struct buddy_lingerer *lingerer)
{
	struct referenced_run *waiting = container_of(lingerer, struct referenced_run, lingerer);
	bool done;

	/* No driver waits for this, so only the lock keeps an unbind from changing the setup. */
	if (!device_trylock(waiting->dev))
		return false;
	done = try_free(waiting->dev, &waiting->run);
	device_unlock(waiting->dev);
	if (!done)
		return false;
	put_device(waiting->dev);
	kfree(waiting);
	return true;
}

static void release_dma(struct device *dev, const struct buddy_run *run)
{
	struct referenced_run *waiting;

	if (try_free(dev, run))
		return;
	/* The caller may be a shrinker, and a writeback path may be waiting for it. */
	waiting = kmalloc(sizeof(*waiting), GFP_ATOMIC | __GFP_MEMALLOC);
	if (waiting) {
		*waiting = (struct referenced_run){ { .try_finish = try_release }, get_device(dev),
						    *run };
		if (buddy_linger(&waiting->lingerer))
			return;
		put_device(dev);
		kfree(waiting);
	}
	pr_err("memory of %s is still referenced; %zu bytes are lost\n", dev_name(dev), run->size);
}

static bool get_streaming(struct device *dev, struct buddy_run *run, gfp_t gfp)
{
	struct page *page = NULL;

	if (IS_ENABLED(CONFIG_HAS_DMA))
		page = dma_alloc_pages(dev, run->size, &run->dma, DMA_BIDIRECTIONAL, gfp);
	if (!page)
		return false;
	run->start = (unsigned long)page_address(page);
	run->node = page_to_nid(page);
	run->mapping = BUDDY_MAPPED_STREAMING;
	/* It cannot have failed, but DMA debugging in 6.1 wants to see the question asked. */
	return !dma_mapping_error(dev, run->dma);
}

/* This may be remapped, and is then aligned for the device but only to a page for the CPU. */
static bool get_coherent(struct device *dev, struct buddy_run *run, gfp_t gfp)
{
	run->start = (unsigned long)dma_alloc_coherent(dev, run->size, &run->dma, gfp);
	run->node = dev_to_node(dev);
	run->mapping = BUDDY_MAPPED_COHERENT;
	run->skew = (run->dma - run->start) & (roundup_pow_of_two(run->size) - 1);
	return run->start;
}

static bool is_aligned(const struct buddy_run *run, const struct buddy_demand *demand)
{
	return IS_ALIGNED((run->start + run->skew) | run->dma, max(demand->align, demand->grain));
}

static bool get_run(const struct buddy_demand *demand, size_t size, struct buddy_run *run)
{
	bool may_sleep = gfpflags_allow_blocking(demand->gfp);
	gfp_t gfp = demand->step ? demand->gfp & ~__GFP_THISNODE :
				   demand->gfp | __GFP_NOWARN | __GFP_RETRY_MAYFAIL;

	*run = (struct buddy_run){ .size = size };
	if (!(demand->coherent ? get_coherent : get_streaming)(demand->dev, run, gfp))
		return false;
	/* An atomic caller cannot give it back, and may still find a use for it. */
	if (may_sleep && !is_aligned(run, demand)) {
		unmap(demand->dev, run);
		return false;
	}
	run->dma_setup = buddy_dma_setup(demand->dev, run);
	buddy_refs_begin(run, demand->gfp);
	return true;
}

/* Too large to be bounced, so the mapping fails unless the device can reach all of it. */
static int map_and_accept(const struct buddy_run *plain, void *data)
{
	const struct buddy_demand *demand = data;
	struct buddy_run run = *plain;

	run.dma = dma_map_single_attrs(demand->dev, (void *)run.start, run.size, DMA_BIDIRECTIONAL,
				       DMA_ATTR_NO_WARN);
	if (dma_mapping_error(demand->dev, run.dma))
		return -ENOMEM;
	run.mapping = BUDDY_MAPPED_LATER;
	run.dma_setup = buddy_dma_setup(demand->dev, &run);
	if (is_aligned(&run, demand) && !demand->accept(&run, demand->data))
		return 0;
	unmap(demand->dev, &run);
	return -ENOMEM;
}

/* Without CMA, the DMA API has nothing larger than the page allocator's largest chunk. */
static int acquire_and_map(const struct buddy_demand *demand)
{
	struct buddy_demand plain = *demand;

	if (demand->coherent || !demand->insistent || get_order(demand->size) <= BUDDY_KERNEL_ORDER)
		return -ENOMEM;
	plain.accept = map_and_accept;
	plain.data = (void *)demand;
	return buddy_page_source.acquire(&plain);
}

static bool is_affordable(const struct buddy_demand *demand)
{
	size_t in_cma = min_t(size_t, global_zone_page_state(NR_FREE_CMA_PAGES),
			      demand->size / PAGE_SIZE) * PAGE_SIZE;

	return (demand->size <= BUDDY_SMALL_DEMAND && !demand->weighty) ||
	       !gfpflags_allow_blocking(demand->gfp) ||
	       buddy_can_spare(buddy_with_tables(demand->size) - in_cma, NUMA_NO_NODE);
}

static int acquire_dma(const struct buddy_demand *demand)
{
	size_t missing = demand->size, size = missing;
	struct buddy_run run;

	if (!is_affordable(demand))
		return -ENOMEM;
	while (missing) {
		/* Each call takes a power of two from the kernel, so ask for nothing else. */
		if (!demand->contiguous)
			size = rounddown_pow_of_two(min(size, missing));
		if (!get_run(demand, size, &run)) {
			size /= 2;
			if (demand->contiguous || size < demand->grain)
				return acquire_and_map(demand);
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
	.references = buddy_refs_count,
};
