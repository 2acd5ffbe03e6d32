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
};

extern const struct buddy_source buddy_page_source;
extern const struct buddy_source buddy_dma_source;

bool buddy_can_spare(size_t size);
void *buddy_table_alloc(size_t size, int node);
void buddy_table_free(void *table, size_t size);

#endif /* BUDDY_SOURCE_H */
