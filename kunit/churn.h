/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A random load that any number of callers in any context may share. Memory is
 * passed on through common slots, so it is mostly freed by someone else, who
 * first verifies every byte.
 */
#ifndef BUDDY_KUNIT_CHURN_H
#define BUDDY_KUNIT_CHURN_H

#include <linux/atomic.h>
#include <linux/prandom.h>

#include "fixture.h"

#define CHURN_SLOTS	64

struct churn {
	struct buddy_pool *pool;
	struct buddy_cache *cache;
	void *slots[CHURN_SLOTS];
	atomic_t served;
	atomic_t refused;
	atomic_t damaged;
};

struct churn *test_churn(struct kunit *test, struct buddy_pool *pool);
void churn_step(struct churn *churn, struct rnd_state *random, gfp_t gfp);
void finish_churn(struct kunit *test, struct churn *churn);

#endif /* BUDDY_KUNIT_CHURN_H */
