// SPDX-License-Identifier: GPL-2.0-only
/* Threads as CPUs: their per-CPU areas, which outlive them and are reused, and RCU. */
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Address space only. A pool takes some 13 KiB of it, and each cache 192 bytes. */
#define AREA_BYTES	SZ_2M
#define FIRST_AREAS	8
#define UNIT		64
#define UNITS		(AREA_BYTES / UNIT)
/* Far longer than a spinlock is held, unless its holder has been preempted. */
#define MAX_SPINS	50000

SHIM_LOCAL struct task_struct *shim_self;
static struct task_struct *first_areas[FIRST_AREAS];
struct task_struct **shim_areas = first_areas;
int shim_nr_cpus;
pthread_mutex_t shim_cpus_lock = PTHREAD_MUTEX_INITIALIZER;	/* guards the next three, too */

static struct task_struct *unused;
static pthread_key_t exit_key;
static u16 lengths[UNITS];	/* of the allocation that starts at each unit */
static SHIM_LOCAL bool exiting;
static unsigned int pins;

static _Noreturn void give_up(const char *what)
{
	pr_err("%s\n", what);
	abort();
}

static void thread_exits(void *unused_value)
{
	exiting = true;
	shim_flush_magazines();
	shim_detach();
}

bool shim_is_exiting(void)
{
	return exiting;
}

/* This may be inside free(), which has no way to fail. */
static void *map_or_give_up(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		give_up("no room for another thread's magazines");
	return memory;
}

/* The old table is left to its readers. */
static void double_areas(void)
{
	struct task_struct **areas = map_or_give_up(2 * shim_nr_cpus * sizeof(*areas));

	memcpy(areas, shim_areas, shim_nr_cpus * sizeof(*areas));
	smp_store_release(&shim_areas, areas);	/* pairs with shim_cpus */
}

static struct task_struct *new_cpu(void)
{
	struct task_struct *area = map_or_give_up(AREA_BYTES);

	if (!shim_nr_cpus && pthread_key_create(&exit_key, thread_exits))
		give_up("no key left for a thread's destructor");
	if (shim_nr_cpus >= FIRST_AREAS && is_power_of_2(shim_nr_cpus))
		double_areas();
	area->cpu = shim_nr_cpus;
	shim_areas[shim_nr_cpus] = area;
	smp_store_release(&shim_nr_cpus, shim_nr_cpus + 1);	/* after the entry */
	return area;
}

struct task_struct *shim_attach(void)
{
	int saved = errno;

	shim_lock(&shim_cpus_lock);
	shim_self = unused ?: new_cpu();
	unused = shim_self->next_unused;
	shim_unlock(&shim_cpus_lock);
	/* Last, because it may call calloc(). Once exiting, that memory would never be freed. */
	if (!exiting)
		pthread_setspecific(exit_key, shim_self);
	errno = saved;
	return shim_self;
}

static void set_aside(struct task_struct *task)
{
	*task = (struct task_struct){ .cpu = task->cpu, .next_unused = unused };
	unused = task;
}

void shim_detach(void)
{
	if (!shim_self)
		return;
	shim_lock(&shim_cpus_lock);
	shim_self->next_unused = unused;
	unused = shim_self;
	shim_unlock(&shim_cpus_lock);
	shim_self = NULL;
}

/* In the child of a fork, with shim_cpus_lock held. */
void shim_forget_other_threads(void)
{
	int cpu;

	pins = 0;
	unused = NULL;
	for_each_possible_cpu(cpu)
		if (shim_cpus[cpu] != shim_self)
			set_aside(shim_cpus[cpu]);
}

void *__alloc_percpu(size_t size, size_t align)
{
	size_t wanted = DIV_ROUND_UP(size, UNIT);
	size_t start = DIV_ROUND_UP(sizeof(struct task_struct), UNIT), end = start;

	shim_lock(&shim_cpus_lock);
	while (end - start < wanted && end < UNITS) {
		if (lengths[end])
			start = end += lengths[end];
		else
			end++;
	}
	if (end - start == wanted)
		lengths[start] = wanted;
	shim_unlock(&shim_cpus_lock);
	return end - start == wanted ? (void *)(start * UNIT) : NULL;
}

void free_percpu(void *ptr)
{
	u16 *length = &lengths[(uintptr_t)ptr / UNIT];
	int cpu;

	if (!ptr)
		return;
	shim_lock(&shim_cpus_lock);
	/* The next owner expects zeroes. Look first, so as not to make untouched pages resident. */
	for_each_possible_cpu(cpu)
		if (memchr_inv(per_cpu_ptr(ptr, cpu), 0, *length * UNIT))
			memset(per_cpu_ptr(ptr, cpu), 0, *length * UNIT);
	*length = 0;
	shim_unlock(&shim_cpus_lock);
}

static bool membarrier(int command)
{
	return !syscall(SYS_membarrier, command, 0, 0);
}

/* Where membarrier() is missing or forbidden, taking away a mapped page interrupts every thread. */
static void fence_by_unmapping(void)
{
	char *page = mmap(NULL, 1, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (page == MAP_FAILED)
		give_up("no way to synchronize with other threads");
	WRITE_ONCE(*page, 1);
	munmap(page, 1);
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
		fence_by_unmapping();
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
	/* Pairs with shim_set_readers() and shim_set_hit(). */
	return smp_load_acquire(&task->readers) || smp_load_acquire(&task->hit);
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
