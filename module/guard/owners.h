/* SPDX-License-Identifier: GPL-2.0-only */
/* Live debugged memory, grouped by the stack that allocated it. These may sleep. */
#ifndef BUDDY_OWNERS_H
#define BUDDY_OWNERS_H

#include <linux/stackdepot.h>

#include "guard/guard.h"

struct buddy_site {
	depot_stack_handle_t stack;	/* 0 gathers all that has none, or did not fit */
	unsigned long count;
	size_t bytes;
};

struct buddy_site *buddy_owners_collect(struct buddy_guard *guard, const struct buddy_cache *only);
void buddy_owners_log(struct buddy_guard *guard, const struct buddy_cache *only);

#endif /* BUDDY_OWNERS_H */
