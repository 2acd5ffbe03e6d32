// SPDX-License-Identifier: GPL-2.0-only
/* What every pool needs when a thread exits, and when the process forks. */
#include "object/drain.h"
#include "pool/registry.h"
#include "gate.h"
#include "process.h"

void shim_flush_magazines(void)
{
	struct buddy_cache *cache;
	struct buddy_pool *pool;

	mutex_lock(&buddy_registry_lock);
	buddy_for_each_pool(pool) {
		mutex_lock(&pool->objects.caches_lock);
		buddy_for_each_cache(cache, &pool->objects)
			buddy_stash_drain(cache, smp_processor_id(), &(bool){ false });
		mutex_unlock(&pool->objects.caches_lock);
	}
	mutex_unlock(&buddy_registry_lock);
	gate_unsettle();
}

/* With the magazines closed, every change is made under a mutex or under RCU. */
static void before_fork(void)
{
	struct buddy_pool *pool;

	gate_close();
	mutex_lock(&buddy_registry_lock);
	shim_lock(&shim_worker_lock);
	buddy_for_each_pool(pool) {
		buddy_magazines_close(&pool->objects);
		mutex_lock(&pool->objects.caches_lock);
		mutex_lock(&pages_of(pool)->arenas_lock);
	}
	shim_fork_begin();
}

static void after_fork(bool in_child)
{
	struct buddy_pool *pool;

	shim_fork_end();
	buddy_for_each_pool(pool) {
		mutex_unlock(&pages_of(pool)->arenas_lock);
		mutex_unlock(&pool->objects.caches_lock);
		buddy_magazines_open(&pool->objects);
	}
	shim_unlock(&shim_worker_lock);
	mutex_unlock(&buddy_registry_lock);
	gate_open(in_child);
}

static void in_parent(void)
{
	after_fork(false);
}

static void leave_magazines(struct buddy_pool *pool, int cpu)
{
	struct buddy_cache *cache;

	buddy_for_each_cache(cache, &pool->objects)
		buddy_window_leave(&buddy_stash_of(cache, cpu)->window);
}

/* A thread that was draining, compacting, or looking into a magazine will never finish here. */
static void in_child(void)
{
	struct buddy_pool *pool;
	int cpu;

	buddy_for_each_pool(pool) {
		mutex_init(&pool->compact_lock);
		pool->objects.closers = 1;
		for_each_possible_cpu(cpu)
			if (shim_cpus[cpu]->readers)
				leave_magazines(pool, cpu);
	}
	after_fork(true);
}

void watch_forks(void)
{
	pthread_atfork(before_fork, in_parent, in_child);
}
