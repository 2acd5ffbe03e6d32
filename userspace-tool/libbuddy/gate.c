// SPDX-License-Identifier: GPL-2.0-only
/*
 * After our fork handler, fork() takes locks of libc and of other libraries, whose
 * holders may need memory before they let go. So no such call ever waits for a
 * fork: it is turned away here, and detour.c serves it.
 */
#include "pool/pool.h"
#include "gate.h"
#include "process.h"
#include "sets.h"

/* Until then a thread borrows magazines for each call, so one that does little costs nothing. */
#define CALLS_TO_SETTLE	512

SHIM_LOCAL struct gate_pass gate_pass;

static SHIM_LOCAL unsigned int depth, calls;
static SHIM_LOCAL bool is_borrower, is_forker;
static pthread_mutex_t fork_lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned int borrowers;
static bool closed;

static void step_out(void)
{
	if (is_borrower)
		__atomic_sub_fetch(&borrowers, 1, __ATOMIC_RELEASE);
	else
		smp_store_release(&shim_self->in_gate, false);	/* see gate_close() */
}

static struct buddy_pool *pool_with_magazines(void)
{
	return gate_pass.self ? process_pool : buddy_pool_default();
}

struct buddy_pool *gate_enter(void)
{
	if (depth++)
		return pool_with_magazines();
	is_borrower = !gate_pass.self;
	if (is_borrower)
		__atomic_add_fetch(&borrowers, 1, __ATOMIC_SEQ_CST);
	else
		WRITE_ONCE(shim_self->in_gate, true);
	if (likely(!__atomic_load_n(&closed, __ATOMIC_SEQ_CST) || is_forker))
		return pool_with_magazines();
	step_out();
	depth--;
	return NULL;
}

/* libc frees memory after a thread's last destructor, so such calls also only borrow. */
static void settle_or_give_back(void)
{
	int saved = errno;

	if (!shim_is_exiting() && (++calls > CALLS_TO_SETTLE || __libc_single_threaded)) {
		struct buddy_pool *pool = buddy_pool_default();

		gate_pass = (struct gate_pass){ shim_self, set_for_thread(pool) };
	} else if (shim_self && shim_holds_nothing(shim_self) && !is_forker) {
		shim_detach();
	}
	errno = saved;
}

void gate_leave(void)
{
	if (depth == 1 && is_borrower)
		settle_or_give_back();
	if (!--depth)
		step_out();
}

void gate_unsettle(void)
{
	gate_pass = (struct gate_pass){};
}

void gate_close(void)
{
	int cpu;

	pthread_mutex_lock(&fork_lock);
	is_forker = true;
	__atomic_store_n(&closed, true, __ATOMIC_SEQ_CST);
	/* This runs a fence on every thread, which spares gate_enter() one. */
	synchronize_rcu_expedited();
	while (__atomic_load_n(&borrowers, __ATOMIC_SEQ_CST))
		sched_yield();
	for_each_possible_cpu(cpu)
		while (smp_load_acquire(&shim_cpus[cpu]->in_gate))	/* see step_out() */
			sched_yield();
}

void gate_open(bool in_child)
{
	/* Others may have been on their way out again. */
	if (in_child)
		borrowers = 0;
	__atomic_store_n(&closed, false, __ATOMIC_SEQ_CST);
	is_forker = false;
	pthread_mutex_unlock(&fork_lock);
}
