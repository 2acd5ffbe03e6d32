/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every allocator is a subject with the same few calls, and goes through the
 * same loops. What a loop costs with a subject that does nothing is subtracted.
 */
#ifndef BUDDY_BENCH_H
#define BUDDY_BENCH_H

#include <buddy.h>

/* The one size that kmalloc() is also given as a constant, which is its best case. */
#define BENCH_CONSTANT_SIZE	200

struct bench_subject;

struct bench_setup {
	const struct bench_subject *subject;
	size_t size;		/* 0 if it varies */
	size_t pool_size;
	size_t arenas;
	size_t count;		/* live at the peak */
	size_t threads;
};

struct bench_context {
	void *allocator;
	struct buddy_pool *pool;	/* if the subject is ours */
	void *extra;
	gfp_t gfp;
	unsigned int order;
};

struct bench_subject {
	const char *name;
	int (*open)(struct bench_context *context, const struct bench_setup *setup);
	void (*close)(struct bench_context *context);
	/* The result is a handle, which need not be an address. */
	void *(*alloc)(const struct bench_context *context, size_t size);
	void (*free)(const struct bench_context *context, void *handle, size_t size);
	size_t (*alloc_bulk)(const struct bench_context *context, size_t count, void **handles);
	void (*free_bulk)(const struct bench_context *context, size_t count, void **handles);
};

/* One step of a recording, as buddyctl writes it. Size 0 frees. */
struct bench_op {
	u32 id;
	u32 size;
};

struct bench_run {
	const struct bench_setup *setup;
	const struct bench_subject *subject;
	struct bench_context context;
	const struct bench_op *ops;
	size_t nr_ops;
	void **handles;		/* these four have setup->count entries */
	void **pinned;
	u32 *shuffled;
	u32 *sizes;
	bool refused;
};

struct bench_workload {
	const char *name;
	void (*prepare)(struct bench_run *run);
	/* Returns the nanoseconds that *pairs allocations and their frees took. */
	u64 (*sample)(struct bench_run *run, u64 *pairs);
	void (*finish)(struct bench_run *run);
};

struct bench_latency {
	u64 p999;
	u64 max;
};

extern const struct bench_subject buddy_bench_nothing;
extern const struct bench_subject *const buddy_bench_ours[];	/* these end with NULL */
extern const struct bench_subject *const buddy_bench_peers[];
extern const struct bench_subject buddy_bench_drm;		/* in buddy_bench_drm.ko */
extern const struct bench_workload buddy_bench_workloads[];

u64 buddy_bench_hot(struct bench_run *run, u64 *pairs);
u64 buddy_bench_churn(struct bench_run *run, u64 *pairs);
u64 buddy_bench_remote(struct bench_run *run, u64 *pairs);
u64 buddy_bench_parallel_hot(struct bench_run *run, u64 *pairs);
u64 buddy_bench_parallel_churn(struct bench_run *run, u64 *pairs);
int buddy_bench_latency(struct bench_run *run, struct bench_latency *latency);
void buddy_bench_fill(struct bench_run *run);
void buddy_bench_scatter(struct bench_run *run);

static __always_inline void *bench_alloc(struct bench_run *run, size_t size)
{
	void *handle = run->subject->alloc(&run->context, size);

	if (unlikely(!handle))
		run->refused = true;
	return handle;
}

static __always_inline void bench_free(struct bench_run *run, void *handle, size_t size)
{
	if (likely(handle))
		run->subject->free(&run->context, handle, size);
}

#endif /* BUDDY_BENCH_H */
