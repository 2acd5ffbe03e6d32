// SPDX-License-Identifier: GPL-2.0-only
/* Threads that come and go, and forks in the middle of their work. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linked.h"

#define SLOTS		512
#define MAX_THREADS	3000

static void *_Atomic slots[SLOTS];
static atomic_bool stopping;
static bool busy_handlers;
static atomic_uint damaged;
static pthread_t threads[MAX_THREADS];
static pthread_barrier_t barrier;
static pthread_key_t key;

/* Each allocation starts with its size, and is freed by whoever takes its slot. */
static void churn(unsigned int *seed, unsigned int steps)
{
	while (steps--) {
		size_t size = 16 + rand_r(seed) % (rand_r(seed) % 200 ? 600 : 300 * KIB);
		size_t *parcel = memset(malloc(size), (char)size, size);

		*parcel = size;
		parcel = atomic_exchange(&slots[rand_r(seed) % SLOTS], parcel);
		if (parcel && !is_filled(parcel + 1, *parcel, *parcel - sizeof(*parcel)))
			damaged++;
		free(parcel);
	}
}

static void start(struct kunit *test, unsigned int count, void *(*run)(void *number))
{
	pthread_attr_t small;

	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 128 * KIB);
	for (uintptr_t i = 0; i < count; i++)
		KUNIT_ASSERT_EQ(test, pthread_create(&threads[i], &small, run, (void *)i), 0);
}

static void finish(struct kunit *test, unsigned int count)
{
	while (count--)
		pthread_join(threads[count], NULL);
	KUNIT_EXPECT_EQ(test, damaged, 0);
	KUNIT_EXPECT_EQ(test, heap_stats().double_frees + heap_stats().invalid_frees, 0);
}

static void *churn_in_a_crowd(void *number)
{
	unsigned int seed = (uintptr_t)number;

	churn(&seed, 20);
	pthread_barrier_wait(&barrier);
	churn(&seed, 20);
	return NULL;
}

static void thousands_of_threads_at_once(struct kunit *test)
{
	pthread_barrier_init(&barrier, NULL, MAX_THREADS);
	start(test, MAX_THREADS, churn_in_a_crowd);
	finish(test, MAX_THREADS);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(buddy_pool_default()), 0);
}

/* Sets the key again, so that it runs in every round, also after the library's own. */
static void allocate_while_exiting(void *value)
{
	free(malloc(5000));
	pthread_setspecific(key, value);
}

static void *use_and_exit(void *unused)
{
	for (size_t size = 1; size < 8 * KIB; size += 100)
		free(malloc(size));
	pthread_setspecific(key, &key);
	return NULL;
}

static void exited_threads_leave_nothing(struct kunit *test)
{
	struct buddy_pool_stats before = {};

	pthread_key_create(&key, allocate_while_exiting);
	for (unsigned int round = 0; round < 2000; round++) {
		start(test, 1, use_and_exit);
		finish(test, 1);
		before = round ? before : heap_stats();
	}
	KUNIT_EXPECT_EQ(test, heap_stats().live, before.live);
	KUNIT_EXPECT_EQ(test, heap_stats().metadata, before.metadata);
	KUNIT_EXPECT_LT(test, heap_stats().idle, 256 * KIB);
}

static void *churn_until_stopped(void *number)
{
	unsigned int seed = (uintptr_t)number;

	while (!stopping) {
		churn(&seed, 500);
		free(malloc(40 * MIB));
	}
	return NULL;
}

static void *churn_briefly(void *number)
{
	unsigned int seed = (uintptr_t)number;

	churn(&seed, 500);
	return NULL;
}

static void allocate_while_forking(void)
{
	if (!busy_handlers)
		return;
	free(malloc(100));
	free(malloc(40 * MIB));
}

/* Registered before the library's, so these run while it holds its locks. */
static void add_handlers(void)
{
	pthread_atfork(allocate_while_forking, allocate_while_forking, allocate_while_forking);
}

BEFORE_LIBRARIES(add_handlers);

/* glibc serves threads during a fork, and must not reserve an arena for each. */
static unsigned int glibc_arenas(void)
{
	unsigned int count = 0;
	size_t size;
	char *info;
	FILE *file = open_memstream(&info, &size);

	malloc_info(0, file);
	fclose(file);
	for (const char *at = info; (at = strstr(at, "<heap nr=")); at++)
		count++;
	free(info);
	return count;
}

