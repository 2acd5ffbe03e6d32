/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_CACHES_H
#define BUDDY_CACHES_H

#include "pool/pool.h"

struct buddy_cache *buddy_cache_make(struct buddy_pool *pool, const char *name, size_t size,
				     const struct buddy_cache_args *args);
void buddy_cache_abandon(struct buddy_cache *cache);

#endif /* BUDDY_CACHES_H */
