/* SPDX-License-Identifier: GPL-2.0-only */
/* The fast path, for many objects of a named cache. Each returns how many it could serve. */
#ifndef BUDDY_BULK_H
#define BUDDY_BULK_H

#include "object/cache.h"

size_t buddy_bulk_alloc(const struct buddy_cache *cache, size_t count, void **objects, bool clear);
size_t buddy_bulk_free(const struct buddy_cache *cache, size_t count, void *const *objects);

#endif /* BUDDY_BULK_H */
