/* SPDX-License-Identifier: GPL-2.0-only */
/* Input for "make port". A pool whose name starts with "safe" is to move, and no other. */
#ifndef NEARBY_H
#define NEARBY_H

#include <linux/mempool.h>

struct device;

struct state {
	struct dma_pool	*safe_nearby;
	void		*safe_untyped;
	mempool_t	safe_embedded;
	mempool_t	*safe_pages, *safe_heap;
};

/* Each returns whether all went as it should. */
bool try_forms(struct state *state, struct device *dev);
bool try_frees(void);
bool try_flags(void);
bool try_handles(void);

void never_escape(struct list_head *list, raw_spinlock_t *lock);

#endif /* NEARBY_H */
