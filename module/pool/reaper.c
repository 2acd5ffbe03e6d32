// SPDX-License-Identifier: GPL-2.0-only
/*
 * A free by RCU has no rcu_head, and may allocate nothing. So it marks the allocation's state
 * and its page in the address map, with the parity of the current epoch. A round, which all
 * pools share, starts a new epoch, waits for two grace periods, and frees what has the old parity.
 *
 * A mark is made under RCU, with no fence, which would wait for the caller's own stores. So the
 * first grace period ends every marking of the old epoch, and makes each caller's unlinking seen
 * everywhere. The second outwaits the readers. The sweep then shares its marks with nobody.
 */
#include <linux/cpumask.h>

#include "base/compat.h"
#include "object/bulk.h"
#include "object/deferred.h"
#include "object/slab.h"
#include "pool/reaper.h"

/* The allocations that one hold of a lock finds. */
#define BATCH		64

/* One round at a time. It guards the epoch and each pool's count of frees reaped. */
DEFINE_MUTEX(buddy_reaper_lock);
static unsigned long epoch;

/* A task's count needs no locked instruction, since interrupts have their own. */
static void count_mark(struct buddy_objects *objects)
{
	struct buddy_depot *depot;

	preempt_disable();
	depot = this_cpu_ptr(objects->depots);
	if (in_task())
		WRITE_ONCE(depot->task_marks, depot->task_marks + 1);
	else
		atomic_inc(&depot->interrupt_marks);
	preempt_enable();
}

void buddy_defer(struct buddy_pool *pool, const struct buddy_allocation *found)
{
	struct buddy_objects *objects = &pool->objects;
	unsigned int parity = READ_ONCE(epoch) % 2;

	smp_rmb();	/* pairs with run_round(); an acquire is a full fence on some machines */
	count_mark(objects);
	if (found->cache)
		buddy_object_defer(found, parity);
	else
		buddy_extent_defer(&objects->pages, found->arena, found->object.addr, parity);
	buddy_map_mark(found->object.leaf, found->object.addr, parity);
	if (!work_pending(&objects->reaper))
		queue_work(system_dfl_wq, &objects->reaper);
}

/* The real free of what was deferred, and has just been made live again. */
static void release(struct buddy_pool *pool, unsigned long addr)
{
	struct buddy_allocation found;
	enum buddy_misuse misuse;

	addr = buddy_guard_revive(&pool->guard, addr);
	if (buddy_pages_are_shadowed(pages_of(pool)) &&
	    !buddy_guard_describe(&pool->guard, addr, &found))
		buddy_allocation_hide(&found, addr);
	misuse = buddy_guard_release(&pool->guard, addr, NULL, false);
	if (misuse)
		buddy_report(&pages_of(pool)->log, misuse, buddy_guard_where(&pool->guard, addr),
			     NULL);
}

static void release_all(struct buddy_pool *pool, const struct buddy_cache *cache,
			const unsigned long *due, unsigned int count)
{
	bool in_bulk = !BUDDY_HAS_SHADOW && cache && buddy_cache_is_named(cache);
	unsigned int done = 0;

	while (done < count) {
		if (in_bulk)
			done += buddy_bulk_free(cache, count - done, (void *const *)due + done);
		if (done < count)
			release(pool, due[done++]);
	}
}

/* Under RCU, which keeps a cache and an arena with extents, and so their pool. */
static void sweep_page(const struct buddy_map_leaf *leaf, unsigned long page, unsigned int parity)
{
	struct buddy_cache *cache = READ_ONCE(buddy_leaf_entry(leaf, page)->cache);
	struct buddy_arena *arena = buddy_leaf_arena(leaf, page);
	unsigned long due[BATCH], from = page;
	struct buddy_pool *pool;
	unsigned int count;

	/* A mark that has lost a race with another free may have outlived its memory. */
	if (!cache && (!arena || arena->kind == BUDDY_ARENA_SLAB))
		return;
	pool = cache ? buddy_cache_pool(cache) :
		       container_of(arena->pool, struct buddy_pool, objects.pages);
	do {
		if (cache)
			count = buddy_objects_revive(cache, parity, &from, due, BATCH);
		else
			count = buddy_extents_revive(pages_of(pool), arena, parity, &from, due,
						     BATCH);
		release_all(pool, cache, due, count);
		/* Pairs with buddy_pool_deferred(), which then sees the frees too. */
		smp_store_release(&pool->reaped, pool->reaped + count);
	} while (from - page < PAGE_SIZE);
}

static void run_round(void)
{
	/* Pairs with buddy_defer(), which then sees the last sweep of this parity. */
	smp_store_release(&epoch, epoch + 1);
	synchronize_rcu();
	synchronize_rcu();
	buddy_map_sweep((epoch - 1) % 2, sweep_page);
}

static unsigned int count_marks(const struct buddy_pool *pool)
{
	unsigned int marks = 0;
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct buddy_depot *depot = per_cpu_ptr(pool->objects.depots, cpu);

		marks += READ_ONCE(depot->task_marks) + atomic_read(&depot->interrupt_marks);
	}
	return marks;
}

unsigned long buddy_pool_deferred(struct buddy_pool *pool)
{
	unsigned int reaped = smp_load_acquire(&pool->reaped);	/* pairs with sweep_page() */

	return max((int)(count_marks(pool) - reaped), 0);
}
EXPORT_SYMBOL_GPL(buddy_pool_deferred);

/* Take the slabs that wait. A cache is not destroyed while it has any. */
static void take_dying(struct buddy_objects *objects, struct hlist_head *slabs)
{
	unsigned long flags = buddy_pages_lock(&objects->pages);

	hlist_move_list(&objects->dying, slabs);
	buddy_pages_unlock(&objects->pages, flags);
}

static void bury(struct buddy_objects *objects, struct hlist_head *slabs)
{
	struct hlist_node *next;
	struct buddy_page *page;

	hlist_for_each_entry_safe(page, next, slabs, link) {
		rcu_read_lock();
		buddy_slab_bury_one(buddy_cache_by_id(objects, page->owner), page);
		atomic_dec_return(&objects->nr_dying);	/* a barrier; pairs with buddy_reap() */
		rcu_read_unlock();
		cond_resched();
	}
}

bool buddy_reap(struct buddy_pool *pool)
{
	struct buddy_objects *objects = &pool->objects;
	unsigned int marks = count_marks(pool);
	unsigned long started;
	HLIST_HEAD(slabs);

	if (!buddy_pool_deferred(pool) && !atomic_read_acquire(&objects->nr_dying))
		return false;
	smp_rmb();	/* the counts before the epoch; the grace periods stand in for a partner */
	started = READ_ONCE(epoch);

	mutex_lock(&buddy_reaper_lock);
	if (atomic_read(&objects->nr_dying))
		take_dying(objects, &slabs);
	if (!hlist_empty(&slabs))
		run_round();
	/*
	 * Other callers' rounds will do, but it takes two: a mark may be of the next epoch. Marks
	 * are not reaped in the order counted, so only an empty pool shows that ours are done.
	 */
	while (buddy_pool_deferred(pool) && epoch - started < 2)
		run_round();
	/* Whatever is still missing was overwritten by a free that raced with it. */
	while ((int)(marks - pool->reaped) > 0) {
		buddy_report(&pages_of(pool)->log, BUDDY_DOUBLE_FREE,
			     (struct buddy_where){ .arena = -1 }, NULL);
		WRITE_ONCE(pool->reaped, pool->reaped + 1);
	}
	bury(objects, &slabs);
	mutex_unlock(&buddy_reaper_lock);
	return true;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_reap);
