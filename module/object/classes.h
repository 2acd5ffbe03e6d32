/* SPDX-License-Identifier: GPL-2.0-only */
/* The caches that every pool has: the heap's size classes and the small page orders. */
#ifndef BUDDY_CLASSES_H
#define BUDDY_CLASSES_H

#include "object/cache.h"

int buddy_classes_create(struct buddy_objects *objects);

/* The class for @size; NULL if it is 0, or too large for one. */
static __always_inline struct buddy_cache *buddy_heap_class(const struct buddy_objects *objects,
							    size_t size)
{
	if (unlikely(size - 1 >= BUDDY_HEAP_MAX))
		return NULL;
	/* These live as long as the pool. */
	return rcu_dereference_raw(
		objects->caches[objects->class_ids[(size - 1) / BUDDY_HEAP_ALIGN]]);
}

/* The page cache for a block of @size, or NULL. */
static __always_inline struct buddy_cache *buddy_block_class(const struct buddy_objects *objects,
							     size_t size)
{
	if (unlikely(size <= objects->max_crumb || size > BUDDY_CACHED_PAGES * PAGE_SIZE))
		return NULL;
	return objects->block_caches[(size - 1) >> PAGE_SHIFT];
}

#endif /* BUDDY_CLASSES_H */
