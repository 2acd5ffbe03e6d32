/* SPDX-License-Identifier: GPL-2.0-only */
/* The caches that every pool has: the heap's size classes and the block sizes. */
#ifndef BUDDY_CLASSES_H
#define BUDDY_CLASSES_H

#include "object/cache.h"

int buddy_classes_create(struct buddy_objects *objects);

/* Its steps, which also work on a pool that is in use. */
int buddy_classes_create_heap(struct buddy_objects *objects, const char *prefix,
			      struct buddy_cache **heap);
struct buddy_cache *buddy_class_new(struct buddy_objects *objects, enum buddy_cache_kind kind,
				    const char *prefix, size_t size);

#endif /* BUDDY_CLASSES_H */
