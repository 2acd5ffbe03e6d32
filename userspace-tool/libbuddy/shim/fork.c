// SPDX-License-Identifier: GPL-2.0-only
/*
 * The child of a fork gets one thread, so no other may be halfway through
 * anything. The forking thread itself may go on allocating, since the fork
 * handlers of other libraries can run while it holds everything.
 */
#include <unistd.h>

struct task_struct *shim_forker;

static pid_t parent;

static bool is_forking(void)
{
	return shim_self && READ_ONCE(shim_forker) == shim_self;
}

void shim_lock(pthread_mutex_t *lock)
{
	if (!is_forking())
		pthread_mutex_lock(lock);
}

void shim_unlock(pthread_mutex_t *lock)
{
	if (!is_forking())
		pthread_mutex_unlock(lock);
}

/* Step back out of an RCU read side that has only just begun, until the fork is over. */
void shim_wait_for_fork(void)
{
	while (shim_self->readers == 1 && READ_ONCE(shim_forker) && !is_forking()) {
		shim_set_readers(shim_self, 0);
		sched_yield();
		shim_set_readers(shim_self, 1);
	}
}

/* The caller holds the allocator's mutexes. */
void shim_fork_begin(void)
{
	parent = getpid();
	WRITE_ONCE(shim_forker, current);
	synchronize_rcu_expedited();
	pthread_mutex_lock(&shim_queue_lock);
	pthread_mutex_lock(&shim_cpus_lock);
	pthread_mutex_lock(&shim_metadata_lock);
}

bool shim_is_new_child(void)
{
	return is_forking() && getpid() != parent;
}

void shim_fork_end(void)
{
	if (shim_is_new_child())
		shim_forget_other_threads();
	pthread_mutex_unlock(&shim_metadata_lock);
	pthread_mutex_unlock(&shim_cpus_lock);
	pthread_mutex_unlock(&shim_queue_lock);
	WRITE_ONCE(shim_forker, NULL);
}
