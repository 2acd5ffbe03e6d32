/* SPDX-License-Identifier: GPL-2.0-only */
/* Where a pool's memory comes from, and the memory for its tables. */
#ifndef BUDDY_SOURCE_H
#define BUDDY_SOURCE_H

#include <linux/list.h>
#include <linux/sizes.h>
#include <linux/types.h>

#include <buddy.h>

struct device;

/* How a device comes to see a run. */
enum buddy_mapping {
	BUDDY_UNMAPPED,
	BUDDY_MAPPED_STREAMING,
	BUDDY_MAPPED_COHERENT,
	BUDDY_MAPPED_LATER,	/* streaming, from the page source */
	BUDDY_MAPPED_BY_CALLER,
};

/* Up to this size, the page allocator alone decides whether the kernel can spare memory. */
#define BUDDY_SMALL_DEMAND	SZ_4M

struct buddy_demand {
	size_t size;		/* a multiple of grain */
	size_t grain;		/* every run starts and ends on a multiple of this */
	size_t align;		/* of a contiguous result */
	int node;		/* or NUMA_NO_NODE */
	bool contiguous;	/* one run, or fail */
	bool insistent;		/* it is worth moving other people's pages */
	bool coherent;
	/*
	 * A step of growth is one run that is sure to be accepted. If one call to the kernel can
	 * supply it, that call gets these flags as they are. Any other demand may sleep.
	 */
	bool step;
	bool weighty;		/* a step that adds to a large reservation, and is judged as one */
	bool whole;		/* a step that will go back in one piece */
	gfp_t gfp;
	struct device *dev;
	/* Takes over one run, unless it returns an error. */
	int (*accept)(const struct buddy_run *run, void *data);
	void *data;
};

struct buddy_source {
	/* After an error, the runs that were accepted are still the caller's. */
	int (*acquire)(const struct buddy_demand *demand);
	/* May sleep, but never waits for memory. */
	void (*release)(struct device *dev, const struct buddy_run *run);
	/* Those that others hold on a page; below 0 if some were dropped in error. May be NULL. */
	int (*references)(unsigned long addr);
	bool divisible;		/* the end of a run can be released by itself */
};

extern const struct buddy_source buddy_page_source;
extern const struct buddy_source buddy_dma_source;

bool buddy_can_spare(size_t size, int node);
/* Both give zeroed memory. kvfree() frees the first; the second takes at most a page. */
void *buddy_table_alloc(size_t size, int node, gfp_t gfp);
void *buddy_table_page_alloc(size_t size, int node, gfp_t gfp);
void buddy_table_page_free(void *table);

/* What a reservation of @size costs the kernel. */
static inline size_t buddy_with_tables(size_t size)
{
	return size + size / 16;
}

static inline bool buddy_may_reserve(size_t size, int node)
{
	return size <= BUDDY_SMALL_DEMAND || buddy_can_spare(buddy_with_tables(size), node);
}

/*
 * A steady demand for single pages has the page allocator fetch ever more of them in one call,
 * up to two thousand. kmalloc() takes several pages at a time for objects of this size.
 */
#define BUDDY_PADDED_TABLE	SZ_1K

/* What to ask kmalloc() for, so that a small table does not add that time to an atomic call. */
static inline size_t buddy_table_padded(size_t size, gfp_t gfp)
{
	return gfpflags_allow_blocking(gfp) ? size : max_t(size_t, size, BUDDY_PADDED_TABLE);
}

/* The flags for what describes memory that was asked for with @gfp. Any node will do for that. */
static inline gfp_t buddy_table_gfp(gfp_t gfp)
{
	return gfp & ~(__GFP_THISNODE | __GFP_RECLAIMABLE);
}

#endif /* BUDDY_SOURCE_H */
