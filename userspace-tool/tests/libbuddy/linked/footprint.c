// SPDX-License-Identifier: GPL-2.0-only
/* What the process costs the system: resident pages, address space and page faults. */
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linked.h"

#define BURST		300000
#define IDLERS		1000

enum statm_field { MAPPED, RESIDENT };

static void *burst[BURST];

static size_t bytes(enum statm_field field)
{
	FILE *file = fopen("/proc/self/statm", "r");
	size_t pages[2];

	if (fscanf(file, "%zu %zu", &pages[MAPPED], &pages[RESIDENT]) != 2)
		abort();
	fclose(file);
	return pages[field] * getpagesize();
}

static size_t resident_at_rest(void)
{
	malloc_trim(0);
	return bytes(RESIDENT);
}

static long page_faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_minflt;
}

static void fresh_memory_is_not_touched(struct kunit *test)
{
	size_t before = resident_at_rest(), i;

	for (i = 0; i < 60; i++)
		burst[i] = calloc(i + 1, 300 * KIB);
	for (i = 0; i < 60; i++)
		burst[i] = realloc(burst[i], (i + 1) * 700 * KIB);
	KUNIT_EXPECT_LT(test, bytes(RESIDENT), before + 20 * MIB);
	KUNIT_EXPECT_TRUE(test, is_filled(burst[20], 0, 21 * 300 * KIB));
	for (i = 0; i < 60; i++)
		free(burst[i]);
}

/* A survivor every few megabytes keeps each arena. */
static void burst_and_leave_a_few(size_t count)
{
	for (size_t i = 0; i < count; i++)
		burst[i] = memset(malloc(700), 7, 700);
	for (size_t i = 0; i < count; i++)
		if (i % 4000)
			free(burst[i]);
}

static void free_the_few(struct kunit *test, size_t count)
{
	for (size_t i = 0; i < count; i += 4000) {
		KUNIT_EXPECT_TRUE(test, is_filled(burst[i], 7, 700));
		free(burst[i]);
	}
	KUNIT_EXPECT_EQ(test, buddy_pool_check(buddy_pool_default()), 0);
}

static void trim_gives_pages_back(struct kunit *test)
{
	size_t before = resident_at_rest();

	burst_and_leave_a_few(BURST);
	KUNIT_EXPECT_LT(test, resident_at_rest(), before + 16 * MIB);
	free_the_few(test, BURST);
}

static void a_steep_fall_gives_pages_back_at_once(struct kunit *test)
{
	burst_and_leave_a_few(BURST);
	KUNIT_EXPECT_LE(test, bytes(RESIDENT), 48 * MIB);
	free_the_few(test, BURST);
}

static void idle_pages_go_back_in_time(struct kunit *test)
{
	size_t goal = resident_at_rest() + 8 * MIB;

	burst_and_leave_a_few(BURST / 10);
	for (int i = 0; i < 3000 && bytes(RESIDENT) > goal; i++)
		usleep(10000);
	KUNIT_EXPECT_LE(test, bytes(RESIDENT), goal);
	free_the_few(test, BURST / 10);
}

static void a_buffer_in_a_loop_keeps_its_pages(struct kunit *test)
{
	for (size_t size = MIB; size <= 48 * MIB; size = size * 7 / 2) {
		long before = page_faults();

		for (int i = 0; i < 40; i++)
			free(memset(malloc(size), 1, size));
		KUNIT_EXPECT_LT(test, page_faults() - before, 8 * (long)(size / getpagesize()));
	}
}

static void *work_and_idle(void *barrier)
{
	for (size_t size = 8; size < 16 * KIB; size += size / 8)
		free(memset(malloc(size), 1, size));
	pthread_barrier_wait(barrier);
	pthread_barrier_wait(barrier);
	return NULL;
}

static void idle_threads_cost_little(struct kunit *test)
{
	size_t before = resident_at_rest();
	pthread_barrier_t barrier;
	pthread_t idlers[IDLERS];

	pthread_barrier_init(&barrier, NULL, IDLERS + 1);
	for (int i = 0; i < IDLERS; i++)
		KUNIT_ASSERT_EQ(test, pthread_create(&idlers[i], NULL, work_and_idle, &barrier), 0);
	pthread_barrier_wait(&barrier);
	KUNIT_EXPECT_LT(test, bytes(RESIDENT), before + IDLERS * 40 * KIB);
	pthread_barrier_wait(&barrier);
	for (int i = 0; i < IDLERS; i++)
		pthread_join(idlers[i], NULL);
}

