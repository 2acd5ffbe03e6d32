// SPDX-License-Identifier: GPL-2.0-only
/* The loops on one CPU. All that is random is drawn before the clock starts. */
#include <linux/ktime.h>

#include "bench/bench.h"

/* Enough that reading the clock, and a timer tick, are lost in the total. */
#define MIN_PAIRS	16384
#define BULK		32

u64 buddy_bench_hot(struct bench_run *run, u64 *pairs)
{
	size_t size = run->setup->size, i;
	u64 start = ktime_get_ns();

	for (i = 0; i < run->setup->count; i++)
		bench_free(run, bench_alloc(run, size), size);
	*pairs = i;
	return ktime_get_ns() - start;
}

void buddy_bench_fill(struct bench_run *run)
{
	size_t size = run->setup->size, count = run->setup->count, i;

	for (i = 0; i < count; i++)
		run->handles[i] = bench_alloc(run, size);
}

void buddy_bench_scatter(struct bench_run *run)
{
	size_t size = run->setup->size, count = run->setup->count, i;

	for (i = 0; i < count; i++)
		bench_free(run, run->handles[run->shuffled[i]], size);
}

u64 buddy_bench_churn(struct bench_run *run, u64 *pairs)
{
	u64 start = ktime_get_ns();

	for (*pairs = 0; *pairs < MIN_PAIRS; *pairs += run->setup->count) {
		buddy_bench_fill(run);
		buddy_bench_scatter(run);
	}
	return ktime_get_ns() - start;
}

static u64 bulk(struct bench_run *run, u64 *pairs)
{
	u64 start = ktime_get_ns();
	void *handles[BULK];

	run->refused = !run->subject->alloc_bulk;
	for (*pairs = 0; *pairs < run->setup->count && !run->refused; *pairs += BULK) {
		if (run->subject->alloc_bulk(&run->context, BULK, handles))
			run->subject->free_bulk(&run->context, BULK, handles);
		else
			run->refused = true;
	}
	return ktime_get_ns() - start;
}

static void mixed_prepare(struct bench_run *run)
{
	size_t i;

	for (i = 0; i < run->setup->count; i++)
		run->handles[i] = bench_alloc(run, run->sizes[i]);
}

/* Each step frees a random allocation, and makes one whose size is another's. */
static u64 mixed(struct bench_run *run, u64 *pairs)
{
	size_t count = run->setup->count, i;
	u64 start = ktime_get_ns();

	for (*pairs = 0; *pairs < MIN_PAIRS; *pairs += count) {
		u32 size = run->sizes[run->shuffled[count / 2]];

		for (i = 0; i < count; i++) {
			u32 slot = run->shuffled[i];

			bench_free(run, run->handles[slot], run->sizes[slot]);
			swap(size, run->sizes[slot]);
			run->handles[slot] = bench_alloc(run, run->sizes[slot]);
		}
	}
	return ktime_get_ns() - start;
}

static void mixed_finish(struct bench_run *run)
{
	size_t i;

	for (i = 0; i < run->setup->count; i++)
		bench_free(run, run->handles[i], run->sizes[i]);
}

/* Leave allocations and holes in turn, so that no hole can merge. */
static void fragmented_prepare(struct bench_run *run)
{
	size_t i;

	for (i = 0; i < run->setup->count; i++) {
		run->pinned[i] = bench_alloc(run, run->setup->size);
		run->handles[i] = bench_alloc(run, run->setup->size);
	}
	buddy_bench_scatter(run);
}

static void fragmented_finish(struct bench_run *run)
{
	size_t i;

	for (i = 0; i < run->setup->count; i++)
		bench_free(run, run->pinned[i], run->setup->size);
}

/* The recording frees all that it allocates. */
static u64 replay(struct bench_run *run, u64 *pairs)
{
	const struct bench_op *op, *end = run->ops + run->nr_ops;
	u64 start = ktime_get_ns();

	for (op = run->ops; op < end; op++) {
		if (op->size) {
			run->handles[op->id] = bench_alloc(run, op->size);
			run->sizes[op->id] = op->size;
		} else {
			bench_free(run, run->handles[op->id], run->sizes[op->id]);
		}
	}
	*pairs = run->nr_ops / 2;
	return ktime_get_ns() - start;
}

const struct bench_workload buddy_bench_workloads[] = {
	{ "hot", NULL, buddy_bench_hot },
	{ "churn", NULL, buddy_bench_churn },
	{ "bulk", NULL, bulk },
	{ "mixed", mixed_prepare, mixed, mixed_finish },
	{ "fragmented", fragmented_prepare, buddy_bench_churn, fragmented_finish },
	{ "replay", NULL, replay },
	{ "remote", NULL, buddy_bench_remote },
	{ "parallel-hot", NULL, buddy_bench_parallel_hot },
	{ "parallel-churn", NULL, buddy_bench_parallel_churn },
	{}
};
