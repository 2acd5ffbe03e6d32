/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The workloads. Each is inlined with a subject's calls as constants, so that an
 * allocator is called as its users call it: directly, and inline where it can be.
 */
#ifndef BUDDY_BENCH_LOOPS_H
#define BUDDY_BENCH_LOOPS_H

#include <linux/log2.h>
#include <linux/sched.h>

#include "bench/bench.h"

/* Every user writes to what it gets, so every subject passes its memory through this. */
static __always_inline void *bench_use(struct bench_run *run, void *memory)
{
	if (likely(memory))
		WRITE_ONCE(*(unsigned long *)memory, 1);
	else
		run->refused = true;
	return memory;
}

static __always_inline void bench_give(struct bench_run *run, bench_put_fn put, void *memory)
{
	if (likely(memory))
		put(run, memory);
}

static __always_inline void bench_hot(struct bench_run *run, unsigned int cpu, bench_get_fn get,
				      bench_put_fn put)
{
	unsigned int pairs = run->load.pairs, bystanders = run->load.live - 1, i;
	void **held = bench_held(run, cpu);

	for (i = 0; i < bystanders; i++)
		held[i] = get(run, bench_size(run, i));
	for (; i < pairs; i++)
		bench_give(run, put, get(run, bench_size(run, i)));
	for (i = 0; i < bystanders; i++)
		bench_give(run, put, held[i]);
}

static __always_inline void bench_batch(struct bench_run *run, unsigned int cpu, bench_get_fn get,
					bench_put_fn put)
{
	unsigned int live = run->load.live, done, i;
	void **held = bench_held(run, cpu);

	for (done = 0; done < run->load.pairs; done += live) {
		for (i = 0; i < live; i++)
			held[i] = get(run, bench_size(run, i));
		for (i = 0; i < live; i++)
			bench_give(run, put, held[i]);
	}
}

static __always_inline void bench_shuffle(struct bench_run *run, unsigned int cpu,
					  bench_get_fn get, bench_put_fn put)
{
	unsigned int live = run->load.live, done, i;
	const u32 *shuffled = run->shuffled;
	void **held = bench_held(run, cpu);

	for (done = 0; done < run->load.pairs; done += live) {
		for (i = 0; i < live; i++)
			held[i] = get(run, bench_size(run, i));
		for (i = 0; i < live; i++)
			bench_give(run, put, held[shuffled[i]]);
	}
}

static __always_inline void bench_steady(struct bench_run *run, unsigned int cpu,
					 bench_get_fn get, bench_put_fn put)
{
	unsigned int live = run->load.live, i;
	/* Victims are picked by the bits from 16 up, since the lower ones repeat soon. */
	unsigned int shift = 16 - min_t(int, order_base_2(live), 16);
	void **held = bench_held(run, cpu);
	u32 seed = 1;

	for (i = 0; i < live; i++)
		held[i] = get(run, bench_size(run, i));
	for (; i < run->load.pairs; i++) {
		void **victim;

		seed = seed * 1664525 + 1013904223;
		victim = &held[reciprocal_scale(seed << shift, live)];
		bench_give(run, put, *victim);
		*victim = get(run, bench_size(run, i));
	}
	for (i = 0; i < live; i++)
		bench_give(run, put, held[i]);
}

/* It yields, because the other side may have been moved to this CPU. */
static __always_inline void bench_await(const unsigned int *count, unsigned int lead,
					unsigned int end)
{
	while (smp_load_acquire(count) + lead < end) {	/* pairs with bench_handoff() */
		cpu_relax();
		cond_resched();
	}
}

/* CPU 0 allocates and CPU 1 frees. */
static __always_inline void bench_handoff(struct bench_run *run, unsigned int cpu,
					  bench_get_fn get, bench_put_fn put)
{
	unsigned int done, end, i;

	for (done = 0; done < run->load.pairs; done = end) {
		end = done + BENCH_PARCEL;
		if (cpu) {
			bench_await(&run->head, 0, end);
			for (i = done; i < end; i++)
				bench_give(run, put, run->ring[i % BENCH_RING]);
			smp_store_release(&run->tail, end);	/* the slots may be used again */
		} else {
			bench_await(&run->tail, BENCH_RING, end);
			for (i = done; i < end; i++)
				run->ring[i % BENCH_RING] = get(run, bench_size(run, i));
			smp_store_release(&run->head, end);	/* the slots are filled */
		}
	}
}

static __always_inline void bench_replay(struct bench_run *run, unsigned int cpu,
					 bench_get_fn get, bench_put_fn put)
{
	const struct bench_op *op = run->trace.ops, *end = op + run->trace.nr_ops;
	void **held = bench_held(run, cpu);

	for (; op < end; op++) {
		if (op->size)
			held[op->id] = get(run, op->size);
		else
			bench_give(run, put, held[op->id]);
	}
}

typedef bool (*bench_get_bulk_fn)(struct bench_run *run, size_t count, void **objects);
typedef void (*bench_put_bulk_fn)(struct bench_run *run, size_t count, void **objects);

static __always_inline void bench_bulk(struct bench_run *run, unsigned int cpu,
				       bench_get_bulk_fn get, bench_put_bulk_fn put)
{
	unsigned int live = run->load.live, done, i;
	void **held = bench_held(run, cpu);

	for (done = 0; done < run->load.pairs; done += live) {
		if (unlikely(!get(run, live, held))) {
			run->refused = true;
			return;
		}
		for (i = 0; i < live; i++)
			bench_use(run, held[i]);
		put(run, live, held);
	}
}

#define BENCH_LOOP(name, loop, get, put)						\
static void name(struct bench_run *run, unsigned int cpu)				\
{											\
	loop(run, cpu, get, put);							\
}

/* Defines @id from id_get() and @release. Its other fields follow, as initializers. */
#define BENCH_SUBJECT(id, release, ...)							\
static __always_inline void id##_put(struct bench_run *run, void *memory)		\
{											\
	release(run, memory);								\
}											\
BENCH_LOOP(id##_hot, bench_hot, id##_get, id##_put)					\
BENCH_LOOP(id##_batch, bench_batch, id##_get, id##_put)					\
BENCH_LOOP(id##_shuffle, bench_shuffle, id##_get, id##_put)				\
BENCH_LOOP(id##_steady, bench_steady, id##_get, id##_put)				\
BENCH_LOOP(id##_handoff, bench_handoff, id##_get, id##_put)				\
BENCH_LOOP(id##_replay, bench_replay, id##_get, id##_put)				\
const struct bench_subject id = {							\
	.get = id##_get,								\
	.put = id##_put,								\
	.loops[BENCH_HOT] = id##_hot,							\
	.loops[BENCH_BATCH] = id##_batch,						\
	.loops[BENCH_SHUFFLE] = id##_shuffle,						\
	.loops[BENCH_STEADY] = id##_steady,						\
	.loops[BENCH_HANDOFF] = id##_handoff,						\
	.loops[BENCH_REPLAY] = id##_replay,						\
	__VA_ARGS__									\
}

#endif /* BUDDY_BENCH_LOOPS_H */
