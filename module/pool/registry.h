/* SPDX-License-Identifier: GPL-2.0-only */
/* The list of pools. */
#ifndef BUDDY_REGISTRY_H
#define BUDDY_REGISTRY_H

#include "pool/pool.h"

extern struct mutex buddy_registry_lock;
extern struct list_head buddy_pools;

/* Under buddy_registry_lock, which keeps the pools from being destroyed. */
#define buddy_for_each_pool(pool) list_for_each_entry(pool, &buddy_pools, link)

/* Told of each pool that comes and goes, under buddy_registry_lock. */
struct buddy_registry_watcher {
	void (*added)(struct buddy_pool *pool);
	void (*removed)(struct buddy_pool *pool);
};

void buddy_registry_watch(const struct buddy_registry_watcher *watcher);
struct buddy_pool *buddy_pool_lookup(const char *name);
int buddy_pool_register(struct buddy_pool *pool);
void buddy_pool_delete(struct buddy_pool *pool);
void buddy_pool_abandon(struct buddy_pool *pool);
void buddy_registry_bury_orphans(void);
void buddy_registry_exit(void);

/* default.c */
int buddy_default_create(size_t size);
void buddy_default_disown(void);

#endif /* BUDDY_REGISTRY_H */
