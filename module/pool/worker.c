// SPDX-License-Identifier: GPL-2.0-only
/* What a pool does in the background: the sleeping half of atomic calls, and giving back. */
#include "base/compat.h"
#include "page/growth.h"
#include "pool/pool.h"
#include "pool/stats.h"

/* What lies unused for a whole period goes back. */
#define TIDY_PERIOD	(HZ / 2)

/* buddy_pages_grow(), with the magazines that go with the memory. */
int buddy_pool_grow(struct buddy_pool *pool, const struct buddy_need *need, unsigned long additions,
		    gfp_t gfp)
{
	int err = buddy_pages_grow(pages_of(pool), need, additions, gfp);
	unsigned int noio;

	if (err)
		return err;
	/* With too few the pool is slower, and no worse. */
	if (gfpflags_allow_blocking(gfp)) {
		noio = memalloc_noio_save();
		buddy_magazines_provide(&pool->objects, GFP_KERNEL);
		memalloc_noio_restore(noio);
	} else {
		buddy_magazines_provide(&pool->objects, gfp & GFP_ATOMIC);
	}
	WRITE_ONCE(pool->used_high, READ_ONCE(pages_of(pool)->total));
	buddy_pool_tidy_later(pool);
	return 0;
}

static bool has_enough(struct buddy_pages *pages, size_t size)
{
	unsigned long flags = buddy_pages_lock(pages);
	bool enough = buddy_pages_largest_free(pages) >= size &&
		      pages->free >= pages->grow_size / 4;

	buddy_pages_unlock(pages, flags);
	return enough;
}

/* Whether the pool has, or now gets, a free block of @size. */
static bool provide(struct buddy_pool *pool, size_t size)
{
	unsigned long additions = READ_ONCE(pages_of(pool)->additions);
	unsigned long steps = buddy_reclaim_steps(&pool->objects);
	struct buddy_need need = { .size = size, .align = size };

	while (!has_enough(pages_of(pool), size)) {
		if (!steps-- || !buddy_reclaim_any(&pool->objects))
			return !buddy_pool_grow(pool, &need, additions, GFP_KERNEL);
		cond_resched();
	}
	return true;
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
	if (test_and_set_bit(chore, &pool->chores))
		return;
	if (chore == BUDDY_CHORE_TIDY)
		queue_delayed_work(system_dfl_wq, &pool->tidier, TIDY_PERIOD);
	else
		queue_work(system_dfl_wq, &pool->worker);
}

/*
 * A few objects in windows can keep many arenas. Emptying those costs a grace
 * period, so it waits until use has halved, or has fallen and then stopped.
 */
static void shed_arenas(struct buddy_pool *pool)
{
	size_t high = READ_ONCE(pool->used_high);
	struct buddy_pool_stats stats;
	bool due;

	buddy_pool_sum(pool, &stats);
	due = stats.used < high && (stats.used <= high / 2 || stats.allocs == pool->allocs_seen);
	pool->allocs_seen = stats.allocs;
	WRITE_ONCE(pool->used_high, due ? stats.used : max(high, stats.used));
	if (due && stats.idle)
		buddy_drain(pool, NULL);
}

static void tidy(struct work_struct *work)
{
	struct buddy_pool *pool = container_of(work, struct buddy_pool, tidier.work);
	size_t stock = buddy_shelves_trim(&pool->objects);

	/* Much stock in use means a load that comes and goes, and will want the arenas again. */
	if (buddy_pool_is_grown(pool) && stock < pages_of(pool)->grow_size)
		shed_arenas(pool);
	test_and_clear_bit(BUDDY_CHORE_TIDY, &pool->chores);
	buddy_pool_tidy_later(pool);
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
	INIT_DELAYED_WORK(&pool->tidier, tidy);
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
	/* In this order, because the worker queues the tidier. */
	cancel_work_sync(&pool->worker);
	cancel_delayed_work_sync(&pool->tidier);
}
