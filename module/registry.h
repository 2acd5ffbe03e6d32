/* SPDX-License-Identifier: GPL-2.0-only */
/* The list of pools, and each pool's life from creation to its worker. */
#ifndef BUDDY_REGISTRY_H
#define BUDDY_REGISTRY_H

#include "page/pool.h"

extern struct mutex buddy_registry_lock;
extern struct list_head buddy_pools;

/* Under buddy_registry_lock, which keeps the pools from being destroyed. */
#define buddy_for_each_pool(pool) list_for_each_entry(pool, &buddy_pools, link)

/* registry.c */
struct buddy_pool *buddy_pool_lookup(const char *name);
int buddy_pool_register(struct buddy_pool *pool);
void buddy_pool_abandon(struct buddy_pool *pool);
void buddy_registry_exit(void);

/* create.c */
struct buddy_pool *buddy_pool_make(const char *name, size_t size,
				   const struct buddy_pool_args *args, const char **why);
void buddy_pool_delete(struct buddy_pool *pool);

/* worker.c */
void buddy_worker_init(struct buddy_pool *pool);
int buddy_worker_start(struct buddy_pool *pool);
void buddy_worker_stop(struct buddy_pool *pool);

#endif /* BUDDY_REGISTRY_H */
