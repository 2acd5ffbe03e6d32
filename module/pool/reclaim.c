// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every way in which idle memory is taken back, but for a depot that is full.
 *
 *   a step	one batch from a depot to its slabs		any caller, in bounded time
 *   a trim	whatever has lain unused for a period		a timer, while there is any
 *   a scan	depots, empty slabs and empty arenas		the kernel's shrinker
 *   a drain	all of that, and the CPUs' own magazines	a caller that may sleep
 *
 * A drain queues no work on other CPUs and takes no hotplug lock. It closes the CPU caches,
 * waits until no call can be inside one, and empties them. They stay closed until its
 * caller has had its turn at the memory.
 */
#include <linux/cpumask.h>
#include <linux/jiffies.h>
#include <linux/sched.h>

#include "base/compat.h"
#include "object/cpu_cache.h"
#include "object/depot.h"
#include "object/slab_layer.h"
#include "page/growth.h"
#include "pool/reaper.h"
#include "pool/reclaim.h"
#include "pool/stats.h"
#include "pool/walk.h"

/* Depots that one step looks at. */
#define MAX_LOOKS	4
/* Memory goes back after one to two of these. */
#define TRIM_PERIOD	(5 * HZ)
/* Drains that cost a grace period come this far apart, after a first burst. */
#define DRAIN_GAP	(HZ / 50)
#define DRAIN_CREDIT	(10UL * DRAIN_GAP)
/* The shrinker asks for a drain no more often. */
#define PRESSURE_GAP	HZ

/* Only a drain brings a cache with a destructor here, which must not run in a stranger's call. */
static struct buddy_maglist *oldest_list(struct buddy_depot *depot)
{
	struct buddy_maglist *list =
		list_first_entry_or_null(&depot->maglists, struct buddy_maglist, link);

	return list && !READ_ONCE(list->cache->args.dtor) ? list : NULL;
}

static bool step_in(struct buddy_objects *objects, struct buddy_depot *depot)
{
	struct buddy_maglist *list;
	unsigned long flags;

	rcu_read_lock();
	flags = depot == &objects->shared ? buddy_shared_depot_lock(objects) :
					    buddy_depot_lock(depot);
	list = oldest_list(depot);
	if (list)
		buddy_depot_flush(depot, list, NULL);
	if (depot->listed && (!list || depot->nr_empty))
		buddy_depot_return_empty(objects, depot);
	buddy_depot_unlock(depot, flags);
	rcu_read_unlock();
	return list;
}

/* The CPUs' depots in turn. */
static struct buddy_depot *next_depot(struct buddy_objects *objects)
{
	struct buddy_depot *depot;
	unsigned long flags;

	if (list_empty(&objects->stocked))
		return NULL;
	flags = buddy_shared_depot_lock(objects);
	depot = list_first_entry_or_null(&objects->stocked, struct buddy_depot, link);
	if (depot)
		list_move_tail(&depot->link, &objects->stocked);
	buddy_depot_unlock(&objects->shared, flags);
	return depot;
}

/* Give one batch back from the shared depot, or from any CPU's. */
bool buddy_reclaim_step(struct buddy_objects *objects)
{
	bool done = READ_ONCE(objects->shared.bytes) && step_in(objects, &objects->shared);
	struct buddy_depot *depot;
	unsigned int looks;

	for (looks = 0; !done && looks < MAX_LOOKS && (depot = next_depot(objects)); looks++)
		done = step_in(objects, depot);
	return done;
}

/* The same from the shared depot or this CPU's, if it holds a sixteenth of the pool's peak. */
bool buddy_reclaim_excess(struct buddy_objects *objects)
{
	struct buddy_depot *own = raw_cpu_ptr(objects->depots);
	size_t excess = READ_ONCE(objects->pages.peak) / 16;

	if (READ_ONCE(objects->shared.bytes) > excess)
		return step_in(objects, &objects->shared);
	return READ_ONCE(own->bytes) > excess && step_in(objects, own);
}

