/* SPDX-License-Identifier: GPL-2.0-only */
/* Many hits on a named cache at once. Each returns how many it did, before one that misses. */
#ifndef BUDDY_BULK_H
#define BUDDY_BULK_H

#include "object/cache.h"

size_t buddy_bulk_take(const struct buddy_cache *cache, size_t count, void **objects);
size_t buddy_bulk_give(const struct buddy_cache *cache, size_t count, void *const *objects);

#endif /* BUDDY_BULK_H */
