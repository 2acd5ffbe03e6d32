// SPDX-License-Identifier: GPL-2.0-only
/*
 * A large run on a machine that has long been busy: the kernel moves pages out of
 * a range that we choose. Linux 6.12 exports no call that does the choosing.
 */
#include <linux/memory_hotplug.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>

#include "base/compat.h"
#include "page/contig.h"

/* Each try may move gigabytes, so ranges that overlap are not all tried. */
#define TRIES_PER_LENGTH	8
/* A page that is under I/O spoils one try, and not the next. */
#define PASSES			2

/* The last page of a range that is plainly not to be had; or @end. */
static unsigned long last_obstacle(const struct zone *zone, unsigned long start, unsigned long end)
{
	unsigned long pfn = end;

	while (pfn-- > start) {
		struct page *page = pfn_to_online_page(pfn);

		if (!page || page_zone(page) != zone || PageReserved(page))
			return pfn;
		if (!(pfn % SZ_4K))
			cond_resched();
	}
	return end;
}

/* Tag-based KASAN gave each free block in the range its own tag, and one pointer must reach all. */
static unsigned long address_of_range(unsigned long pfn, unsigned long pages)
{
	unsigned long i;

	for (i = 0; i < pages; i++)
		page_kasan_tag_reset(pfn_to_page(pfn + i));
	return (unsigned long)page_address(pfn_to_page(pfn));
}

static bool clear_in(const struct zone *zone, struct buddy_run *run, unsigned long align)
{
	unsigned long pages = run->size >> PAGE_SHIFT;
	unsigned long step = ALIGN(DIV_ROUND_UP(pages, TRIES_PER_LENGTH), align);
	unsigned long pfn = ALIGN(zone->zone_start_pfn, align);

	while (pfn + pages <= zone_end_pfn(zone) && !fatal_signal_pending(current)) {
		unsigned long obstacle = last_obstacle(zone, pfn, pfn + pages);

		if (obstacle < pfn + pages) {
			pfn = ALIGN(obstacle + 1, align);
		} else if (buddy_alloc_contig_range(pfn, pfn + pages)) {
			pfn += step;
		} else {
			run->start = address_of_range(pfn, pages);
			run->node = page_to_nid(pfn_to_page(pfn));
			return true;
		}
	}
	return false;
}

/* The lower zones are scarce, so they come last. */
static bool clear_on(int node, struct buddy_run *run, unsigned long align)
{
	int i;

	for (i = ZONE_NORMAL; i >= 0; i--) {
		struct zone *zone = &NODE_DATA(node)->node_zones[i];

		if (zone_managed_pages(zone) > run->size >> PAGE_SHIFT &&
		    clear_in(zone, run, align))
			return true;
	}
	return false;
}

bool buddy_contig_alloc(struct buddy_run *run, size_t size, size_t align, int node)
{
	int pass, each;

	*run = (struct buddy_run){ .size = size };
	align = max_t(size_t, align, PAGE_SIZE << BUDDY_KERNEL_ORDER);
	for (pass = 0; IS_ENABLED(CONFIG_CONTIG_ALLOC) && pass < PASSES; pass++)
		for_each_online_node(each)
			if ((node == NUMA_NO_NODE || each == node) &&
			    clear_on(each, run, align >> PAGE_SHIFT))
				return true;
	return false;
}