static void set_closed(struct buddy_objects *objects, bool closed)
{
	struct buddy_cache *cache;

	buddy_for_each_cache(cache, objects)
		buddy_slabs_close(cache, closed);
}

/* Stop all use of the CPU caches, and leave their contents as they are. */
void buddy_cpu_caches_close(struct buddy_objects *objects)
{
	mutex_lock(&objects->caches_lock);
	if (!objects->closers++)
		set_closed(objects, true);
	mutex_unlock(&objects->caches_lock);
}

void buddy_cpu_caches_open(struct buddy_objects *objects)
{
	mutex_lock(&objects->caches_lock);
	if (!--objects->closers)
		set_closed(objects, false);
	mutex_unlock(&objects->caches_lock);
}

/* Flush all of a list, or what has lain @unused since the last such call. */
static void flush_list(struct buddy_depot *depot, struct buddy_maglist *list, bool unused)
{
	struct buddy_cache *cache = list->cache;
	bool more;

	do {
		unsigned long flags;
		HLIST_HEAD(dead);

		rcu_read_lock();
		flags = buddy_depot_lock(depot);
		more = unused ? list->unused : list->count;
		if (more)
			buddy_depot_flush(depot, list, &dead);
		if (more || !unused)
			WRITE_ONCE(list->spilled, 0);
		if (!more) {
			list->unused = list->count;
			WRITE_ONCE(list->limit, unused ? READ_ONCE(list->limit) : 0);
			if (depot != &cache->objects->shared)
				buddy_depot_return_empty(cache->objects, depot);
		}
		buddy_depot_unlock(depot, flags);
		buddy_slab_bury(cache, &dead);
		rcu_read_unlock();
		cond_resched();
	} while (more);
}

/* Returns false if a call on another CPU may still be inside. */
static bool evict(struct buddy_depot *depot, struct buddy_cpu_cache *cpu, bool quiet)
{
	unsigned long flags = buddy_depot_lock(depot);
	bool safe = quiet || depot == this_cpu_ptr(cpu->maglist.cache->objects->depots);
	bool done = safe || !cpu->capacity;

	if (safe && cpu->capacity)
		buddy_cpu_cache_evict(depot, cpu);
	buddy_depot_unlock(depot, flags);
	return done;
}

struct drain {
	struct buddy_cache *only;	/* or NULL for all */
	bool keeps_slabs;		/* a standalone cache's empty ones, for a caller */
	bool quiet;			/* a grace period has passed since the closing */
};

static void drain_cache(struct buddy_cache *cache, struct drain *drain)
{
	struct buddy_objects *objects = cache->objects;
	unsigned int node;
	int id;

	for_each_possible_cpu(id) {
		struct buddy_depot *depot = per_cpu_ptr(objects->depots, id);
		struct buddy_cpu_cache *cpu = buddy_cpu_cache_of(cache, id);

		/* A first trade has ended before buddy_depots_wait() did. */
		if (!READ_ONCE(cpu->maglist.cache))
			continue;
		while (!evict(depot, cpu, drain->quiet)) {
			synchronize_rcu_expedited();
			drain->quiet = true;
		}
		flush_list(depot, &cpu->maglist, false);
		buddy_slabs_disown(cache, id);
	}
	for (node = 0; cache->max_capacity && node < objects->pages.nr_nodes; node++)
		flush_list(&objects->shared, &cache->nodes[node].maglist, false);
	if (!drain->keeps_slabs)
		buddy_slabs_release_empty(cache, SIZE_MAX, true);
}

/* Returns whether a destructor ran. */
static bool drain_once(struct buddy_pool *pool, struct drain *drain)
{
	struct buddy_cache *cache;
	bool destructed = false;

	buddy_guard_flush(&pool->guard);
	/* Another caller may be halfway through evicting from the quarantine, under RCU. */
	if (buddy_guard_is_on(&pool->guard))
		synchronize_rcu_expedited();
	/* For a trade that found its cache open. */
	buddy_depots_wait(&pool->objects);
	buddy_for_each_cache(cache, &pool->objects) {
		unsigned long slabs = READ_ONCE(cache->nr_slabs);

		if (drain->only && cache != drain->only)
			continue;
		drain_cache(cache, drain);
		destructed |= cache->args.dtor && READ_ONCE(cache->nr_slabs) < slabs;
	}
	return destructed;
}

