// SPDX-License-Identifier: GPL-2.0-only
#include <linux/random.h>

#include "object/cache.h"

void buddy_faults_init(struct buddy_faults *faults)
{
#ifdef CONFIG_FAULT_INJECTION
	faults->attr = (struct fault_attr)FAULT_ATTR_INITIALIZER;
	ratelimit_state_init(&faults->attr.ratelimit_state, 0, DEFAULT_RATELIMIT_BURST);
	/* The default dumps a stack for each failure, which looks like a crash. */
	faults->attr.verbose = 0;
#endif
}

bool buddy_fault_strikes(struct buddy_faults *faults, size_t size)
{
	u32 percent = READ_ONCE(faults->percent);

	if (!atomic_dec_if_positive(&faults->nth) || (percent && get_random_u32() % 100 < percent))
		return true;
#ifdef CONFIG_FAULT_INJECTION
	return should_fail(&faults->attr, size);
#else
	return false;
#endif
}

static bool has_faults(const struct buddy_pool *pool)
{
	const struct buddy_cache *cache;
	unsigned int flags = pool->flags;

	rcu_read_lock();
	buddy_for_each_cache(cache, pool)
		flags |= cache->args.flags;
	rcu_read_unlock();
	return flags & BUDDY_FAULTS;
}

int buddy_pool_fail(struct buddy_pool *pool, unsigned int nth, unsigned int percent)
{
	if (nth > INT_MAX || percent > 100 || !has_faults(pool))
		return -EINVAL;
	atomic_set(&pool->faults.nth, nth);
	WRITE_ONCE(pool->faults.percent, percent);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_pool_fail);
