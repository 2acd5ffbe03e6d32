/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every allocator is a subject, with its own copy of the loops in loops.h. A run
 * holds the allocators and what the loops work on.
 */
#ifndef BUDDY_BENCH_H
#define BUDDY_BENCH_H

#include <linux/atomic.h>
#include <linux/cache.h>
#include <linux/mempool.h>
#include <linux/sizes.h>

#include <buddy.h>

#define BENCH_MAX_LIVE		SZ_4M
#define BENCH_SIZES		16384
#define BENCH_RING		1024
#define BENCH_PARCEL		64	/* handed from CPU to CPU at a time */
#define BENCH_RESERVE		256	/* objects, in ours and in the mempool */

/* The ranges of a space have a heap's sizes, in units of 16 bytes: here 4K to 512K. */
#define BENCH_SPACE_SIZE	(24ULL * SZ_1G)
#define BENCH_UNIT		SZ_4K
#define BENCH_RANGE(size)	(max_t(u64, (size) / 16, 1) * BENCH_UNIT)

/* Small ranges with a large alignment, from the top or below BENCH_WINDOW. */
#define BENCH_SMALL_RANGE	SZ_8K
#define BENCH_RANGE_ALIGN	SZ_256K
#define BENCH_WINDOW		(6ULL * SZ_1G)
/* In a comb every other unit is taken, so a small range is refused. */
#define BENCH_COMB_SIZE		SZ_1G

/* The one size that kmalloc() is also given as a constant, which is its best case. */
#define BENCH_CONSTANT_SIZE	200

/* Linux 6.1 lacks the flag. */
#ifndef SLAB_NO_MERGE
#define SLAB_NO_MERGE		0
#endif

enum bench_loop {
	BENCH_HOT,
	BENCH_BATCH,
	BENCH_SHUFFLE,
	BENCH_STEADY,
	BENCH_HANDOFF,
	BENCH_REPLAY,
	BENCH_BULK,
	BENCH_LOOPS
};

struct bench_load {
	enum bench_loop loop;
	unsigned int cpus;
	unsigned int live;	/* on each CPU, at the peak */
	unsigned int pairs;	/* of an allocation and its free, on each CPU */
	unsigned int order;	/* of a block */
	unsigned int size;	/* of an object */
	unsigned int octaves;	/* doublings from 16 that heap sizes span; with 0 all are @size */
};

/* One step of a recording, as buddyctl writes it. Size 0 frees. */
struct bench_op {
	u32 id;
	u32 size;
};

struct bench_trace {
	const struct bench_op *ops;
	size_t nr_ops;
};

/* Each is made when a subject first needs it, and then stays, with its history, for the run. */
struct bench_ours {
	size_t pool_size;
	size_t arenas;
	bool standalone;		/* the caches are made as a port makes them, not in @pool */
	struct buddy_pool *pool, *growing, *regions;
	void *region_memory;
	struct buddy_cache *cache, *reserve, *limited, *dma;
	struct buddy_space *space, *comb;
	void *pins;
	unsigned long past_locks;	/* of growing pools that are gone */
};

struct bench_peers {
	size_t pool_size;
	struct kmem_cache *cache;
	mempool_t *mempool;
	struct gen_pool *gen_pool;
	void *gen_memory;
	struct dma_pool *dma_pool;
	struct platform_device *device;
	void *drm;
	struct gen_pool *ranges;
};

struct bench_run {
	struct bench_load load;
	struct bench_ours ours;
	struct bench_peers peers;
	struct bench_trace trace;
	bool refused;
	u64 random;
	void **held;		/* see bench_held() */
	u32 *shuffled;		/* a permutation of load.live */
	u32 sizes[BENCH_SIZES];

	unsigned int head ____cacheline_aligned;
	unsigned int tail ____cacheline_aligned;
	void *ring[BENCH_RING] ____cacheline_aligned;
};

