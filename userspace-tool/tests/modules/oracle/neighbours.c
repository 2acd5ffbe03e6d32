// SPDX-License-Identifier: GPL-2.0-only
/* An expedited grace period interrupts every busy CPU, so a steady load must not cause them. */
#include "oracle.h"

#define ROUNDS 500

/* The two low bits tell whether one is under way. */
static unsigned long expedited_grace_periods(void)
{
	return rcu_exp_batches_completed() >> 2;
}

struct request {
	const char *name;
	struct buddy_pool *pool;
	size_t size;
	gfp_t gfp;
	bool served;
	unsigned long allowed;	/* grace periods, and sleeps of the caller */
};

static void repeat(const struct request *request)
{
	unsigned long periods = expedited_grace_periods(), sleeps = 0, served = 0;

	for (int i = 0; i < ROUNDS; i++) {
		const unsigned long switches = current->nvcsw;
		void *memory = buddy_alloc(request->pool, request->size, request->gfp);

		served += !!memory;
		buddy_free(request->pool, memory);
		sleeps += current->nvcsw != switches;
		/* Let the pool's worker run. */
		usleep_range(900, 1000);
	}
	periods = expedited_grace_periods() - periods;
	expect(served == (request->served ? ROUNDS : 0) && periods <= request->allowed &&
	       sleeps <= request->allowed,
	       "%s: %lu of %d served, %lu expedited grace periods, %lu calls slept", request->name,
	       served, ROUNDS, periods, sleeps);
}

/* Keeps magazines in use, so that a drain would always find something. */
static int keep_allocating(void *pool)
{
	void *objects[16];

	while (!kthread_should_stop()) {
		for (int i = 0; i < ARRAY_SIZE(objects); i++)
			objects[i] = buddy_alloc(pool, 64, GFP_ATOMIC);
		for (int i = 0; i < ARRAY_SIZE(objects); i++)
			buddy_free(pool, objects[i]);
		cond_resched();
	}
	return 0;
}

/* Live memory lies in both halves of the pool, so no drain could free a half. */
static void refuse_in_a_loop(struct buddy_pool *pool)
{
	void *half = buddy_block_alloc(pool, SZ_2M, GFP_KERNEL);
	void *small = buddy_alloc(pool, 100, GFP_KERNEL);
	struct task_struct *task = spawn(keep_allocating, pool, 1);

	repeat(&(struct request){ "atomic refusals", pool, SZ_2M, GFP_ATOMIC });
	repeat(&(struct request){ "sleeping refusals", pool, SZ_2M, GFP_KERNEL });
	join(task);
	buddy_free(pool, small);
	buddy_free(pool, half);
}

static void burst_in_a_loop(void)
{
	unsigned long periods, got = 0;
	struct allocator a;

	allocator_create(&a, OURS, SLAB, SZ_4K);
	periods = expedited_grace_periods();
	for (int i = 0; i < ROUNDS; i++) {
		got += hold(&a, 256, GFP_KERNEL);
		release(&a, 256);
		usleep_range(900, 1000);
	}
	periods = expedited_grace_periods() - periods;
	expect(got == ROUNDS * 256 && periods <= ROUNDS / 50,
	       "%d bursts of 1 MiB: %lu expedited grace periods", ROUNDS, periods);
	allocator_destroy(&a);
}

void test_grace_periods(void)
{
	static const struct buddy_pool_args args = { .max_size = SZ_64M };
	struct buddy_pool *fixed = buddy_pool_create("fixed", SZ_4M, NULL);
	struct buddy_pool *growing = buddy_pool_create("growing", SZ_1M, &args);
	const struct request outsize = {
		"outsize extents", growing, SZ_2M, GFP_KERNEL,
		.served = true, .allowed = ROUNDS / 50,
	};

	set_cpus_allowed_ptr(current, cpumask_of(0));
	if (IS_ERR(fixed) || IS_ERR(growing)) {
		expect(false, "cannot create the pools");
	} else {
		refuse_in_a_loop(fixed);
		repeat(&outsize);
		burst_in_a_loop();
	}
	buddy_pool_destroy(growing);
	buddy_pool_destroy(fixed);
}