static void close_and_drain(struct buddy_pool *pool, struct drain *drain)
{
	buddy_reap(pool);
	buddy_cpu_caches_close(&pool->objects);
	mutex_lock(&pool->objects.caches_lock);
	/* A destructor may have freed memory into a cache that was already drained. */
	if (drain_once(pool, drain) && !drain->only)
		drain_once(pool, drain);
	mutex_unlock(&pool->objects.caches_lock);
	/* For the type-safe slabs that have just emptied. */
	if (atomic_read(&pool->objects.nr_dying))
		buddy_reap(pool);
}

void buddy_drain_begin(struct buddy_pool *pool, struct buddy_cache *only)
{
	close_and_drain(pool, &(struct drain){ .only = only });
}

/* How long until the drains so far are paid for. */
static unsigned long drain_debt(const struct buddy_pool *pool)
{
	unsigned long debt = READ_ONCE(pool->drains_paid) - jiffies;

	return debt <= DRAIN_CREDIT + DRAIN_GAP ? debt : 0;
}

/* For a drain that nobody has asked for by name. Callers that race may share a turn. */
void buddy_drain_begin_paced(struct buddy_pool *pool)
{
	struct drain drain = { .keeps_slabs = pages_of(pool)->standalone };
	unsigned long debt = drain_debt(pool);

	if (debt > DRAIN_CREDIT)
		schedule_timeout_uninterruptible(debt - DRAIN_CREDIT);
	close_and_drain(pool, &drain);
	if (drain.quiet)
		WRITE_ONCE(pool->drains_paid,
			   jiffies + min(drain_debt(pool), DRAIN_CREDIT) + DRAIN_GAP);
}

void buddy_drain(struct buddy_pool *pool, struct buddy_cache *only)
{
	buddy_drain_begin(pool, only);
	buddy_cpu_caches_open(&pool->objects);
}

/*
 * Wait for memory that is between a tree and a cache or its owner: with a
 * constructor, with a destructor, or being wiped. Returns whether there was any.
 * The counts change under the pages' lock, which the caller's failed attempt has taken.
 */
bool buddy_transit_wait(struct buddy_objects *objects)
{
	bool in_transit = atomic_read(&objects->pages.wiping);
	const struct buddy_cache *cache;

	rcu_read_lock();
	buddy_for_each_cache(cache, objects)
		in_transit |= atomic_read(&cache->in_transit);
	rcu_read_unlock();
	if (in_transit)
		synchronize_rcu_expedited();
	return in_transit;
}

/* The most that a drain could return to the trees. A destructor may free anything at all. */
static size_t most_drained(const struct buddy_objects *objects)
{
	const struct buddy_cache *cache;
	size_t bytes = 0;

	rcu_read_lock();
	buddy_for_each_cache(cache, objects) {
		unsigned long slabs = min(buddy_cache_parked(cache) + READ_ONCE(cache->nr_empty),
					  READ_ONCE(cache->nr_slabs));

		if (slabs && cache->args.dtor && !objects->pages.standalone) {
			bytes = SIZE_MAX;
			break;
		}
		bytes += slabs * cache->slab_size;
	}
	rcu_read_unlock();
	return bytes;
}

static unsigned long count_allocs(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_pool_sum(pool, &stats);
	return stats.allocs;
}

/* Mark the caches that have served an allocation since the last call. Is there one? */
static bool mark_busy(struct buddy_objects *objects)
{
	struct buddy_cache *cache;
	bool any = false;

	buddy_for_each_cache(cache, objects) {
		unsigned long allocs = buddy_cache_allocs(cache);

		WRITE_ONCE(cache->is_busy, cache->max_capacity && allocs != cache->allocs_seen);
		cache->allocs_seen = allocs;
		any |= cache->is_busy;
	}
	return any;
}

