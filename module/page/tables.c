// SPDX-License-Identifier: GPL-2.0-only
/* Memory for the allocator's own tables. */
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/vmalloc.h>

#include "page/source.h"

/*
 * kvzalloc() would round a large table up to a power of two, and may call vmalloc() for
 * an interrupt. vmalloc() waits for its page tables, so it is not for a caller in haste.
 */
void *buddy_table_alloc(size_t size, int node, gfp_t gfp)
{
	unsigned int noio;
	void *table;

	if (size <= PAGE_SIZE)
		return kzalloc_node(size, gfp, node);
	if (!gfpflags_allow_blocking(gfp) || (gfp & __GFP_NORETRY))
		return kzalloc_node(size, (gfp & ~__GFP_NOFAIL) | __GFP_NOWARN, node);
	if (!buddy_may_reserve(size, NUMA_NO_NODE))
		return NULL;
	if ((gfp & GFP_KERNEL) == GFP_KERNEL)
		return vzalloc_node(size, node);
	noio = memalloc_noio_save();
	table = vzalloc_node(size, node);
	memalloc_noio_restore(noio);
	return table;
}

/* Zeroed a word at a time: an atomic caller is waiting, and kzalloc() may go by bytes. */
void *buddy_table_page_alloc(size_t size, int node, gfp_t gfp)
{
	void *table = kmalloc_node(size, gfp, node);

	return table ? memset_l(table, 0, size / sizeof(long)) : NULL;
}

void buddy_table_page_free(void *table)
{
	kfree(table);
}