/* A limit cannot be lifted again, so a child takes it. */
static void expect_with_room(struct kunit *test, size_t room, bool (*fits)(size_t room))
{
	int status = -1;

	if (!fork()) {
		size_t limit = (malloc_trim(0), bytes(MAPPED)) + room;

		_exit(setrlimit(RLIMIT_AS, &(struct rlimit){ limit, limit }) || !fits(room));
	}
	wait(&status);
	KUNIT_EXPECT_EQ(test, status, 0);
}

static bool one_buffer_grows_and_shrinks(size_t room)
{
	char *buffer = NULL;
	size_t size;

	for (size = 0; size < room / 10 * 9; size += 3 * MIB) {
		buffer = realloc(buffer, size + 3 * MIB);
		if (!buffer)
			return false;
		buffer[size] = 5;
	}
	buffer = realloc(buffer, size / 3);
	return buffer && buffer[3 * MIB] == 5 && malloc(size / 2);
}

static size_t buffer_size;

static bool many_buffers_fit(size_t room)
{
	for (size_t got = 0; got < room / 10 * 9; got += buffer_size)
		if (!malloc(buffer_size))
			return false;
	return true;
}

static bool a_mix_fits(size_t room)
{
	for (size_t got = 0, size = 1; got < room / 10 * 9; got += size) {
		size = 1 + rand() % buffer_size;
		if (!malloc(size))
			return false;
	}
	return true;
}

static void limited_address_space_is_used_up(struct kunit *test)
{
	static const size_t sizes[] = { 9 * MIB, 200000, 140000, 70000, 16400, 12 * KIB,
					4100, 3 * KIB, 1032, 128, 0 };

	expect_with_room(test, 400 * MIB, one_buffer_grows_and_shrinks);
	for (size_t i = 0; sizes[i]; i++) {
		buffer_size = sizes[i];
		expect_with_room(test, 400 * MIB, many_buffers_fit);
	}
	for (buffer_size = KIB; buffer_size <= 16 * KIB; buffer_size *= 4)
		expect_with_room(test, 400 * MIB, a_mix_fits);
}

/* The last of many has a class of its own, with neighbours whose states lie next to its own. */
static bool popular_size_shrinks_alone(size_t room)
{
	size_t count = room / 2 / buffer_size, before = heap_stats().requested, i;

	for (i = 0; i < count; i++)
		burst[i] = memset(malloc(buffer_size), 3, buffer_size);
	if (malloc_usable_size(burst[count - 1]) > buffer_size + buffer_size / 64)
		return false;
	for (i = 0; i < count; i += 5)
		burst[i] = realloc(burst[i], 10);
	for (i = 0; i < count; i++) {
		if (!is_filled(burst[i], 3, i % 5 ? buffer_size : 10))
			return false;
		free(burst[i]);
	}
	return heap_stats().requested == before && !buddy_pool_check(buddy_pool_default());
}

static bool trimmed_buffers_stay_small(size_t room)
{
	for (size_t kept = 0; kept < room / 2; kept += 4 * KIB)
		if (!realloc(memset(malloc(100000), 1, 100), 100))
			return false;
	return true;
}

static void a_popular_size_gets_its_own_class(struct kunit *test)
{
	for (buffer_size = 1100; buffer_size < 128 * KIB; buffer_size *= 4)
		expect_with_room(test, 100 * MIB, popular_size_shrinks_alone);
	expect_with_room(test, 100 * MIB, trimmed_buffers_stay_small);
}

static void mallinfo2_follows_the_heap(struct kunit *test)
{
	struct mallinfo2 before = mallinfo2(), during;
	void *small = malloc(4 * KIB), *large = malloc(80 * MIB);

	during = mallinfo2();
	KUNIT_EXPECT_EQ(test, during.uordblks, before.uordblks + 4 * KIB);
	KUNIT_EXPECT_EQ(test, during.hblkhd, before.hblkhd + 80 * MIB);
	KUNIT_EXPECT_EQ(test, during.arena, during.uordblks + during.fordblks);
	free(small);
	free(large);
	KUNIT_EXPECT_EQ(test, mallinfo2().uordblks, before.uordblks);
	KUNIT_EXPECT_EQ(test, mallinfo2().hblks, before.hblks);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(fresh_memory_is_not_touched),
	KUNIT_CASE(trim_gives_pages_back),
	KUNIT_CASE(a_steep_fall_gives_pages_back_at_once),
	KUNIT_CASE(idle_pages_go_back_in_time),
	KUNIT_CASE(a_buffer_in_a_loop_keeps_its_pages),
	KUNIT_CASE(idle_threads_cost_little),
	KUNIT_CASE(limited_address_space_is_used_up),
	KUNIT_CASE(a_popular_size_gets_its_own_class),
	KUNIT_CASE(mallinfo2_follows_the_heap),
	{}
};

LINKED_SUITE("footprint");
