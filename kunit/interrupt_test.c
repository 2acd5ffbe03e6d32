// SPDX-License-Identifier: GPL-2.0-only
#include <linux/hrtimer.h>

#include "churn.h"
#include "compat.h"

#define INTERRUPTS	40
#define BURST		12
#define PERIOD_NS	(2 * NSEC_PER_MSEC)

struct interrupter {
	struct hrtimer timer;
	struct churn *churn;
	struct rnd_state random;
	bool hard;
	unsigned int fired;
	unsigned int in_wrong_context;
};

static enum hrtimer_restart interrupt(struct hrtimer *timer)
{
	struct interrupter *source = container_of(timer, struct interrupter, timer);
	unsigned int i;

	source->in_wrong_context += source->hard ? !in_hardirq() : !in_serving_softirq();
	for (i = 0; i < BURST; i++)
		churn_step(source->churn, &source->random, GFP_ATOMIC);
	WRITE_ONCE(source->fired, source->fired + 1);
	if (source->fired == INTERRUPTS)
		return HRTIMER_NORESTART;
	hrtimer_forward_now(timer, PERIOD_NS);
	return HRTIMER_RESTART;
}

/* Churn on this CPU until a timer has broken in often enough. Returns the refusals. */
static int run_interrupted(struct kunit *test, struct buddy_pool *pool, bool hard)
{
	enum hrtimer_mode mode = hard ? HRTIMER_MODE_REL_PINNED_HARD : HRTIMER_MODE_REL_PINNED_SOFT;
	struct interrupter *source = kunit_kzalloc(test, sizeof(*source), GFP_KERNEL);
	struct rnd_state random;

	if (hard && IS_ENABLED(CONFIG_PREEMPT_RT))
		kunit_skip(test, "PREEMPT_RT allows no allocation in a hard interrupt");
	KUNIT_ASSERT_NOT_NULL(test, source);
	source->churn = test_churn(test, pool);
	source->hard = hard;
	prandom_seed_state(&source->random, random_below(test, U32_MAX));
	prandom_seed_state(&random, random_below(test, U32_MAX));

	hrtimer_setup(&source->timer, interrupt, CLOCK_MONOTONIC, mode);
	hrtimer_start(&source->timer, PERIOD_NS, mode);
	while (READ_ONCE(source->fired) < INTERRUPTS) {
		churn_step(source->churn, &random, GFP_KERNEL);
		cond_resched();
	}
	hrtimer_cancel(&source->timer);

	finish_churn(test, source->churn);
	KUNIT_EXPECT_EQ(test, source->in_wrong_context, 0);
	return atomic_read(&source->churn->refused);
}

/* A softirq allocates and frees in the middle of a task that does the same. */
static void softirq_shares_a_cpu(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, run_interrupted(test, test_pool(test, SZ_4M, NULL), false), 0);
}

/* A hard interrupt does. */
static void hard_interrupt_shares_a_cpu(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, run_interrupted(test, test_pool(test, SZ_4M, NULL), true), 0);
}

/* A hard interrupt meets a pool that is full, and is being drained. */
static void hard_interrupt_meets_a_full_pool(struct kunit *test)
{
	KUNIT_EXPECT_GT(test, run_interrupted(test, test_pool(test, SZ_64K, NULL), true), 0);
}

/* A hard interrupt empties added arenas, and asks for more, without sleeping. */
static void hard_interrupt_meets_a_growing_pool(struct kunit *test)
{
	struct buddy_pool_args args = { .flags = BUDDY_NO_PERCPU, .max_size = SZ_4M };
	struct buddy_pool *pool = test_pool(test, SZ_64K, &args);

	run_interrupted(test, pool, true);
	KUNIT_EXPECT_GT(test, pool_stats(pool).peak, SZ_64K);
}

/* A hard interrupt saves stacks, and fills and empties the quarantine. */
static void hard_interrupt_meets_a_debugged_pool(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, POOL_ARGS(.flags = BUDDY_DEBUG));

	KUNIT_EXPECT_EQ(test, run_interrupted(test, pool, true), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(softirq_shares_a_cpu),
	KUNIT_CASE(hard_interrupt_shares_a_cpu),
	KUNIT_CASE(hard_interrupt_meets_a_full_pool),
	KUNIT_CASE(hard_interrupt_meets_a_growing_pool),
	KUNIT_CASE(hard_interrupt_meets_a_debugged_pool),
	{}
};

BUDDY_SUITE("buddy_interrupt");
