/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_STANDALONE_H
#define BUDDY_STANDALONE_H

#include <buddy.h>

/* Where a standalone cache gets its memory. */
struct buddy_origin {
	struct device *dev;	/* for coherent memory, or NULL */
	int node;		/* of its reserve, or of a device's descriptors; or NUMA_NO_NODE */
	bool single_pages;	/* no compound ones, since the caller uses each struct page */
};

struct buddy_cache *buddy_standalone_create(const char *name, size_t size,
					    const struct buddy_cache_args *args,
					    struct buddy_origin origin);

#endif /* BUDDY_STANDALONE_H */
