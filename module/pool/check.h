/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The checker. What can be seen under one hold of a lock is a fault at once. A
 * sum that spans the whole walk is only a doubt, which becomes a fault if no
 * lock of the pool was taken meanwhile. The checker's own holds are not counted.
 */
#ifndef BUDDY_CHECK_H
#define BUDDY_CHECK_H

#include "pool/walk.h"

#define BUDDY_VERDICT_MAX	128
#define BUDDY_DROPPED \
	"memory in the page at arena %d offset %lu was given to kfree() or put_page()"

/* What the walk found of one cache. */
struct buddy_tally {
	unsigned long slabs;
	unsigned long in_transit;
	unsigned long objects;
	unsigned long empty;
	unsigned long live;
	unsigned long parked;
	unsigned long slack;
};

struct buddy_check {
	struct buddy_pool *pool;
	struct buddy_tally *tallies;	/* by cache id */
	size_t slab_bytes;
	char fault[BUDDY_VERDICT_MAX];
	char doubt[BUDDY_VERDICT_MAX];
};

int buddy_pool_examine(struct buddy_pool *pool, char fault[BUDDY_VERDICT_MAX]);

/* check_cache.c. Unless @holds, write the verdict if it is the first. Returns @holds. */
__printf(3, 4) bool buddy_verify(char *verdict, bool holds, const char *format, ...);
unsigned long buddy_check_slab(struct buddy_check *check, struct buddy_arena *arena,
			       unsigned long addr, struct buddy_cache *cache);
void buddy_check_cache(struct buddy_check *check, struct buddy_cache *cache);

#endif /* BUDDY_CHECK_H */
