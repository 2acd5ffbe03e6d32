// SPDX-License-Identifier: GPL-2.0-only
/*
 * Replays a recording through whichever malloc() is loaded.
 *
 * usage: replay pack <TRACE >FILE
 *        replay FILE THREADS [ROUNDS]
 *
 * Packing is a run of its own, so that reading the trace leaves no mark on the
 * heap. Each thread replays all of it, and touches each page that it is given.
 */
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "../../buddyctl/trace.h"

#define MIN_STEPS	4000000
#define MAX_THREADS	8
#define PAGE		4096

struct step {
	uint32_t id : 30;
	uint32_t op : 2;
	uint32_t size;
};

static const struct step *steps;
static size_t nr_steps, rounds;

static _Noreturn void fail(const char *what)
{
	fprintf(stderr, "replay: %s\n", what);
	exit(2);
}

static int pack(void)
{
	struct trace *trace = trace_open(stdin, NULL, NULL);
	struct trace_event event;
	unsigned long line;
	int got;

	while ((got = trace_next(trace, &event)) > 0 ||
	       (!got && trace_next_leftover(trace, &event))) {
		const struct step step = { event.id, event.op, event.size ? event.size : 1 };

		fwrite(&step, sizeof(step), 1, stdout);
	}
	if (got)
		fail(trace_error(trace, &line));
	return fclose(stdout) ? 2 : 0;
}

static void *play(void *data)
{
	char **live = data;

	for (size_t round = 0; round < rounds; round++) {
		for (const struct step *step = steps; step < steps + nr_steps; step++) {
			char *ptr;

			if (step->op == TRACE_FREE) {
				free(live[step->id]);
				continue;
			}
			ptr = step->op == TRACE_ALLOC ? malloc(step->size) :
							realloc(live[step->id], step->size);
			if (!ptr)
				fail("out of memory");
			live[step->id] = ptr;
			for (size_t at = 0; at < step->size; at += PAGE)
				ptr[at] = 1;
		}
	}
	return NULL;
}

static void *map(size_t size, int flags, int fd)
{
	void *memory = mmap(NULL, size, fd < 0 ? PROT_READ | PROT_WRITE : PROT_READ,
			    flags | MAP_PRIVATE | MAP_POPULATE, fd, 0);

	if (memory == MAP_FAILED)
		fail("cannot load the recording");
	return memory;
}

static long peak_resident_kib(void)
{
	char status[8192] = "", *peak;

	if (read(open("/proc/self/status", O_RDONLY), status, sizeof(status) - 1) < 0)
		fail("cannot read /proc/self/status");
	peak = strstr(status, "VmHWM:");
	if (!peak)
		fail("/proc/self/status has no VmHWM");
	return atol(peak + strlen("VmHWM:"));
}

static double now_ns(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1e9 + time.tv_nsec;
}

int main(int argc, char **argv)
{
	int threads = argc >= 3 ? atoi(argv[2]) : 0, fd;
	pthread_t others[MAX_THREADS];
	size_t bytes, ids = 0;
	char **live;
	double time;

	if (argc == 2 && !strcmp(argv[1], "pack"))
		return pack();
	if (threads < 1 || threads > MAX_THREADS)
		fail("usage: replay pack <TRACE >FILE, or replay FILE THREADS [ROUNDS]");
	fd = open(argv[1], O_RDONLY);
	bytes = lseek(fd, 0, SEEK_END);
	steps = map(bytes, 0, fd);
	nr_steps = bytes / sizeof(*steps);
	for (size_t i = 0; i < nr_steps; i++)
		ids = steps[i].id < ids ? ids : steps[i].id + 1U;
	rounds = argc == 4 ? strtoul(argv[3], NULL, 10) : MIN_STEPS / nr_steps + 1;
	live = map(threads * ids * sizeof(*live), MAP_ANONYMOUS, -1);
	bytes += threads * ids * sizeof(*live);

	time = now_ns();
	for (int i = 1; i < threads; i++)
		if (pthread_create(&others[i], NULL, play, live + i * ids))
			fail("cannot start a thread");
	play(live);
	for (int i = 1; i < threads; i++)
		pthread_join(others[i], NULL);
	time = now_ns() - time;

	/* The recording and the table of pointers are the same for all, and are left out. */
	printf("%.2f %ld\n", time / (rounds * nr_steps), peak_resident_kib() - (long)bytes / 1024);
	return 0;
}
