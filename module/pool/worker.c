// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched.h>

#include "base/compat.h"
#include "object/slab_layer.h"
#include "page/growth.h"
#include "pool/reaper.h"
#include "pool/reclaim.h"
#include "pool/worker.h"

static bool has_enough(struct buddy_pages *pages, size_t size)
{
	unsigned long flags = buddy_pages_lock(pages);
	bool enough = buddy_pages_largest_free(pages) >= size &&
		      pages->free >= pages->grow_size / 4;

	buddy_pages_unlock(pages, flags);
	return enough;
}

/* Whether the pool has, or now gets, a free block for @need. */
static bool provide(struct buddy_pool *pool, const struct buddy_need *need)
{
	unsigned long additions = READ_ONCE(pages_of(pool)->additions);
	unsigned long steps = buddy_reclaim_steps(&pool->objects);

	if (pages_of(pool)->standalone)
		return false;
	while (!has_enough(pages_of(pool), need->size)) {
		if (!steps-- || !buddy_reclaim_step(&pool->objects))
			return pages_of(pool)->max_size &&
			       !buddy_pages_grow(pages_of(pool), need, additions, GFP_KERNEL);
		cond_resched();
	}
	return true;
}

static void serve_atomic_callers(struct work_struct *work)
{
	struct buddy_pool *pool = container_of(work, struct buddy_pool, worker);
	size_t missed = xchg(&pool->missed, 0), size = missed ?: pages_of(pool)->geometry.grain;
	const struct buddy_need need = { size, size, .node = buddy_pages_home(pages_of(pool)) };
	const struct buddy_cache *cache;
	bool drain;

	if (!provide(pool, &need) && missed) {
		mutex_lock(&pool->objects.caches_lock);
		cache = buddy_cache_by_id(&pool->objects, READ_ONCE(pool->missed_id));
		drain = cache && buddy_cache_parked(cache);
		mutex_unlock(&pool->objects.caches_lock);
		if (drain || buddy_drain_may_help(pool, &need)) {
			buddy_drain_begin_paced(pool);
			WRITE_ONCE(pool->drain_was_futile, !has_enough(pages_of(pool), size));
			buddy_cpu_caches_open(&pool->objects);
		}
	}
	buddy_trim_later(pool);
}

/* An atomic caller has @missed a block of that size, perhaps for @cache. With 0, few are left. */
void buddy_worker_ask(struct buddy_pool *pool, const struct buddy_cache *cache, size_t missed)
{
	if (missed) {
		WRITE_ONCE(pool->missed_id, cache ? cache->id : 0);
		WRITE_ONCE(pool->missed, missed);
	}
	/* Orders the stores before the work, also if that is already queued. */
	queue_work(system_dfl_wq, &pool->worker);
}

static void finish_rcu_frees(struct work_struct *work)
{
	struct buddy_pool *pool = container_of(work, struct buddy_pool, objects.reaper);

	buddy_reap(pool);
	buddy_wake_waiters(pool);
	buddy_trim_later(pool);
	if (work_pending(work))
		return;
	/* A free may have seen this work as pending, and yet not have been counted above. */
	synchronize_rcu();
	if (buddy_pool_deferred(pool))
		queue_work(system_dfl_wq, work);
}

void buddy_worker_init(struct buddy_pool *pool)
{
	INIT_WORK(&pool->objects.reaper, finish_rcu_frees);
	INIT_WORK(&pool->worker, serve_atomic_callers);
}
