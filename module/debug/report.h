/* SPDX-License-Identifier: GPL-2.0-only */
/* Counting and logging what a caller did wrong. The caller holds RCU. */
#ifndef BUDDY_REPORT_H
#define BUDDY_REPORT_H

#include <linux/compiler.h>

struct buddy_arena;
struct buddy_cache;
struct buddy_pool;

enum buddy_misuse {
	BUDDY_NO_MISUSE,
	BUDDY_DOUBLE_FREE,
	BUDDY_FOREIGN_POINTER,
	BUDDY_INTERIOR_POINTER,
	BUDDY_WRONG_CACHE,
	BUDDY_FIXED_SIZE,	/* realloc of something that cannot change size */
};

__cold void buddy_report(struct buddy_pool *pool, enum buddy_misuse misuse, unsigned long addr,
			 const struct buddy_cache *expected);
__cold void buddy_report_damage(struct buddy_pool *pool, const char *what, unsigned long addr,
				long offset);

#endif /* BUDDY_REPORT_H */
