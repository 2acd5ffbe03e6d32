// SPDX-License-Identifier: GPL-2.0-only
/*
 * Programs that put malloc() under limits, signals and forks, and that need a fresh process. The
 * status is 0 if all went well.
 *
 * usage: hardships CASE
 */
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define KIB		((size_t)1024)
#define MIB		(1024 * KIB)
#define THREADS		200
#define NOBODY		65534

static pthread_barrier_t barrier;
static atomic_uint failures, forks;

#define FAIL_IF(condition) fail_if(condition, __LINE__)

static void fail_if(bool failed, int line)
{
	if (failed && !failures++)
		fprintf(stderr, "the first failure is in line %d\n", line);
}

static void set_limit(int resource, rlim_t limit)
{
	if (setrlimit(resource, &(struct rlimit){ limit, limit }))
		exit(2);
}

static bool child_succeeds(void)
{
	int status = -1;

	wait(&status);
	return !status;
}

static void *work(void *inherited)
{
	pthread_barrier_wait(&barrier);
	free(inherited);
	for (int i = 0; i < 1000; i++) {
		void *ptr = realloc(malloc(40), 100);

		FAIL_IF(!ptr);
		free(ptr);
	}
	if (!inherited) {
		if (!fork())
			_exit(!malloc(40));
		FAIL_IF(!child_succeeds());
	}
	pthread_barrier_wait(&barrier);
	return NULL;
}

/* The threads make their first calls under @limit. The heap has room, so none may be refused. */
static bool threads_work_under(rlim_t limit)
{
	pthread_t threads[THREADS];
	pthread_attr_t small;

	pthread_barrier_init(&barrier, NULL, THREADS + 1);
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 128 * KIB);
	for (int i = 0; i < THREADS; i++)
		if (pthread_create(&threads[i], &small, work, i ? malloc(64) : NULL))
			return false;
	set_limit(RLIMIT_AS, limit);
	pthread_barrier_wait(&barrier);
	pthread_barrier_wait(&barrier);
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	return !failures;
}

static bool threads_under_a_limit(void)
{
	return threads_work_under(256 * MIB);
}

static bool threads_with_no_room(void)
{
	return threads_work_under(MIB);
}

static void (*fork_handler)(void);

static void call_fork_handler(void)
{
	if (fork_handler)
		fork_handler();
}

/* The first handler to be registered runs last, when the allocator is locked. */
static void register_first(void)
{
	pthread_atfork(call_fork_handler, NULL, NULL);
}

static __attribute((used, section(".preinit_array"))) void (*const first)(void) = register_first;

static void (*job)(void);
static void *objects[100000], *large_object;
static size_t nr_objects, large_size = 300 * KIB - 108;

static void *do_jobs(void *unused)
{
	for (;;) {
		pthread_barrier_wait(&barrier);
		job();
		pthread_barrier_wait(&barrier);
	}
	return NULL;
}

static void start_job_and_linger(void)
{
	pthread_barrier_wait(&barrier);
	usleep(200000);
}

static void run_whole_job(void)
{
	pthread_barrier_wait(&barrier);
	pthread_barrier_wait(&barrier);
}

static void fork_during(void (*calls)(void), void (*handler)(void))
{
	job = calls;
	fork_handler = handler;
	if (!fork())
		_exit(0);
	FAIL_IF(!child_succeeds());
	if (handler != run_whole_job)
		pthread_barrier_wait(&barrier);
}

/* The other half stays, so that no memory is unmapped. */
static void free_half(void)
{
	for (size_t i = 0; i < nr_objects; i += 2) {
		free(objects[i]);
		objects[i] = NULL;
	}
}

/* But for a few, since glibc keeps some for the thread that freed them. */
static void allocate_half(void)
{
	for (size_t i = 100; i < nr_objects; i += 2) {
		objects[i] = malloc(64);
		FAIL_IF(!objects[i]);
	}
}

static void grow_in_place(void)
{
	FAIL_IF(realloc(large_object, large_size + 4) != large_object);
}

static void shrink(void)
{
	errno = 0;
	FAIL_IF(!realloc(large_object, large_size / 2) || errno);
}

/* The room that is left is glibc's. */
static void allocate_large(void)
{
	large_size = 100 * KIB;
	large_object = malloc(large_size);
	FAIL_IF(!large_object);
}

/* Starts the thread that does the jobs, and leaves no free byte in the heap or beyond it. */
static bool use_up_all_room(void)
{
	pthread_t thread;

	pthread_barrier_init(&barrier, NULL, 2);
	large_object = malloc(large_size);
	if (pthread_create(&thread, NULL, do_jobs, NULL))
		return false;
	for (; (objects[nr_objects] = malloc(64)); nr_objects++)
		if (nr_objects == 30000)
			set_limit(RLIMIT_AS, MIB);
	return nr_objects > 30000;
}

static bool no_room_during_a_fork(void)
{
	if (!use_up_all_room())
		return false;
	fork_during(grow_in_place, start_job_and_linger);
	fork_during(free_half, start_job_and_linger);
	allocate_half();
	free_half();
	fork_during(allocate_half, start_job_and_linger);
	return !failures;
}

/* As when the thread that calls holds a lock that the fork needs. */
static bool no_room_while_a_fork_waits(void)
{
	if (!use_up_all_room())
		return false;
	fork_during(shrink, run_whole_job);
	fork_during(allocate_large, run_whole_job);
	shrink();
	fork_during(free_half, run_whole_job);
	return !failures;
}

