// SPDX-License-Identifier: GPL-2.0-only
/* What every pool needs when a thread exits, and when the process forks. */
#include "object/cpu_cache.h"
#include "object/depot.h"
#include "object/slab_layer.h"
#include "pool/reaper.h"
#include "pool/reclaim.h"
#include "pool/registry.h"
#include "gate.h"
#include "process.h"

/* A drain of this thread's share alone, which disturbs no other thread. */
static void flush_cpu_cache(struct buddy_cache *cache)
{
	struct buddy_depot *depot = raw_cpu_ptr(cache->objects->depots);
	struct buddy_cpu_cache *cpu = raw_cpu_ptr(cache->cpus);
	unsigned long flags;
	HLIST_HEAD(dead);

	if (!READ_ONCE(cpu->maglist.cache))
		return;
	rcu_read_lock();
	flags = buddy_depot_lock(depot);
	buddy_cpu_cache_evict(depot, cpu);
	while (cpu->maglist.count)
		buddy_depot_flush(depot, &cpu->maglist, &dead);
	buddy_depot_return_empty(cache->objects, depot);
	buddy_depot_unlock(depot, flags);
	buddy_slab_bury(cache, &dead);
	rcu_read_unlock();
	buddy_slabs_disown(cache, smp_processor_id());
}

void shim_flush_magazines(void)
{
	struct buddy_cache *cache;
	struct buddy_pool *pool;

	mutex_lock(&buddy_registry_lock);
	buddy_for_each_pool(pool) {
		mutex_lock(&pool->objects.caches_lock);
		buddy_for_each_cache(cache, &pool->objects)
			flush_cpu_cache(cache);
		mutex_unlock(&pool->objects.caches_lock);
	}
	mutex_unlock(&buddy_registry_lock);
	gate_unsettle();
}

/* Forks of this thread that are under way, and for which nothing was locked. */
static SHIM_LOCAL unsigned int bare_forks;

/* With the magazines closed, every change is made under a mutex or under RCU. */
static void before_fork(void)
{
	struct buddy_pool *pool;

	/*
	 * One thread needs no locks. A signal handler that has broken in on a call cannot wait for
	 * that call to end, and its child may not allocate until the handler has returned.
	 */
	if (__libc_single_threaded || gate_is_entered()) {
		bare_forks++;
		return;
	}
	gate_close();
	mutex_lock(&buddy_registry_lock);
	shim_lock(&shim_worker_lock);
	buddy_for_each_pool(pool) {
		buddy_cpu_caches_close(&pool->objects);
		mutex_lock(&pages_of(pool)->arenas_lock);
		mutex_lock(&pool->objects.caches_lock);
	}
	mutex_lock(&buddy_reaper_lock);
	shim_fork_begin();
}

static void after_fork(bool in_child)
{
	struct buddy_pool *pool;

	shim_fork_end();
	mutex_unlock(&buddy_reaper_lock);
	buddy_for_each_pool(pool) {
		mutex_unlock(&pool->objects.caches_lock);
		mutex_unlock(&pages_of(pool)->arenas_lock);
		buddy_cpu_caches_open(&pool->objects);
	}
	shim_unlock(&shim_worker_lock);
	mutex_unlock(&buddy_registry_lock);
	gate_open(in_child);
}

static void in_parent(void)
{
	if (bare_forks)
		bare_forks--;
	else
		after_fork(false);
}

static void leave_magazines(struct buddy_pool *pool, int cpu)
{
	struct buddy_cache *cache;

	buddy_for_each_cache(cache, &pool->objects)
		buddy_cpu_leave(&buddy_cpu_cache_of(cache, cpu)->head);
}

/* A thread that was draining, compacting, or looking into a magazine will never finish here. */
static void in_child(void)
{
	struct buddy_pool *pool;
	int cpu;

	if (bare_forks) {
		bare_forks--;
		return;
	}
	buddy_for_each_pool(pool) {
		mutex_init(&pool->compact_lock);
		pool->objects.closers = 1;
		for_each_possible_cpu(cpu)
			if (shim_cpus[cpu]->readers || shim_cpus[cpu]->preempt_off)
				leave_magazines(pool, cpu);
	}
	after_fork(true);
}

void watch_forks(void)
{
	pthread_atfork(before_fork, in_parent, in_child);
}
