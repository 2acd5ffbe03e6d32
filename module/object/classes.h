/* SPDX-License-Identifier: GPL-2.0-only */
/* The caches that every pool has: the heap's size classes and the block sizes. */
#ifndef BUDDY_CLASSES_H
#define BUDDY_CLASSES_H

#include "object/cache.h"

int buddy_classes_create(struct buddy_objects *objects);

/* For libbuddy, which adds classes to a pool that is in use. */
int buddy_classes_create_heap(struct buddy_objects *objects, const char *prefix,
			      struct buddy_cache **heap);
struct buddy_cache *buddy_class_create_dense(struct buddy_objects *objects, size_t size,
					     size_t max_slab);

#endif /* BUDDY_CLASSES_H */
