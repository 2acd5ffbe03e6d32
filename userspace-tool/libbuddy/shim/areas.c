// SPDX-License-Identifier: GPL-2.0-only
/*
 * Threads as CPUs. Each has a per-CPU area, which outlives it and is reused.
 *
 * An area's near part holds all that malloc() needs. The far part is mapped only once a program
 * has made many pools or caches of its own, since limits and mlockall() count address space.
 */
#include <sys/mman.h>

/* A pool takes some 13 KiB of an area, and each cache 192 bytes. */
#define AREA_BYTES	SZ_2M
#define FIRST_AREAS	8
#define UNIT		64
#define UNITS		(AREA_BYTES / UNIT)
#define NEAR_UNITS	(SHIM_NEAR_BYTES / UNIT)

SHIM_LOCAL struct task_struct *shim_self;
static SHIM_LOCAL bool exiting;

/* The first thread's, and one that serves in turn the threads that get no area of their own. */
static union {
	struct task_struct task;
	char bytes[SHIM_NEAR_BYTES];
} first_area ____cacheline_aligned_in_smp, standby_area ____cacheline_aligned_in_smp;

static struct task_struct *const standby = &standby_area.task;
static pthread_mutex_t standby_lock = PTHREAD_MUTEX_INITIALIZER;	/* held by its user */

pthread_mutex_t shim_cpus_lock = PTHREAD_MUTEX_INITIALIZER;	/* guards the rest */
static struct task_struct *first_areas[FIRST_AREAS];
struct task_struct **shim_areas = first_areas;
static int areas_room = FIRST_AREAS;
int shim_nr_cpus;
static struct task_struct *unused;
static pthread_key_t exit_key;
static bool has_exit_key, has_far_parts;
static u16 lengths[UNITS];	/* of the allocation that starts at each unit */

static void *map(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static bool map_far_part(struct task_struct *area)
{
	void *far = area->far ? NULL : map(AREA_BYTES - SHIM_NEAR_BYTES);

	if (far)
		area->far = (uintptr_t)far - SHIM_NEAR_BYTES;
	return area->far;
}

/* The table always has room for the standby area. An old table is left to its readers. */
static bool make_table_room(void)
{
	struct task_struct **areas;

	if (shim_nr_cpus + 2 <= areas_room)
		return true;
	areas = map(2 * areas_room * sizeof(*areas));
	if (!areas)
		return false;
	memcpy(areas, shim_areas, shim_nr_cpus * sizeof(*areas));
	smp_store_release(&shim_areas, areas);	/* pairs with shim_cpus */
	areas_room *= 2;
	return true;
}

static struct task_struct *add_cpu(struct task_struct *area)
{
	area->cpu = shim_nr_cpus;
	shim_areas[shim_nr_cpus] = area;
	smp_store_release(&shim_nr_cpus, shim_nr_cpus + 1);	/* after the entry */
	return area;
}

static void thread_exits(void *unused_value);

static struct task_struct *new_cpu(void)
{
	struct task_struct *area;

	if (!shim_nr_cpus) {
		/* Without a key, the area of a thread that has exited is not reused. */
		has_exit_key = !pthread_key_create(&exit_key, thread_exits);
		return add_cpu(&first_area.task);
	}
	area = make_table_room() ? map(SHIM_NEAR_BYTES) : NULL;
	if (area && (!has_far_parts || map_far_part(area)))
		return add_cpu(area);
	if (area)
		munmap(area, SHIM_NEAR_BYTES);
	return NULL;
}

static bool try_attach(bool may_add)
{
	int saved = errno;

	shim_lock(&shim_cpus_lock);
	shim_self = unused ?: (may_add || !shim_nr_cpus ? new_cpu() : NULL);
	unused = unused ? unused->next_unused : NULL;
	shim_unlock(&shim_cpus_lock);
	/* Last, because it may call calloc(). Once exiting, that memory would never be freed. */
	if (shim_self && has_exit_key && !exiting)
		pthread_setspecific(exit_key, shim_self);
	errno = saved;
	return shim_self;
}

/* The allocator's code has no way to fail here, and no moment at which to return the standby. */
struct task_struct *shim_attach(void)
{
	bool told = false;

	for (; !try_attach(true); told = true) {
		if (!told)
			pr_err("a thread waits for address space for its magazines\n");
		schedule_timeout_uninterruptible(HZ / 100);
	}
	return shim_self;
}

void shim_borrow_cpu(bool may_add)
{
	if (shim_self || try_attach(may_add))
		return;
	pthread_mutex_lock(&standby_lock);
	shim_lock(&shim_cpus_lock);
	shim_self = standby->cpu ? standby : add_cpu(standby);
	shim_unlock(&shim_cpus_lock);
}

bool shim_may_keep_cpu(void)
{
	return shim_self != standby && !exiting;
}

void shim_detach(void)
{
	if (shim_self == standby) {
		pthread_mutex_unlock(&standby_lock);
	} else {
		shim_lock(&shim_cpus_lock);
		shim_self->next_unused = unused;
		unused = shim_self;
		shim_unlock(&shim_cpus_lock);
	}
	shim_self = NULL;
}

static void thread_exits(void *unused_value)
{
	exiting = true;
	if (!shim_self && !try_attach(false))
		return;
	shim_flush_magazines();
	shim_detach();
}

/* In the child of a fork, with shim_cpus_lock held. Only the forker can have been on standby. */
void shim_forget_other_cpus(void)
{
	int cpu;

	unused = NULL;
	for_each_possible_cpu(cpu) {
		struct task_struct *task = shim_cpus[cpu];

		if (task == shim_self || task == standby)
			continue;
		*task = (struct task_struct){ .far = task->far, .cpu = cpu, .next_unused = unused };
		unused = task;
	}
}

static bool map_far_parts(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		if (!map_far_part(shim_cpus[cpu]))
			return false;
	has_far_parts = map_far_part(standby) && map_far_part(&first_area.task);
	return has_far_parts;
}

/* The first of @wanted free units between @start and @limit, or 0. */
static size_t find_units(size_t wanted, size_t start, size_t limit)
{
	size_t end = start;

	while (end - start < wanted && end < limit) {
		if (lengths[end])
			start = end += lengths[end];
		else
			end++;
	}
	return end - start == wanted ? start : 0;
}

void *__alloc_percpu(size_t size, size_t align)
{
	size_t wanted = DIV_ROUND_UP(size, UNIT), start;

	shim_lock(&shim_cpus_lock);
	start = find_units(wanted, DIV_ROUND_UP(sizeof(struct task_struct), UNIT), NEAR_UNITS);
	if (!start && (has_far_parts || map_far_parts()))
		start = find_units(wanted, NEAR_UNITS, UNITS);
	if (start)
		lengths[start] = wanted;
	shim_unlock(&shim_cpus_lock);
	return (void *)(start * UNIT);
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
