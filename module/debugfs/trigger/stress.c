// SPDX-License-Identifier: GPL-2.0-only
/* "stress": threads and timers use one pool, while the writer shrinks, compacts and checks it. */
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/smp.h>
#include <linux/wait.h>

#include "base/compat.h"
#include "debugfs/script/command.h"
#include "debugfs/trigger/stress.h"
#include "pool/registry.h"

#define MAX_THREADS	256
#define MAX_SECONDS	(7 * 24 * 3600)
/* A timer rests this many times as long as its tick took, so that threads run at any speed. */
#define REST_FACTOR	16
#define MIN_REST_NS	(50 * NSEC_PER_USEC)
#define MAX_REST_NS	(20 * NSEC_PER_MSEC)
#define CHORE_INTERVAL	(HZ / 5)
/* Further threads have no timers: hundreds would leave no time for anything else. */
#define MAX_TICKERS	4

struct ticker {
	struct hrtimer timer;
	struct stress_actor actor;
};

struct runner {
	struct stress *stress;
	struct task_struct *task;
	struct stress_actor actor;
	struct ticker tickers[2];	/* softirq, hard IRQ */
	bool ticks;
};

struct stress {
	struct stress_world world;
	unsigned long ops;		/* for each thread */
	unsigned long seconds;
	unsigned long seed;
	unsigned int threads;
	bool irq;
	bool stop;
	atomic_t running;
	wait_queue_head_t finished;
	struct cpumask softirq_cpus;	/* where a tick has run in that context */
	struct cpumask hardirq_cpus;
	struct runner runners[];
};

static void note_context(struct stress *stress)
{
	struct cpumask *cpus = in_hardirq() ? &stress->hardirq_cpus : &stress->softirq_cpus;
	unsigned int cpu = smp_processor_id();

	if (!in_task() && !cpumask_test_cpu(cpu, cpus))
		cpumask_set_cpu(cpu, cpus);
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	struct stress_actor *actor = &container_of(timer, struct ticker, timer)->actor;
	ktime_t now;
	s64 rest;

	note_context(container_of(actor->world, struct stress, world));
	buddy_stress_step(actor);
	now = ktime_get();
	rest = REST_FACTOR * ktime_to_ns(ktime_sub(now, hrtimer_get_expires(timer)));
	hrtimer_set_expires(timer, ktime_add_ns(now, clamp_t(s64, rest, MIN_REST_NS, MAX_REST_NS)));
	return HRTIMER_RESTART;
}

/* On PREEMPT_RT the second kind runs in a thread, as ordinary interrupt handlers do there. */
static void start_tickers_here(void *data)
{
	static const enum hrtimer_mode modes[] = {
		HRTIMER_MODE_REL_PINNED_SOFT, HRTIMER_MODE_REL_PINNED,
	};
	struct runner *runner = data;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(modes); i++) {
		struct hrtimer *timer = &runner->tickers[i].timer;

		hrtimer_setup(timer, tick, CLOCK_MONOTONIC, modes[i]);
		hrtimer_start(timer, ns_to_ktime(MIN_REST_NS), modes[i]);
	}
}

/* Threads may all start on one CPU, and timers do not follow them, so deal the timers out. */
static void start_tickers(struct runner *runner)
{
	unsigned int cpu = cpumask_local_spread(runner - runner->stress->runners, NUMA_NO_NODE);

	if (smp_call_function_single(cpu, start_tickers_here, runner, true))
		start_tickers_here(runner);
}

static int run_thread(void *data)
{
	struct runner *runner = data;
	struct stress *stress = runner->stress;
	unsigned int i;

	if (runner->ticks)
		start_tickers(runner);
	while (runner->actor.ops < stress->ops && !READ_ONCE(stress->stop)) {
		buddy_stress_step(&runner->actor);
		cond_resched();
	}
	for (i = 0; runner->ticks && i < ARRAY_SIZE(runner->tickers); i++) {
		hrtimer_cancel(&runner->tickers[i].timer);
		buddy_stress_leave(&runner->tickers[i].actor);
	}
	buddy_stress_leave(&runner->actor);
	if (atomic_dec_and_test(&stress->running))
		wake_up(&stress->finished);
	return 0;
}

