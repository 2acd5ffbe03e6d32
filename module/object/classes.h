/* SPDX-License-Identifier: GPL-2.0-only */
/* The caches that every pool has: the heap's size classes and the block sizes. */
#ifndef BUDDY_CLASSES_H
#define BUDDY_CLASSES_H

#include "object/cache.h"

int buddy_classes_create(struct buddy_objects *objects);

#endif /* BUDDY_CLASSES_H */
