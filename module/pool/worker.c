// SPDX-License-Identifier: GPL-2.0-only
/* What a pool does in the background: the sleeping half of atomic calls, and its shrinker. */
#include "base/compat.h"
#include "page/growth.h"
#include "pool/pool.h"

/* Whether the pool has, or now gets, a free block of @size. */
static bool provide(struct buddy_pool *pool, size_t size)
{
	struct buddy_need need = { .size = size, .align = size };
	unsigned long additions = READ_ONCE(pages_of(pool)->additions),
		      flags = buddy_pages_lock(pages_of(pool));
	bool enough = buddy_pages_largest_free(pages_of(pool)) >= size &&
		      pages_of(pool)->free >= pages_of(pool)->grow_size / 4;

	buddy_pages_unlock(pages_of(pool), flags);
	return enough || !buddy_pages_grow(pages_of(pool), &need, additions);
}

static void do_chores(struct work_struct *work)
{
	struct buddy_pool *pool = container_of(work, struct buddy_pool, worker);

	if (test_and_clear_bit(BUDDY_CHORE_SHRINK, &pool->chores))
		buddy_pool_shrink(pool);
	if (test_and_clear_bit(BUDDY_CHORE_TOP_UP, &pool->chores))
		provide(pool, pages_of(pool)->geometry.grain);
	if (test_and_clear_bit(BUDDY_CHORE_RESCUE, &pool->chores) &&
	    !provide(pool, READ_ONCE(pool->rescue_size)))
		buddy_drain(pool, NULL);
}

void buddy_pool_kick(struct buddy_pool *pool, enum buddy_chore chore)
{
	if (!test_and_set_bit(chore, &pool->chores))
		queue_work(system_dfl_wq, &pool->worker);
}

static unsigned long count_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	const struct buddy_pool *pool = buddy_shrinker_data(shrinker);

	return READ_ONCE(pages_of(pool)->added) >> PAGE_SHIFT;
}

/* Reclaim may have been entered from under the pool's own mutexes, so the worker does the job. */
static unsigned long scan_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	buddy_pool_kick(buddy_shrinker_data(shrinker), BUDDY_CHORE_SHRINK);
	return SHRINK_STOP;
}

void buddy_worker_init(struct buddy_pool *pool)
{
	INIT_WORK(&pool->worker, do_chores);
}

int buddy_worker_start(struct buddy_pool *pool)
{
	if (!pages_of(pool)->max_size)
		return 0;
	pool->shrinker = buddy_shrinker_start(buddy_pool_name(pool), count_pages, scan_pages, pool);
	return pool->shrinker ? 0 : -ENOMEM;
}

void buddy_worker_stop(struct buddy_pool *pool)
{
	if (pool->shrinker)
		buddy_shrinker_stop(pool->shrinker);
	pool->shrinker = NULL;
	cancel_work_sync(&pool->worker);
}
