// SPDX-License-Identifier: GPL-2.0-only
/*
 * After our fork handler, fork() takes locks of libc and of other libraries, whose
 * holders may need memory before they let go. So a call is turned away during
 * a fork, and detour.c serves it. Only if that fails does it wait, for a while.
 *
 * A call from a constructor or another callback of the allocator is turned away too,
 * since it could wait for a mutex or a grace period that its own thread holds up.
 */
#include "pool/pool.h"
#include "gate.h"
#include "process.h"
#include "sets.h"

/* Until then a thread borrows magazines for each call, so one that does little costs nothing. */
#define CALLS_TO_SETTLE	512
/* More are queueing for some lock, and would each leave a set of magazines behind. */
#define MAX_BORROWERS	16
/* A fork that lasts longer is taken to be waiting for the thread that waits for it. */
#define MAX_FORK_SECONDS	3

static struct buddy_cache *no_classes[BUDDY_HEAP_MAX / BUDDY_HEAP_ALIGN];

SHIM_LOCAL struct gate_pass gate_pass = { .classes = no_classes };

static SHIM_LOCAL unsigned int depth, calls;
static SHIM_LOCAL bool is_borrower, is_forker;
static pthread_mutex_t fork_lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned int borrowers;
static bool closed;
/* One for the whole fork, so that the holder of a lock does not wait again in each call. */
static time_t fork_deadline;

static void step_out(void)
{
	if (is_borrower)
		__atomic_sub_fetch(&borrowers, 1, __ATOMIC_RELEASE);
	else
		smp_store_release(&shim_self->in_gate, false);	/* see gate_close() */
}

static bool step_in(void)
{
	is_borrower = !gate_pass.pool;
	if (is_borrower)
		__atomic_add_fetch(&borrowers, 1, __ATOMIC_SEQ_CST);
	else
		WRITE_ONCE(shim_self->in_gate, true);
	if (likely(!__atomic_load_n(&closed, __ATOMIC_SEQ_CST) || is_forker))
		return true;
	step_out();
	return false;
}

static noinline bool step_in_after_fork(void)
{
	struct timespec deadline = {};

	while (deadline.tv_sec != READ_ONCE(fork_deadline)) {
		deadline.tv_sec = READ_ONCE(fork_deadline);
		if (!pthread_mutex_clocklock(&fork_lock, CLOCK_MONOTONIC, &deadline)) {
			/* Under the lock, so that the next fork cannot come first. */
			step_in();
			pthread_mutex_unlock(&fork_lock);
			return true;
		}
		if (step_in())
			return true;
	}
	return false;
}

/* A signal handler must see the depth raised before anything else, and lowered after. */
static void set_depth(unsigned int new)
{
	barrier();
	WRITE_ONCE(depth, new);
	barrier();
}

static noinline struct buddy_pool *borrow(void)
{
	struct buddy_pool *pool;

	shim_borrow_cpu(calls >= CALLS_TO_SETTLE || READ_ONCE(borrowers) <= MAX_BORROWERS);
	pool = buddy_pool_default();
	if (!pool)
		gate_leave();
	return pool;
}

static bool is_in_callback(void)
{
	return shim_self && !shim_holds_nothing(shim_self) && !is_forker;
}

static struct buddy_pool *enter(bool may_wait)
{
	if (unlikely(is_in_callback()))
		return NULL;
	set_depth(depth + 1);
	if (depth > 1 || step_in() || (may_wait && step_in_after_fork()))
		return gate_pass.pool ?: borrow();
	set_depth(0);
	return NULL;
}

struct buddy_pool *gate_enter(void)
{
	return enter(false);
}

struct buddy_pool *gate_enter_after_fork(void)
{
	return enter(true);
}

static void give_back(void)
{
	if (!gate_pass.pool && shim_self && shim_holds_nothing(shim_self) && !is_forker)
		shim_detach();
}

/* libc frees memory after a thread's last destructor, so such calls also only borrow. */
static noinline void settle_or_give_back(void)
{
	struct buddy_pool *pool = READ_ONCE(process_pool);
	int saved = errno;

	if (pool && (++calls > CALLS_TO_SETTLE || __libc_single_threaded) && shim_may_keep_cpu())
		gate_pass = (struct gate_pass){ pool, set_for_thread(pool) };
	give_back();
	errno = saved;
}

void gate_leave(void)
{
	if (depth == 1 && is_borrower)
		settle_or_give_back();
	if (depth == 1)
		step_out();
	set_depth(depth - 1);
}

void gate_unsettle(void)
{
	gate_pass = (struct gate_pass){ .classes = no_classes };
}

bool gate_is_entered(void)
{
	return depth || is_forker || is_in_callback() || (shim_self && shim_self->preempt_off);
}

void gate_close(void)
{
	int cpu;

	pthread_mutex_lock(&fork_lock);
	is_forker = true;
	WRITE_ONCE(fork_deadline, shim_now() / HZ + MAX_FORK_SECONDS);
	__atomic_store_n(&closed, true, __ATOMIC_SEQ_CST);
	/* This runs a fence on every thread, which spares gate_enter() one. */
	synchronize_rcu_expedited();
	while (__atomic_load_n(&borrowers, __ATOMIC_SEQ_CST))
		sched_yield();
	for_each_possible_cpu(cpu)
		while (smp_load_acquire(&shim_cpus[cpu]->in_gate))	/* see step_out() */
			sched_yield();
	shim_borrow_cpu(true);
}

void gate_open(bool in_child)
{
	/* Others may have been on their way out again. */
	if (in_child)
		borrowers = 0;
	is_forker = false;
	give_back();
	__atomic_store_n(&closed, false, __ATOMIC_SEQ_CST);
	pthread_mutex_unlock(&fork_lock);
}
