/* SPDX-License-Identifier: GPL-2.0-only */
/* Counting and logging what a caller did wrong. Each layer adds what it knows of the place. */
#ifndef BUDDY_REPORT_H
#define BUDDY_REPORT_H

#include <linux/atomic.h>
#include <linux/ratelimit.h>
#include <linux/stackdepot.h>

#include <buddy.h>

enum buddy_misuse {
	BUDDY_NO_MISUSE,
	BUDDY_DOUBLE_FREE,
	BUDDY_FOREIGN_POINTER,
	BUDDY_INTERIOR_POINTER,
	BUDDY_WRONG_CACHE,
	BUDDY_FIXED_SIZE,	/* realloc of something that cannot change size */
	BUDDY_DAMAGED_STATE,	/* a stray write has reached the end of a slab of tiny objects */
};

/* Under which name a pool speaks, and what it has had to say. */
struct buddy_log {
	char name[BUDDY_NAME_MAX];
	atomic_long_t failures;
	atomic_long_t double_frees;
	atomic_long_t invalid_frees;
	atomic_long_t corruptions;
	struct ratelimit_state limit;
};

/* An address, in terms that give no kernel address away. */
struct buddy_where {
	int arena;		/* -1 for none */
	unsigned long offset;
	const char *cache;	/* or NULL */
	depot_stack_handle_t allocated_by;
	depot_stack_handle_t freed_by;
};

void buddy_log_init(struct buddy_log *log, const char *name);
__cold void buddy_report(struct buddy_log *log, enum buddy_misuse misuse, struct buddy_where where,
			 const char *expected_cache);
__cold void buddy_report_damage(struct buddy_log *log, const char *what, struct buddy_where where,
				long offset);

#endif /* BUDDY_REPORT_H */
