/* SPDX-License-Identifier: GPL-2.0-only */
/* The reports that other commands show too. */
#ifndef BUDDYCTL_REPORTS_H
#define BUDDYCTL_REPORTS_H

#include <jansson.h>

void print_pool_stats(const json_t *stats);
void print_blocks(const json_t *blocks, const json_t *totals);

#endif /* BUDDYCTL_REPORTS_H */