static void init_actor(struct stress *stress, struct stress_actor *actor, unsigned int number)
{
	actor->world = &stress->world;
	actor->in_interrupt = number % 3;
	prandom_seed_state(&actor->random, (u64)stress->seed * 3 * MAX_THREADS + number);
}

static int start_runner(struct stress *stress, unsigned int number)
{
	struct runner *runner = &stress->runners[number];
	struct task_struct *task;

	runner->stress = stress;
	runner->ticks = stress->irq && number < MAX_TICKERS;
	init_actor(stress, &runner->actor, 3 * number);
	init_actor(stress, &runner->tickers[0].actor, 3 * number + 1);
	init_actor(stress, &runner->tickers[1].actor, 3 * number + 2);
	task = kthread_create(run_thread, runner, "buddy-stress/%u", number);
	if (IS_ERR(task))
		return PTR_ERR(task);
	/* The reference lets kthread_stop() wait for a thread that has already returned. */
	runner->task = get_task_struct(task);
	atomic_inc(&stress->running);
	wake_up_process(task);
	return 0;
}

static bool do_chore(struct buddy_script *script, struct stress *stress, unsigned int turn)
{
	struct buddy_pool *pool = stress->world.pool;

	if (turn % 8 == 7)
		return buddy_script_check(script, pool);
	if (turn % 4 == 0)
		buddy_pool_shrink(pool);
	else if (turn % 4 == 1)
		buddy_cache_compact(stress->world.movable);
	else
		buddy_pool_set_policy(pool, turn % 8 == 2 ? BUDDY_FIRST_FIT : BUDDY_BEST_FIT);
	return true;
}

static bool is_over(const struct stress *stress)
{
	return !atomic_read(&stress->running);
}

static void supervise(struct buddy_script *script, struct stress *stress)
{
	unsigned long deadline = jiffies + stress->seconds * HZ;
	unsigned int turn = 0;
	long left;

	do {
		left = wait_event_interruptible_timeout(stress->finished, is_over(stress),
							CHORE_INTERVAL);
	} while (!left && (!stress->seconds || time_before(jiffies, deadline)) &&
		 !atomic_long_read(&stress->world.corrupt) && do_chore(script, stress, turn++));
	if (left < 0)
		script->verdict = -EINTR;
}

static int run_threads(struct buddy_script *script, struct stress *stress)
{
	unsigned int started;
	int err = 0;

	for (started = 0; started < stress->threads; started++) {
		err = start_runner(stress, started);
		if (err)
			break;
	}
	if (!err)
		supervise(script, stress);
	WRITE_ONCE(stress->stop, true);
	/* kthread_stop() would keep a thread that has not yet run from running at all. */
	wait_event(stress->finished, is_over(stress));
	while (started--) {
		kthread_stop(stress->runners[started].task);
		put_task_struct(stress->runners[started].task);
	}
	return err;
}

static void add_results(struct buddy_script *script, const struct stress *stress, u64 start)
{
	unsigned long ops = 0, irq_ops = 0, refused = 0;
	unsigned int i;

	for (i = 0; i < stress->threads; i++) {
		const struct runner *runner = &stress->runners[i];

		ops += runner->actor.ops;
		irq_ops += runner->tickers[0].actor.ops + runner->tickers[1].actor.ops;
		refused += runner->actor.refused + runner->tickers[0].actor.refused +
			   runner->tickers[1].actor.refused;
	}
	buddy_result(script, "threads", stress->threads);
	buddy_result(script, "ops", ops);
	buddy_result(script, "irq_ops", irq_ops);
	buddy_result(script, "refused", refused);
	buddy_result(script, "corrupt", atomic_long_read(&stress->world.corrupt));
	buddy_result(script, "seed", stress->seed);
	buddy_result(script, "ms", div_u64(ktime_get_ns() - start, NSEC_PER_MSEC));
	buddy_result(script, "softirq_cpus", cpumask_weight(&stress->softirq_cpus));
	buddy_result(script, "hardirq_cpus", cpumask_weight(&stress->hardirq_cpus));
}

