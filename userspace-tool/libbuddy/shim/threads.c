// SPDX-License-Identifier: GPL-2.0-only
/* RCU, mutexes and waiting, for threads. */
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Far longer than a spinlock is held, unless its holder has been preempted. */
#define MAX_SPINS	50000
#define MAX_PAGE_BYTES	SZ_64K

static pthread_mutex_t fence_lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned int pins;

/* In the child of a fork, with shim_cpus_lock held. */
void shim_forget_other_threads(void)
{
	pthread_mutex_init(&fence_lock, NULL);
	pins = 0;
	shim_forget_other_cpus();
}

static bool membarrier(int command)
{
	return !syscall(SYS_membarrier, command, 0, 0);
}

/* Where membarrier() is missing or forbidden, protecting a written page interrupts every thread. */
static void fence_by_protecting(void)
{
	static char room[2 * MAX_PAGE_BYTES];
	char *page = (char *)ALIGN((uintptr_t)room, MAX_PAGE_BYTES);

	pthread_mutex_lock(&fence_lock);
	if (!mprotect(page, 1, PROT_READ | PROT_WRITE))
		WRITE_ONCE(*page, 1);
	mprotect(page, 1, PROT_READ);
	pthread_mutex_unlock(&fence_lock);
}

/* With one thread this is free. Later the kernel would take milliseconds over it. */
void shim_prepare_fences(void)
{
	int saved = errno;

	membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
	errno = saved;
}

static void fence_all_threads(void)
{
	if (!membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED) &&
	    !(membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) &&
	      membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)))
		fence_by_protecting();
}

void shim_pin(void)
{
	__atomic_add_fetch(&pins, 1, __ATOMIC_SEQ_CST);
}

void shim_unpin(void)
{
	__atomic_sub_fetch(&pins, 1, __ATOMIC_RELEASE);
}

static bool is_reading(const struct task_struct *task)
{
	/* Pairs with shim_set_readers() and shim_set_preempt_off(). */
	return smp_load_acquire(&task->readers) || smp_load_acquire(&task->preempt_off);
}

void synchronize_rcu_expedited(void)
{
	int saved = errno, cpu;

	if (__libc_single_threaded || shim_is_new_child())
		return;
	fence_all_threads();
	while (__atomic_load_n(&pins, __ATOMIC_SEQ_CST))
		sched_yield();
	for_each_possible_cpu(cpu)
		while (is_reading(shim_cpus[cpu]))
			sched_yield();
	errno = saved;
}

/* Not by nanosleep() itself, which is a cancellation point. */
static void sleep_for(const struct timespec *time)
{
	int saved = errno;

	syscall(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, time, NULL);
	errno = saved;
}

void schedule_timeout_uninterruptible(unsigned long delay)
{
	sleep_for(&(struct timespec){ delay / HZ, delay % HZ * (1000000000 / HZ) });
}

void shim_wait_for_unlock(const spinlock_t *lock)
{
	const struct timespec moment = { 0, 1 };
	unsigned int spins = 0;

	while (READ_ONCE(lock->held))
		if (++spins > MAX_SPINS)
			sleep_for(&moment);
}

void mutex_lock(struct mutex *lock)
{
	current->mutexes++;
	shim_lock(&lock->inner);
}

bool mutex_trylock(struct mutex *lock)
{
	if (pthread_mutex_trylock(&lock->inner))
		return false;
	current->mutexes++;
	return true;
}

void mutex_unlock(struct mutex *lock)
{
	shim_unlock(&lock->inner);
	shim_self->mutexes--;
	if (shim_self->has_work)
		shim_run_work();
}

u32 get_random_u32(void)
{
	static u64 draws;
	struct rnd_state state;

	prandom_seed_state(&state, __atomic_add_fetch(&draws, 1, __ATOMIC_RELAXED));
	return prandom_u32_state(&state);
}
