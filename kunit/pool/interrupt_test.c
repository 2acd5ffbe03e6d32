// SPDX-License-Identifier: GPL-2.0-only
#include <linux/hrtimer.h>

#include "churn.h"
#include "base/compat.h"
#include "cpus.h"

#define MAX_CPUS	4
#define BURST		12
/* Each timer fires at least so often, and for at least so long. */
#define INTERRUPTS	40
#define DURATION_MS	100
#define TIMEOUT		(120 * HZ)
/* A timer rests this many times as long as its burst took, so that the task runs at any speed. */
#define REST_FACTOR	4
#define MAX_REST_NS	(2 * NSEC_PER_MSEC)

enum context { SOFT, HARD, CONTEXTS };

struct interrupter {
	struct hrtimer timer;
	struct churn *churn;
	struct rnd_state random;
	enum context context;
	unsigned int cpu;
	ktime_t end;
	bool running;
	unsigned int fired;
	unsigned int in_wrong_context;
	unsigned int on_wrong_cpu;
};

/* One CPU's task, and the timers that break in on it. */
struct victim {
	struct churn *churn;
	struct rnd_state random;
	unsigned long contexts;
	struct interrupter sources[CONTEXTS];
};

static enum hrtimer_restart interrupt(struct hrtimer *timer)
{
	struct interrupter *source = container_of(timer, struct interrupter, timer);
	unsigned int i;
	ktime_t now;
	s64 rest;

	source->in_wrong_context += source->context == HARD ? !in_hardirq() : !in_serving_softirq();
	source->on_wrong_cpu += smp_processor_id() != source->cpu;
	for (i = 0; i < BURST; i++)
		churn_step(source->churn, &source->random, GFP_ATOMIC);

	now = ktime_get();
	if (++source->fired >= INTERRUPTS && ktime_after(now, source->end)) {
		WRITE_ONCE(source->running, false);
		return HRTIMER_NORESTART;
	}
	rest = REST_FACTOR * ktime_to_ns(ktime_sub(now, hrtimer_get_expires(timer)));
	hrtimer_set_expires(timer, ktime_add_ns(now, min_t(s64, rest, MAX_REST_NS)));
	return HRTIMER_RESTART;
}

static void start_source(struct victim *victim, enum context context, unsigned int cpu)
{
	struct interrupter *source = &victim->sources[context];
	enum hrtimer_mode mode = context == HARD ? HRTIMER_MODE_REL_PINNED_HARD :
						   HRTIMER_MODE_REL_PINNED_SOFT;

	source->churn = victim->churn;
	source->context = context;
	source->cpu = cpu;
	source->end = ktime_add_ms(ktime_get(), DURATION_MS);
	source->running = true;
	prandom_seed_state(&source->random, prandom_u32_state(&victim->random));
	hrtimer_setup(&source->timer, interrupt, CLOCK_MONOTONIC, mode);
	hrtimer_start(&source->timer, MAX_REST_NS, mode);
}

static bool is_interrupted(const struct victim *victim)
{
	return READ_ONCE(victim->sources[SOFT].running) || READ_ONCE(victim->sources[HARD].running);
}

static void churn_interrupted(void *victims, unsigned int number)
{
	struct victim *victim = (struct victim *)victims + number;
	unsigned long deadline = jiffies + TIMEOUT;
	unsigned int context;

	for_each_set_bit(context, &victim->contexts, CONTEXTS)
		start_source(victim, context, nth_cpu(number));
	while (is_interrupted(victim) && time_before(jiffies, deadline)) {
		churn_step(victim->churn, &victim->random, GFP_KERNEL);
		cond_resched();
	}
	for_each_set_bit(context, &victim->contexts, CONTEXTS)
		hrtimer_cancel(&victim->sources[context].timer);
}

static void expect_fired(struct kunit *test, const struct interrupter *source)
{
	KUNIT_EXPECT_GE(test, source->fired, INTERRUPTS);
	KUNIT_EXPECT_EQ(test, source->in_wrong_context, 0);
	KUNIT_EXPECT_EQ(test, source->on_wrong_cpu, 0);
}

/* Churn on each CPU until timers in @contexts have broken in often enough. Returns the refusals. */
static int run_interrupted(struct kunit *test, struct buddy_pool *pool, unsigned long contexts)
{
	unsigned int cpus = min_t(unsigned int, num_online_cpus(), MAX_CPUS), context, i;
	struct victim *victims = kunit_kcalloc(test, cpus, sizeof(*victims), GFP_KERNEL);
	struct churn *churn;

	if ((contexts & BIT(HARD)) && IS_ENABLED(CONFIG_PREEMPT_RT))
		kunit_skip(test, "PREEMPT_RT allows no allocation in a hard interrupt");
	KUNIT_ASSERT_NOT_NULL(test, victims);
	churn = test_churn(test, pool);
	for (i = 0; i < cpus; i++) {
		victims[i].churn = churn;
		victims[i].contexts = contexts;
		prandom_seed_state(&victims[i].random, random_below(test, U32_MAX));
	}

	run_threads(test, cpus, churn_interrupted, victims);

	finish_churn(test, churn);
	for (i = 0; i < cpus; i++)
		for_each_set_bit(context, &contexts, CONTEXTS)
			expect_fired(test, &victims[i].sources[context]);
	return atomic_read(&churn->refused);
}

/* A softirq allocates and frees in the middle of a task that does the same. */
static void softirq_shares_a_cpu(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, run_interrupted(test, test_pool(test, SZ_4M, NULL), BIT(SOFT)), 0);
}

/* A hard interrupt does. */
static void hard_interrupt_shares_a_cpu(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, run_interrupted(test, test_pool(test, SZ_4M, NULL), BIT(HARD)), 0);
}

/* Both do, and the hard interrupt may also break in on the softirq. */
static void all_contexts_share_a_cpu(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);

	KUNIT_EXPECT_EQ(test, run_interrupted(test, pool, BIT(SOFT) | BIT(HARD)), 0);
}

/* A hard interrupt meets a pool that is full, and is being drained. */
static void hard_interrupt_meets_a_full_pool(struct kunit *test)
{
	KUNIT_EXPECT_GT(test, run_interrupted(test, test_pool(test, SZ_64K, NULL), BIT(HARD)), 0);
}

/* A hard interrupt empties added arenas, and asks for more, without sleeping. */
static void hard_interrupt_meets_a_growing_pool(struct kunit *test)
{
	struct buddy_pool_args args = { .flags = BUDDY_NO_PERCPU, .max_size = SZ_4M };
	struct buddy_pool *pool = test_pool(test, SZ_64K, &args);

	run_interrupted(test, pool, BIT(HARD));
	KUNIT_EXPECT_GT(test, pool_stats(pool).peak, SZ_64K);
}

/* A hard interrupt saves stacks, and fills and empties the quarantine. */
static void hard_interrupt_meets_a_debugged_pool(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, POOL_ARGS(.flags = BUDDY_DEBUG));

	KUNIT_EXPECT_EQ(test, run_interrupted(test, pool, BIT(HARD)), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(softirq_shares_a_cpu),
	KUNIT_CASE(hard_interrupt_shares_a_cpu),
	KUNIT_CASE(all_contexts_share_a_cpu),
	KUNIT_CASE(hard_interrupt_meets_a_full_pool),
	KUNIT_CASE(hard_interrupt_meets_a_growing_pool),
	KUNIT_CASE(hard_interrupt_meets_a_debugged_pool),
	{}
};

BUDDY_SUITE("buddy_interrupt");