static void run_on_pool(struct buddy_script *script, struct stress *stress)
{
	struct stress_world *world = &stress->world;
	size_t complaints = script->details.length;
	struct buddy_pool_stats stats;
	u64 start = ktime_get_ns();
	int err = buddy_stress_make_caches(world) ?: run_threads(script, stress);

	buddy_stress_clear(world);
	buddy_script_check(script, world->pool);
	buddy_pool_get_stats(world->pool, &stats);
	add_results(script, stress, start);
	if (err)
		buddy_fail(script, "stress could not start its caches and threads: error %d", err);
	else if (atomic_long_read(&world->corrupt) || stats.corruptions || stats.used ||
		 stats.double_frees || stats.invalid_frees || script->details.length > complaints)
		buddy_fail(script, "stress seed=%lu: %ld corrupt, %lu bad frees, %zu bytes lost",
			   stress->seed, atomic_long_read(&world->corrupt) + stats.corruptions,
			   stats.double_frees + stats.invalid_frees, stats.used);
}

static void run(struct buddy_script *script, struct stress *stress, size_t size,
		const struct buddy_pool_args *args)
{
	static atomic_t serial;
	char name[BUDDY_NAME_MAX];
	const char *why;

	snprintf(name, sizeof(name), "stress-%u", atomic_inc_return(&serial));
	stress->world.pool = buddy_pool_make(name, size, args, &why);
	if (IS_ERR(stress->world.pool)) {
		buddy_fail(script, "stress has no pool: %s", why);
		return;
	}
	init_waitqueue_head(&stress->finished);
	run_on_pool(script, stress);
	buddy_pool_abandon(stress->world.pool);
}

void buddy_do_stress(struct buddy_script *script)
{
	size_t threads = buddy_opt_size(script, "threads", 4);
	size_t seconds = buddy_opt_size(script, "seconds", 0);
	size_t ops = buddy_opt_size(script, "ops", seconds ? SIZE_MAX : 100000);
	size_t seed = buddy_opt_size(script, "seed", get_random_u32());
	size_t size = buddy_opt_size(script, "size", SZ_1M);
	bool irq = buddy_opt_switch(script, "irq", false);
	struct buddy_pool_args args = {
		.max_size = buddy_opt_size(script, "max", max_t(size_t, size, SZ_64M)),
	};
	struct stress *stress;

	args.flags = (buddy_opt_switch(script, "numa", false) ? BUDDY_PER_NODE : 0) |
		     (buddy_opt_switch(script, "debug", false) ? BUDDY_DEBUG : 0);
	if (!threads || threads > MAX_THREADS)
		buddy_reject(script, "threads must be from 1 to %d", MAX_THREADS);
	if (!ops || seconds > MAX_SECONDS)
		buddy_reject(script, "ops must be at least 1, and seconds at most %d", MAX_SECONDS);
	/* Run from the close at exit, it could not even be killed. */
	if (current->flags & PF_EXITING)
		buddy_reject(script, "the writer has exited; end the line with a newline");
	if (!buddy_args_done(script))
		return;

	stress = kvzalloc(struct_size(stress, runners, threads), GFP_KERNEL);
	if (!stress) {
		buddy_fail(script, "stress is out of kernel memory");
		return;
	}
	stress->threads = threads;
	stress->ops = ops;
	stress->seconds = seconds;
	stress->seed = seed;
	stress->irq = irq;
	run(script, stress, size, &args);
	kvfree(stress);
}
