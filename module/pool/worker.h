/* SPDX-License-Identifier: GPL-2.0-only */
/* The sleeping half of atomic calls. */
#ifndef BUDDY_WORKER_H
#define BUDDY_WORKER_H

#include "pool/pool.h"

void buddy_worker_init(struct buddy_pool *pool);
void buddy_worker_ask(struct buddy_pool *pool, const struct buddy_cache *cache, size_t missed);

#endif /* BUDDY_WORKER_H */
