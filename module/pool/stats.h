/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_STATS_H
#define BUDDY_STATS_H

#include <buddy.h>

void buddy_pool_sum(struct buddy_pool *pool, struct buddy_pool_stats *stats);

/* Calls @visit for each field of @stats, with the name that files and scripts give it. */
void buddy_stats_for_each(struct buddy_pool *pool,
			  void (*visit)(const char *key, unsigned long value, void *data),
			  void *data);

#endif /* BUDDY_STATS_H */
