/* SPDX-License-Identifier: GPL-2.0-only */
/* The three kinds of standalone cache, and the kernel's allocators that a port replaces by them. */
#ifndef BUDDY_BENCH_KINDS_H
#define BUDDY_BENCH_KINDS_H

#include "bench/bench.h"

#define BENCH_KINDS	6

/* What the caches of one measurement share. */
struct bench_site {
	size_t size;			/* of an object */
	unsigned int serial;		/* keeps the names of slab caches apart */
	struct platform_device *device;	/* NULL in a kernel without DMA */
	struct buddy_cache *model;	/* for our reserves */
	struct kmem_cache *slab;	/* for the mempools */
};

/* The start of every object. */
struct bench_object {
	struct bench_object *next;
	dma_addr_t dma;
};

struct bench_kind {
	const char *name;
	bool needs_device;
	void *(*create)(struct bench_site *site);	/* NULL if there is no memory */
	struct bench_object *(*alloc)(void *cache, gfp_t gfp);
	void (*free)(void *cache, struct bench_object *object);
	int (*destroy)(void *cache);			/* fails if a free was lost */
};

extern const struct bench_kind bench_kinds[BENCH_KINDS];

int bench_site_open(struct bench_site *site, size_t size);
void bench_site_close(struct bench_site *site);

static inline bool bench_site_has(const struct bench_site *site, const struct bench_kind *kind)
{
	return site->device || !kind->needs_device;
}

#endif /* BUDDY_BENCH_KINDS_H */
