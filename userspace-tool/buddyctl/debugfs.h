/* SPDX-License-Identifier: GPL-2.0-only */
/* The module's files. A function that cannot reach them exits with advice. */
#ifndef BUDDYCTL_DEBUGFS_H
#define BUDDYCTL_DEBUGFS_H

#include <jansson.h>
#include <stdbool.h>

/* Where a file system of @type is mounted, to be freed; or NULL. */
char *find_mount(const char *type);
bool kernel_locked_down(void);

/* @name is relative to the module's folder. */
int debugfs_open(const char *name, int flags);
/* Reads to the end, into a string to be freed. Returns NULL with errno set on failure. */
char *read_all(int fd);

/* The rows of "stats". */
json_t *read_pools(void);
/* Exits unless @pool exists. */
void require_pool(const char *pool);

/* Pools come and go, so these return NULL if @pool is no longer there. */
char *read_pool_file(const char *pool, const char *name);
json_t *read_pool_stats(const char *pool);
json_t *read_pool_caches(const char *pool);
/* { pool, blocks, totals } */
json_t *read_pool_blocks(const char *pool);
/* Likewise if @space is not there. */
char *read_space_file(const char *space, const char *name);

/* Joins the arrays that @read returns for @pool, or for every pool if that is NULL. */
json_t *gather(const char *pool, json_t *(*read)(const char *pool));
/* Returns @report, or exits if it is NULL because @pool has gone. */
void *unless_gone(void *report, const char *pool);

#endif /* BUDDYCTL_DEBUGFS_H */