static void fork_and_rearm(int signal)
{
	if (!fork())
		_exit(0);
	FAIL_IF(!child_succeeds());
	if (++forks < 300)
		setitimer(ITIMER_REAL, &(struct itimerval){ .it_value.tv_usec = 300 }, NULL);
}

static bool fork_in_a_handler(void)
{
	static void *slots[1000];

	signal(SIGALRM, fork_and_rearm);
	raise(SIGALRM);
	for (unsigned int i = 0; forks < 300; i++) {
		free(slots[i % 1000]);
		slots[i % 1000] = malloc(1 + i * 7919 % 40000);
	}
	return !failures;
}

static void *do_nothing(void *unused)
{
	return NULL;
}

/* libc no longer knows that there is only one. */
static bool fork_in_a_handler_after_a_thread(void)
{
	pthread_t thread;

	return !pthread_create(&thread, NULL, do_nothing, NULL) && !pthread_join(thread, NULL) &&
	       fork_in_a_handler();
}

static void *call_while_cancelled(void *mark)
{
	char *large;

	pthread_cancel(pthread_self());
	large = realloc(calloc(1, 20 * MIB), 60 * MIB);
	free(large + 64);	/* for the report */
	free(large);
	malloc_trim(0);
	malloc_stats();
	return mark;
}

static bool no_cancellation_point(void)
{
	pthread_t thread;
	void *result;

	return !pthread_create(&thread, NULL, call_while_cancelled, &thread) &&
	       !pthread_join(thread, &result) && result == &thread;
}

static bool fill(size_t bytes, size_t size)
{
	for (; bytes >= size; bytes -= size)
		if (!calloc(1, size))
			return false;
	return true;
}

static bool lock_all(void)
{
	set_limit(RLIMIT_MEMLOCK, 8 * MIB);
	free(malloc(MIB + MIB / 4));
	free(malloc(5 * MIB));
	return (getuid() || !setuid(NOBODY)) && fill(MIB + MIB / 2, 500) &&
	       !mlockall(MCL_CURRENT | MCL_FUTURE) && fill(MIB, 1000) && fill(MIB / 2, 200 * KIB);
}

static long page_faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_minflt;
}

/* Fresh pages cost several times what filling a buffer does, so few may be fresh. */
static bool buffers_keep_their_pages(size_t least, size_t most, unsigned int at_once)
{
	long faults = page_faults(), pages = 0;
	void *buffers[4] = {};

	for (unsigned int i = 0; i < 200; i++) {
		size_t size = least + rand() % (most - least);

		for (unsigned int old = 0; i % at_once == 0 && old < at_once; old++)
			free(buffers[(i + old) % 4]);
		buffers[i % 4] = memset(malloc(size), 1, size);
		pages += size / getpagesize();
	}
	for (int i = 0; i < 4; i++)
		free(buffers[i]);
	return page_faults() - faults < pages / 5;
}

static bool buffers_of_changing_size(void)
{
	return buffers_keep_their_pages(2 * MIB, 6 * MIB, 1) &&
	       buffers_keep_their_pages(17 * MIB, 25 * MIB, 1) &&
	       buffers_keep_their_pages(17 * MIB, 25 * MIB, 4);
}

static bool reused_buffer_reaches_a_child(void)
{
	const size_t size = 40 * MIB;
	char *buffer;

	for (int i = 0; i < 4; i++) {
		buffer = valloc(size);
		FAIL_IF(madvise(buffer, size, MADV_DONTFORK));
		free(buffer);
	}
	buffer = memset(valloc(size), 1, size);
	if (!fork())
		_exit(buffer[size / 2] != 1);
	return child_succeeds() && !failures;
}

/* Returns the bytes that came before the refusal, and frees them. */
static size_t exhaust(size_t size)
{
	void **list = NULL, **ptr;
	size_t got = 0;

	for (errno = 0; got < 128 * MIB && (ptr = malloc(size)); got += size) {
		*ptr = list;
		list = ptr;
	}
	FAIL_IF(errno != ENOMEM);
	for (; (ptr = list); free(ptr))
		list = *ptr;
	return got;
}

/* For BUDDY_MAX=64M. */
static bool capped(void)
{
	static const size_t sizes[] = { 100, 3000, 40 * KIB, 3 * MIB, 64, 60 * MIB, 0 };
	char *buffer = calloc(1, MIB), *grown;
	size_t size = MIB;

	buffer[0] = 5;
	for (; size < 128 * MIB && (grown = realloc(buffer, size + MIB)); size += MIB)
		buffer = grown;
	FAIL_IF(size < 56 * MIB || size > 64 * MIB || buffer[0] != 5);
	free(buffer);
	for (size_t i = 0; sizes[i]; i++) {
		size = exhaust(sizes[i]);
		printf("%zu bytes in pieces of %zu\n", size, sizes[i]);
		FAIL_IF(size < 52 * MIB || size > 64 * MIB);
	}
	return !failures && !malloc(65 * MIB) && !aligned_alloc(MIB, 65 * MIB);
}

#define CASE(function) { #function, function }

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		bool (*passes)(void);
	} cases[] = {
		CASE(threads_under_a_limit), CASE(threads_with_no_room), CASE(fork_in_a_handler),
		CASE(fork_in_a_handler_after_a_thread), CASE(no_cancellation_point), CASE(lock_all),
		CASE(buffers_of_changing_size), CASE(reused_buffer_reaches_a_child), CASE(capped),
		CASE(no_room_during_a_fork), CASE(no_room_while_a_fork_waits), {}
	};

	for (size_t i = 0; argc == 2 && cases[i].name; i++)
		if (!strcmp(argv[1], cases[i].name))
			return !cases[i].passes();
	return 2;
}