/* The child has the others' memory but not their threads, and starts threads of its own. */
static void fork_amid_threads(struct kunit *test)
{
	start(test, 3, churn_until_stopped);
	for (unsigned int round = 0; round < 100; round++) {
		int status = -1;

		busy_handlers = round % 2;
		if (!fork()) {
			alarm(60);
			start(test, 2, churn_briefly);
			churn(&round, 500);
			finish(test, 2);
			buddy_pool_shrink(buddy_pool_default());
			_exit(test->status || buddy_pool_check(buddy_pool_default()));
		}
		wait(&status);
		KUNIT_ASSERT_EQ(test, status, 0, "in round %u", round);
	}
	stopping = true;
	finish(test, 3);
	KUNIT_EXPECT_EQ(test, glibc_arenas(), 1);
}

/* One holds a stream's lock as it allocates; the other waits for that, with libc's list locked. */
static void *use_streams(void *number)
{
	static FILE *_Atomic shared;

	if (!number)
		shared = fopen("/dev/null", "w");
	for (unsigned int step = 0; !stopping; step++) {
		if (number) {
			fflush(NULL);
			/* libc's locks are not fair, and fork() needs its turn with the list. */
			if (step % 16 == 0)
				usleep(1);
			continue;
		}
		flockfile(shared);
		free(realloc(malloc(70 * KIB), 200 * KIB));
		funlockfile(shared);
	}
	return NULL;
}

static void fork_amid_locked_streams(struct kunit *test)
{
	stopping = false;
	busy_handlers = false;
	start(test, 2, use_streams);
	alarm(120);
	for (unsigned int round = 0; round < 300; round++) {
		int status = -1;

		if (!fork())
			_exit(!malloc(70 * KIB));
		wait(&status);
		KUNIT_EXPECT_EQ(test, status, 0);
	}
	alarm(0);
	stopping = true;
	finish(test, 2);
}

/* Returns NULL if its buffer always kept its size and contents. */
static void *grow_buffers(void *mark)
{
	for (int round = 0; round < 200; round++) {
		void **buffer = malloc(20 * MIB);

		*buffer = mark;
		for (size_t size = 30 * MIB; size < 100 * MIB; size += size / 2) {
			buffer = realloc(buffer, size);
			if (!buffer || *buffer != mark || malloc_usable_size(buffer) < size)
				return mark;
		}
		free(buffer);
	}
	return NULL;
}

/* The range that one thread's mremap() leaves is the next that another thread maps. */
static void remaps_amid_mappings(struct kunit *test)
{
	size_t total = heap_stats().total;
	pthread_t ids[4];
	char marks[4];
	void *failed;

	for (int i = 0; i < 4; i++)
		KUNIT_ASSERT_EQ(test, pthread_create(&ids[i], NULL, grow_buffers, &marks[i]), 0);
	for (int i = 0; i < 4; i++) {
		pthread_join(ids[i], &failed);
		KUNIT_EXPECT_FALSE(test, failed);
	}
	KUNIT_EXPECT_EQ(test, heap_stats().total, total);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(buddy_pool_default()), 0);
}

static void *_Atomic left_by_callback;

static void use_malloc(void *object, void *data)
{
	char *buffer = realloc(calloc(1, 100), 40 * MIB);

	damaged += !buffer || buffer[99];
	free(atomic_exchange(&left_by_callback, buffer));
	free(atomic_exchange(&slots[0], NULL));
	malloc_trim(0);
}

/* They run under RCU, while the other threads wait for grace periods. */
static void callbacks_use_malloc(struct kunit *test)
{
	const struct buddy_cache_args args = { .ctor = use_malloc, .dtor = use_malloc };

	stopping = false;
	start(test, 2, churn_until_stopped);
	alarm(120);
	for (int round = 0; round < 20; round++) {
		struct buddy_cache *cache =
			buddy_cache_create(buddy_pool_default(), "callbacks", 4 * KIB, &args);
		void *object = buddy_cache_alloc(cache, GFP_KERNEL);

		KUNIT_EXPECT_TRUE(test, object && left_by_callback);
		buddy_cache_free(cache, object);
		buddy_cache_destroy(cache);
		free(atomic_exchange(&left_by_callback, NULL));
	}
	alarm(0);
	stopping = true;
	finish(test, 2);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(buddy_pool_default()), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(thousands_of_threads_at_once),
	KUNIT_CASE(exited_threads_leave_nothing),
	KUNIT_CASE(remaps_amid_mappings),
	KUNIT_CASE(fork_amid_threads),
	KUNIT_CASE(fork_amid_locked_streams),
	KUNIT_CASE(callbacks_use_malloc),
	{}
};

LINKED_SUITE("threads");
