/* SPDX-License-Identifier: GPL-2.0-only */
/* Where a pool's memory comes from, and the memory for its tables. */
#ifndef BUDDY_SOURCE_H
#define BUDDY_SOURCE_H

#include <linux/list.h>
#include <linux/types.h>

struct device;

/* A physically contiguous stretch of memory. */
struct buddy_run {
	unsigned long start;
	size_t size;
	int node;
	bool behind_iommu;	/* these two only in a pool made for a device */
	dma_addr_t dma;
};

struct buddy_demand {
	size_t size;		/* a multiple of grain */
	size_t grain;		/* every run starts and ends on a multiple of this */
	size_t align;		/* of a contiguous result */
	int node;		/* or NUMA_NO_NODE */
	bool contiguous;	/* one run, or fail */
	struct device *dev;
	/* Takes over one run, unless it returns an error. */
	int (*accept)(const struct buddy_run *run, void *data);
	void *data;
};

struct buddy_source {
	/* After an error, the runs that were accepted are still the caller's. */
	int (*acquire)(const struct buddy_demand *demand);
	void (*release)(struct device *dev, const struct buddy_run *run);
	/* Those that others hold on a page; below 0 if some were dropped in error. May be NULL. */
	int (*references)(unsigned long addr);
	bool divisible;		/* the end of a run can be released by itself */
};

extern const struct buddy_source buddy_page_source;
extern const struct buddy_source buddy_dma_source;

void buddy_dma_source_exit(void);

bool buddy_can_spare(size_t size, int node);
void *buddy_table_alloc(size_t size, int node);
void buddy_table_free(void *table, size_t size);

/* Roughly what an arena of @size costs the kernel. */
static inline size_t buddy_with_tables(size_t size)
{
	return size + size / 16;
}

#endif /* BUDDY_SOURCE_H */
