// SPDX-License-Identifier: GPL-2.0-only
/* The list of pools, and the rule that a pool in use is never taken apart. */
#include <linux/device.h>
#include <linux/string.h>

#include "base/compat.h"
#include "guard/owners.h"
#include "pool/check.h"
#include "pool/reclaim.h"
#include "pool/registry.h"

/* Looking now and then spares every free a test for an orphan. */
#define ORPHAN_PERIOD	(HZ / 4)

DEFINE_MUTEX(buddy_registry_lock);	/* guards both lists */
LIST_HEAD(buddy_pools);

/* Pools whose owner has gone while they were in use. */
static LIST_HEAD(orphans);
static void visit_orphans(struct work_struct *work);
static DECLARE_DELAYED_WORK(orphan_work, visit_orphans);
static const struct buddy_registry_watcher *watcher;

/* While there is no pool. */
void buddy_registry_watch(const struct buddy_registry_watcher *new)
{
	watcher = new;
}

struct buddy_pool *buddy_pool_lookup(const char *name)
{
	struct buddy_pool *pool;

	lockdep_assert_held(&buddy_registry_lock);
	buddy_for_each_pool(pool)
		if (!strcmp(buddy_pool_name(pool), name))
			return pool;
	return NULL;
}

static bool has_named_caches(struct buddy_pool *pool)
{
	const struct buddy_cache *cache;
	bool found = false;

	mutex_lock(&pool->objects.caches_lock);
	buddy_for_each_cache(cache, &pool->objects)
		found |= cache->kind == BUDDY_CACHE_NAMED && !cache->abandoned;
	mutex_unlock(&pool->objects.caches_lock);
	return found;
}

static bool is_in_use(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_drain(pool, NULL);
	buddy_pool_get_stats(pool, &stats);
	return stats.live || has_named_caches(pool);
}

static void log_leaks(struct buddy_pool *pool)
{
	const struct buddy_cache *cache;
	struct buddy_cache_stats part;
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(pool, &stats);
	pr_err("cannot destroy pool %s: %lu allocations (%zu bytes) are live\n",
	       buddy_pool_name(pool), stats.live, stats.requested);
	if (pages_of(pool)->nr_extents)
		pr_err("  %lu blocks of %zu bytes in all\n", pages_of(pool)->nr_extents,
		       pages_of(pool)->extent_bytes);
	mutex_lock(&pool->objects.caches_lock);
	buddy_for_each_cache(cache, &pool->objects) {
		buddy_cache_get_stats(cache, &part);
		if (part.live || cache->kind == BUDDY_CACHE_NAMED)
			pr_err("  cache %s remains, with %lu live objects\n", cache->name,
			       part.live);
	}
	mutex_unlock(&pool->objects.caches_lock);
	buddy_owners_log(&pool->guard, NULL);
}

static void log_dropped(struct buddy_pool *pool)
{
	struct buddy_where where;

	mutex_lock(&pages_of(pool)->arenas_lock);
	where = buddy_pages_find_dropped(pages_of(pool));
	mutex_unlock(&pages_of(pool)->arenas_lock);
	if (where.arena >= 0)
		pr_err("pool %s: " BUDDY_DROPPED "\n", buddy_pool_name(pool), where.arena,
		       where.offset);
}

/* An orphan is not at rest, so its counts are only a hint, and its trees decide. */
static bool is_empty(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(pool, &stats);
	if (stats.live || is_in_use(pool))
		return false;
	buddy_pool_get_stats(pool, &stats);
	return stats.free == stats.total;
}

static void stop_work(struct buddy_pool *pool)
{
	/* In this order, because each may queue the next. */
	cancel_work_sync(&pool->worker);
	cancel_work_sync(&pool->objects.reaper);
	buddy_reclaim_stop(pool);
	cancel_work_sync(&pages_of(pool)->releaser);
}

/* Free a pool that is unregistered and out of use, or only partly set up. */
void buddy_pool_delete(struct buddy_pool *pool)
{
	stop_work(pool);
	buddy_objects_exit(&pool->objects);
	buddy_guard_exit(&pool->guard);
	put_device(pages_of(pool)->dev);
	kfree(pool);
}

static struct buddy_pool *find_empty_orphan(void)
{
	struct buddy_pool *pool;

	list_for_each_entry(pool, &orphans, link)
		if (is_empty(pool))
			return pool;
	return NULL;
}

/* Delete the orphans that have emptied. Under the lock, so that a new pool gets their memory. */
void buddy_registry_bury_orphans(void)
{
	struct buddy_pool *pool;

	mutex_lock(&buddy_registry_lock);
	while ((pool = find_empty_orphan())) {
		struct device *dev = get_device(pages_of(pool)->dev);

		list_del(&pool->link);
		/* The last free, perhaps a munmap(), may not have returned yet. */
		synchronize_rcu_expedited();
		buddy_pool_delete(pool);
		/* The device's release method may destroy other pools. */
		mutex_unlock(&buddy_registry_lock);
		put_device(dev);
		mutex_lock(&buddy_registry_lock);
	}
	if (!list_empty(&orphans))
		queue_delayed_work(system_dfl_wq, &orphan_work, ORPHAN_PERIOD);
	mutex_unlock(&buddy_registry_lock);
}

static void visit_orphans(struct work_struct *work)
{
	buddy_registry_bury_orphans();
}

int buddy_pool_register(struct buddy_pool *pool)
{
	int err = -EEXIST;

	mutex_lock(&buddy_registry_lock);
	if (!buddy_pool_lookup(buddy_pool_name(pool))) {
		list_add_tail(&pool->link, &buddy_pools);
		if (watcher)
			watcher->added(pool);
		err = 0;
	}
	mutex_unlock(&buddy_registry_lock);
	return err;
}

static void unregister(struct buddy_pool *pool)
{
	mutex_lock(&buddy_registry_lock);
	if (watcher)
		watcher->removed(pool);
	list_del(&pool->link);
	mutex_unlock(&buddy_registry_lock);
}

int buddy_pool_destroy(struct buddy_pool *pool)
{
	if (IS_ERR_OR_NULL(pool))
		return 0;
	if (pool->permanent) {
		pr_err("cannot destroy pool %s: it belongs to the module\n", buddy_pool_name(pool));
		return -EBUSY;
	}
	log_dropped(pool);
	if (is_in_use(pool)) {
		log_leaks(pool);
		return -EBUSY;
	}
	unregister(pool);
	buddy_pool_delete(pool);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_pool_destroy);

/* Destroy a pool for an owner that cannot try again: now, or else once it is out of use. */
void buddy_pool_abandon(struct buddy_pool *pool)
{
	/* Not buddy_pool_destroy(), which takes it that no free is under way. */
	log_dropped(pool);
	if (is_in_use(pool))
		log_leaks(pool);
	unregister(pool);
	mutex_lock(&buddy_registry_lock);
	list_add(&pool->link, &orphans);
	mutex_unlock(&buddy_registry_lock);
	buddy_registry_bury_orphans();
}

/* For unloading, when no user is left. Memory that is still in use is leaked, never freed. */
void buddy_registry_exit(void)
{
	struct buddy_pool *pool, *next;

	list_for_each_entry_safe(pool, next, &buddy_pools, link)
		buddy_pool_abandon(pool);
	buddy_registry_bury_orphans();
	cancel_delayed_work_sync(&orphan_work);
	list_for_each_entry(pool, &orphans, link) {
		pr_err("pool %s is still in use; its %zu bytes are lost\n", buddy_pool_name(pool),
		       pages_of(pool)->total);
		stop_work(pool);
	}
}