/*
 * Whether a drain could make room for @need. A look at the pool is not of one moment, and
 * may find live all that a busy cache has, though some was parked at every moment. So
 * such a cache gets the benefit of the doubt, unless the last drain was in vain.
 */
bool buddy_drain_may_help(struct buddy_pool *pool, const struct buddy_need *need)
{
	struct buddy_objects *objects = &pool->objects;
	size_t most;
	bool may;

	if (objects->pages.standalone || buddy_guard_is_on(&pool->guard))
		return buddy_guard_is_on(&pool->guard);
	mutex_lock(&objects->caches_lock);
	mark_busy(objects);
	most = most_drained(objects);
	may = most == SIZE_MAX || (most && buddy_has_idle_room(pool, need, false)) ||
	      (!READ_ONCE(pool->drain_was_futile) && mark_busy(objects) &&
	       buddy_has_idle_room(pool, need, true));
	mutex_unlock(&objects->caches_lock);
	return may;
}

void buddy_pool_shrink(struct buddy_pool *pool)
{
	WRITE_ONCE(pool->dirty, false);
	buddy_drain_begin(pool, NULL);
	buddy_magazines_release(&pool->objects);
	buddy_cpu_caches_open(&pool->objects);
	buddy_pages_retire_spares(pages_of(pool), SIZE_MAX, false);
	buddy_pages_release(pages_of(pool));
}
EXPORT_SYMBOL_GPL(buddy_pool_shrink);

void buddy_cache_shrink(struct buddy_cache *cache)
{
	if (buddy_cache_is_standalone(cache))
		buddy_pool_shrink(buddy_cache_pool(cache));
	else
		buddy_drain(buddy_cache_pool(cache), cache);
}
EXPORT_SYMBOL_GPL(buddy_cache_shrink);

static void trim_cache(struct buddy_cache *cache)
{
	struct buddy_objects *objects = cache->objects;
	unsigned int node;
	int id;

	for_each_possible_cpu(id) {
		struct buddy_depot *depot = per_cpu_ptr(objects->depots, id);
		struct buddy_maglist *list = &buddy_cpu_cache_of(cache, id)->maglist;

		if (READ_ONCE(depot->listed) && READ_ONCE(list->cache))
			flush_list(depot, list, true);
	}
	for (node = 0; node < objects->pages.nr_nodes; node++)
		if (READ_ONCE(cache->nodes[node].maglist.count))
			flush_list(&objects->shared, &cache->nodes[node].maglist, true);
	if (objects->pages.standalone)
		buddy_slabs_release_unused(cache);
}

static void trim_unused(struct buddy_objects *objects)
{
	struct buddy_cache *cache;

	mutex_lock(&objects->caches_lock);
	buddy_for_each_cache(cache, objects)
		trim_cache(cache);
	mutex_unlock(&objects->caches_lock);
	buddy_pages_retire_spares(&objects->pages, SIZE_MAX, true);
}

static void arm_trimmer(struct buddy_pool *pool)
{
	if ((READ_ONCE(pool->dirty) || READ_ONCE(pages_of(pool)->spare) ||
	     buddy_depots_are_stocked(&pool->objects)) && !test_and_set_bit(0, &pool->trim_armed))
		queue_delayed_work(system_dfl_wq, &pool->trimmer, TRIM_PERIOD);
}

/* A few objects in CPU caches can keep much, so a grown pool that has come to rest is drained. */
static void trim(struct work_struct *work)
{
	struct buddy_pool *pool = container_of(work, struct buddy_pool, trimmer.work);
	unsigned long allocs = count_allocs(pool);

	if (READ_ONCE(pool->dirty) && (allocs == pool->allocs_seen || READ_ONCE(pool->pressed)))
		buddy_pool_shrink(pool);
	else
		trim_unused(&pool->objects);
	WRITE_ONCE(pool->pressed, false);
	pool->allocs_seen = allocs;
	/* Stock that a caller adds at this very moment waits for the next slow call. */
	test_and_clear_bit(0, &pool->trim_armed);
	arm_trimmer(pool);
}

