/* SPDX-License-Identifier: GPL-2.0-only */
/* Tests that ask the same of buddy and of the kernel's allocator, whose answer is the right one. */
#ifndef ORACLE_H
#define ORACLE_H

#define pr_fmt(fmt) "oracle: " fmt

#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/mempool.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sizes.h>
#include <buddy.h>

/* Logs the message either way, and fails the test unless @ok. */
__printf(2, 3) bool expect(bool ok, const char *format, ...);

extern unsigned int seed, seconds;

/* The kernel exports this for rcutorture, and declares it in no public header. */
unsigned long rcu_exp_batches_completed(void);

/* allocator.c: one interface over both sides. */

enum side { THEIRS, OURS, NR_SIDES };

static inline const char *side_name(enum side side)
{
	return side == OURS ? "ours" : "theirs";
}

enum kind {
	SLAB,		/* kmem_cache, or a standalone cache */
	DMA,		/* dma_pool, or a DMA cache */
	MEMPOOL,	/* mempool, or a cache from buddy_cache_create_like() */
	HEAP,		/* kmalloc(), or a pool of 1 MiB that may grow */
	NOTHING,	/* to time the interface itself */
};

#define MEMPOOL_RESERVE 32

struct allocator {
	void *(*alloc)(struct allocator *a, gfp_t gfp, dma_addr_t *dma);
	void (*free)(struct allocator *a, void *object, dma_addr_t dma);
	char name[BUDDY_NAME_MAX];
	size_t size;
	struct kmem_cache *slab;
	struct dma_pool *dma_pool;
	mempool_t *mempool;
	struct buddy_cache *cache, *model;
	struct buddy_pool *pool;
	struct held_object *held;	/* by hold(), newest first */
};

struct held_object {
	struct held_object *next;
	dma_addr_t dma;
};

extern struct device *dma_device;

/* If creation fails, so does the test, and every allocation from @a. */
void allocator_create(struct allocator *a, enum side who, enum kind kind, size_t size);
/* Frees what is still held. */
void allocator_destroy(struct allocator *a);
/* Allocates up to the first refusal, and returns how many it got. Sleeps only if @gfp does. */
unsigned long hold(struct allocator *a, unsigned long count, gfp_t gfp);
void release(struct allocator *a, unsigned long count);

/* machine.c: the state of the guest around a test. */

enum condition {
	PLENTY,
	SWAPPING,		/* full of pages that can go to swap */
	BEHIND_SHRINKER,	/* full of pages that only a shrinker frees */
	FRAGMENTED,		/* one page in 16 is taken */
	SINGLE_PAGES,		/* every other page is taken */
	EXHAUSTED,		/* full, and a balloon gives a little back at each OOM */
	STARVED,		/* full, and a sleeping caller loops */
	HOTPLUG,		/* shrinkers run and a CPU comes and goes */
	NR_CONDITIONS
};

void machine_enter(enum condition condition);
void machine_leave(void);
/* Whether HOTPLUG has yet to take its CPU down and up twice. */
bool machine_wants_more(void);
/* Times that the caller of machine_enter() has since been about to wake the OOM killer. */
unsigned int machine_ooms(void);
void machine_take_atomic_reserve(void);
void machine_give_back(unsigned long bytes);
long free_kib(void);
void run_shrinkers(void);
/* Runs the shrinkers, and waits for what they free after a grace period. */
void settle(void);
void call_in_interrupt(void (*function)(void *data), void *data);
/* Runs on @cpu, or anywhere if that is negative. End it with join(). */
struct task_struct *spawn(int (*function)(void *data), void *data, int cpu);
void join(struct task_struct *task);
int machine_init(void);
void machine_exit(void);

/* The tests. The first four run in the condition that was asked for. */

extern enum condition chosen;

void test_load(void);
void test_soak(void);
void test_fill(void);
void test_fill_time(void);
void test_waiter(void);
void test_atomic_budget(void);
void test_reservation(void);
void test_shrink_race(void);
void test_gfp_flags(void);
void test_unhonoured_flags(void);
void test_local_node(void);
void test_given_node(void);
void test_survivors(void);
void test_many_caches(void);
void test_rest(void);
void test_scaling(void);
void test_bursts(void);
void test_grace_periods(void);
void test_spaces(void);

#endif /* ORACLE_H */
