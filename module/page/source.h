/* SPDX-License-Identifier: GPL-2.0-only */
/* Where a pool's memory comes from, and the memory for its tables. */
#ifndef BUDDY_SOURCE_H
#define BUDDY_SOURCE_H

#include <linux/list.h>
#include <linux/types.h>

struct device;

/* How a device comes to see a run. */
enum buddy_mapping {
	BUDDY_UNMAPPED,
	BUDDY_MAPPED_STREAMING,
	BUDDY_MAPPED_COHERENT,
	BUDDY_MAPPED_LATER,	/* streaming, from the page source */
	BUDDY_MAPPED_BY_CALLER,
};

/* A stretch of memory that is contiguous for the CPU, and for its device. */
struct buddy_run {
	unsigned long start;
	size_t size;
	dma_addr_t dma;
	enum buddy_mapping mapping;
	int node;
	unsigned long skew;	/* added to an address, gives the one by which blocks are aligned */
	u32 dma_setup;		/* buddy_dma_setup(), when the run was mapped */
};

struct buddy_demand {
	size_t size;		/* a multiple of grain */
	size_t grain;		/* every run starts and ends on a multiple of this */
	size_t align;		/* of a contiguous result */
	int node;		/* or NUMA_NO_NODE */
	bool contiguous;	/* one run, or fail */
	bool insistent;		/* it is worth moving other people's pages */
	bool coherent;
	/* GFP_KERNEL; or atomic, for one run of a power of two that is sure to be accepted. */
	gfp_t gfp;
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

bool buddy_can_spare(size_t size, int node);
void *buddy_table_alloc(size_t size, int node, gfp_t gfp);
void buddy_table_free(void *table, size_t size);

/* Roughly what an arena of @size costs the kernel. */
static inline size_t buddy_with_tables(size_t size)
{
	return size + size / 16;
}

#endif /* BUDDY_SOURCE_H */
