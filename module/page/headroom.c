// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the kernel can spare for a large reservation. si_mem_available() will not do: it
 * counts movable zones, CMA and high memory, none of which GFP_KERNEL can have.
 */
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/swap.h>
#include <linux/vmstat.h>

#include "page/source.h"

/* Enough for the rest of the system to carry on. */
#define LEAST_LEFT	(SZ_16M / PAGE_SIZE)

struct headroom {
	long usable;		/* pages that the kernel could ever allocate */
	long available;		/* and that it can now, after reclaim */
	long anonymous;		/* pages that could go to swap */
};

static long free_pages_of(struct zone *zone)
{
	return zone_page_state(zone, NR_FREE_PAGES) - zone_page_state(zone, NR_FREE_CMA_PAGES);
}

/*
 * The CPUs' lists can hold much of a pool that has just gone. They count towards the high
 * watermark, but not the lowest: with nothing to reclaim, the kernel kills without draining them.
 */
static long kept_pages_of(struct zone *zone)
{
	long kept = high_wmark_pages(zone);
	int cpu;

	for_each_online_cpu(cpu)
		kept -= READ_ONCE(per_cpu_ptr(zone->per_cpu_pageset, cpu)->count);
	return max_t(long, kept, min_wmark_pages(zone)) + zone->lowmem_reserve[ZONE_NORMAL];
}

static long used_cma_pages_of(struct zone *zone)
{
	return zone_cma_pages(zone) - zone_page_state(zone, NR_FREE_CMA_PAGES);
}

/* Taking it that CMA's pages in use are all file pages, and that some of the rest must stay. */
static long reclaimable_pages_of(struct zone *zone)
{
	long file = zone_page_state(zone, NR_ZONE_ACTIVE_FILE) +
		    zone_page_state(zone, NR_ZONE_INACTIVE_FILE);

	file = max(file - used_cma_pages_of(zone), 0L);
	return file - min_t(long, file / 2, low_wmark_pages(zone));
}

static long anonymous_pages_of(struct zone *zone)
{
	long anonymous = zone_page_state(zone, NR_ZONE_ACTIVE_ANON) +
			 zone_page_state(zone, NR_ZONE_INACTIVE_ANON);

	return max(anonymous - used_cma_pages_of(zone), 0L);
}

static void add_node(struct headroom *headroom, struct pglist_data *node)
{
	struct zone *zone;

	for (zone = node->node_zones; zone <= &node->node_zones[ZONE_NORMAL]; zone++) {
		if (!managed_zone(zone))
			continue;
		headroom->usable += zone_managed_pages(zone) - zone_cma_pages(zone);
		headroom->available += max(free_pages_of(zone) + reclaimable_pages_of(zone) -
					   kept_pages_of(zone), 0L);
		headroom->anonymous += anonymous_pages_of(zone);
	}
	headroom->available += atomic_long_read(&node->vm_stat[NR_SLAB_RECLAIMABLE_B]) / 2;
}

/*
 * Whether @node, or the machine, can give @size bytes and be in no danger of the OOM killer.
 * It must keep as much again, but that need be no more than a sixteenth of its memory.
 */
bool buddy_can_spare(size_t size, int node)
{
	unsigned long pages = size >> PAGE_SHIFT;
	struct headroom headroom = {};
	int each;

	for_each_online_node(each)
		if (node == NUMA_NO_NODE || each == node)
			add_node(&headroom, NODE_DATA(each));
	/* Half, because swap may itself be compressed memory. */
	headroom.available += min(headroom.anonymous, get_nr_swap_pages()) / 2;
	return (long)pages + min_t(long, max(pages, LEAST_LEFT), headroom.usable / 16) <
	       headroom.available;
}