/* @size counts only for a heap. What is returned need not be an address. */
typedef void *(*bench_get_fn)(struct bench_run *run, size_t size);
typedef void (*bench_put_fn)(struct bench_run *run, void *memory);
typedef void (*bench_loop_fn)(struct bench_run *run, unsigned int cpu);

struct bench_subject {
	bool is_cache;				/* one of ours, which may be standalone */
	int (*open)(struct bench_run *run);	/* -ENODEV if this kernel lacks it */
	int (*renew)(struct bench_run *run);	/* optional: before each round, off the clock */
	void (*settle)(struct bench_run *run);	/* optional: after each round, off the clock */
	void (*close)(struct bench_run *run);	/* optional: for what bench_close() cannot know */
	bench_get_fn get;
	bench_put_fn put;
	bench_loop_fn loops[BENCH_LOOPS];
};

/* Picoseconds for a pair, and the shared locks that ours took in so many pairs. */
struct bench_cost {
	u64 median;
	u64 low;
	u64 high;
	u64 pairs;
	unsigned long locks;
};

/* ours.c */
extern const struct bench_subject bench_cache, bench_cache_zero, bench_reserve, bench_limited;
extern const struct bench_subject bench_heap, bench_heap_zero, bench_growing;
extern const struct bench_subject bench_block, bench_any_block, bench_region;
extern const struct bench_subject bench_dma_cache, bench_cache_rcu;
unsigned long bench_locks(const struct bench_run *run);
int bench_check(const struct bench_run *run);
void bench_close_ours(struct bench_ours *ours);

/* spaces.c */
extern const struct bench_subject bench_space, bench_space_top_down, bench_space_window;
extern const struct bench_subject bench_space_comb;
void bench_close_spaces(struct bench_ours *ours);

/* peers.c */
extern const struct bench_subject bench_nothing, bench_kmem_cache, bench_kmem_cache_zalloc;
extern const struct bench_subject bench_kmalloc, bench_kmalloc_200, bench_kzalloc;
extern const struct bench_subject bench_alloc_pages, bench_mempool, bench_kfree_rcu;
extern const struct bench_subject bench_gen_pool, bench_gen_heap, bench_dma_pool, bench_gen_ranges;
struct device *bench_device(struct bench_run *run);
void bench_close_peers(struct bench_peers *peers);

/* buddy_bench_drm.ko */
extern const struct bench_subject bench_drm, bench_drm_buddy, *const buddy_bench_drm;
extern const struct bench_subject bench_drm_top_down, bench_drm_window, bench_drm_comb;

/* run.c */
struct bench_run *bench_open(const struct bench_trace *trace);
int bench_prepare(struct bench_run *run, const struct bench_load *load);
int bench_round(struct bench_run *run, const struct bench_subject *subject, u64 *picoseconds);
u64 bench_median(u64 *values, size_t count);
void bench_summarize(struct bench_cost *cost, u64 *rounds, size_t count);
void bench_close(struct bench_run *run);

/* Runs @job on the first @cpus CPUs at once, and waits. From cpus.c, or from native/. */
int bench_on_cpus(unsigned int cpus, void (*job)(unsigned int cpu, void *data), void *data);

/* Each CPU's share has cache lines of its own. */
static inline size_t bench_held_each(const struct bench_load *load)
{
	return ALIGN(load->live, SZ_128 / sizeof(void *));
}

static inline void **bench_held(const struct bench_run *run, unsigned int cpu)
{
	return run->held + cpu * bench_held_each(&run->load);
}

/* In one round, on all CPUs together. */
static inline u64 bench_pairs(const struct bench_load *load)
{
	return (u64)load->pairs * (load->loop == BENCH_HANDOFF ? 1 : load->cpus);
}

static inline size_t bench_size(const struct bench_run *run, unsigned int i)
{
	return run->sizes[i % BENCH_SIZES];
}

#endif /* BUDDY_BENCH_H */