/* After any call on the slow path. */
void buddy_trim_later(struct buddy_pool *pool)
{
	if (!READ_ONCE(pool->dirty) && READ_ONCE(pages_of(pool)->total) > pool->least_size)
		WRITE_ONCE(pool->dirty, true);
	if (!test_bit(0, &pool->trim_armed))
		arm_trimmer(pool);
}

static unsigned long count_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	const struct buddy_pool *pool = buddy_shrinker_data(shrinker);
	size_t total = READ_ONCE(pages_of(pool)->total), spare = READ_ONCE(pages_of(pool)->spare);
	size_t added = pages_of(pool)->standalone ? total : total - min(total, pool->least_size);
	size_t idle = min(min(most_drained(&pool->objects), added) + spare, added);

	/* The work that releases retired arenas may find no thread while memory is short. */
	return (idle + buddy_pages_retired(pages_of(pool))) >> PAGE_SHIFT;
}

/* Retire about @wanted bytes. Returns false if the rest of what is idle is in CPU caches. */
static bool retire(struct buddy_objects *objects, size_t wanted)
{
	unsigned long steps = wanted / SZ_64;
	struct buddy_cache *cache;
	size_t found = 0;

	do {
		if (objects->pages.standalone)
			buddy_for_each_cache(cache, objects)
				found += buddy_slabs_release_empty(cache, wanted - found, false);
		else
			found += buddy_pages_retire_spares(&objects->pages, wanted - found, false);
		if (found >= wanted || !steps--)
			return true;
		cond_resched();
	} while (buddy_reclaim_step(objects));
	return false;
}

/* The caller may be in reclaim on behalf of anyone, so it waits for neither mutex. */
static unsigned long scan_pages(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct buddy_pool *pool = buddy_shrinker_data(shrinker);
	struct buddy_pages *pages = pages_of(pool);
	bool more = true;
	/* First, or the worker could release what is retired here, and it would go uncounted. */
	bool may_release = mutex_trylock(&pages->arenas_lock);
	size_t freed = 0;

	if (mutex_trylock(&pool->objects.caches_lock)) {
		more = retire(&pool->objects, sc->nr_to_scan << PAGE_SHIFT);
		mutex_unlock(&pool->objects.caches_lock);
	}
	if (may_release) {
		freed = buddy_pages_release_locked(pages);
		mutex_unlock(&pages->arenas_lock);
	}
	if (!more && READ_ONCE(pool->dirty) &&
	    jiffies - READ_ONCE(pool->last_pressed) >= PRESSURE_GAP) {
		WRITE_ONCE(pool->last_pressed, jiffies);
		WRITE_ONCE(pool->pressed, true);
		mod_delayed_work(system_dfl_wq, &pool->trimmer, 0);
	}
	return freed >> PAGE_SHIFT;
}

void buddy_reclaim_init(struct buddy_pool *pool)
{
	INIT_DELAYED_WORK(&pool->trimmer, trim);
	pool->least_size = SIZE_MAX;
	pool->drains_paid = jiffies;
	pool->last_pressed = jiffies - PRESSURE_GAP;
}

/* The pool has its first memory. */
int buddy_reclaim_start(struct buddy_pool *pool)
{
	if (!pages_of(pool)->max_size)
		return 0;
	pool->least_size = pages_of(pool)->standalone ? BUDDY_CHEAP_STEP : pages_of(pool)->total;
	pool->shrinker = buddy_shrinker_start(buddy_pool_name(pool), count_pages, scan_pages, pool);
	return pool->shrinker ? 0 : -ENOMEM;
}

void buddy_reclaim_stop(struct buddy_pool *pool)
{
	if (pool->shrinker)
		buddy_shrinker_stop(pool->shrinker);
	pool->shrinker = NULL;
	cancel_delayed_work_sync(&pool->trimmer);
}
