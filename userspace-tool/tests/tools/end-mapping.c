// SPDX-License-Identifier: GPL-2.0-only
/* Ends a mapping of per_file.ko in each way, and expects its pool to go. usage: end-mapping FILE */
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define SIZE	(256 << 10)
#define PART	(64 << 10)

static int fd;
static char *block;

static char *map(int flags, off_t offset)
{
	return mmap(NULL, SIZE, PROT_READ | PROT_WRITE, flags, fd, offset);
}

static bool unmap_and_close(void)
{
	return !munmap(block, SIZE) && !close(fd);
}

static bool close_and_unmap(void)
{
	return !close(fd) && !munmap(block, SIZE);
}

static bool just_exit(void)
{
	return true;
}

static bool be_killed(void)
{
	return !raise(SIGKILL);
}

static bool map_twice(void)
{
	return map(MAP_SHARED, 0) != MAP_FAILED;
}

static bool be_refused(void)
{
	return map(MAP_SHARED, PART) == MAP_FAILED && map(MAP_PRIVATE, 0) == MAP_FAILED;
}

static bool split(void)
{
	return !munmap(block + PART, PART) && !mprotect(block + 2 * PART, PART, PROT_READ);
}

static bool move(void)
{
	char *to = mmap(NULL, SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return mremap(block, SIZE, SIZE, MREMAP_MAYMOVE | MREMAP_FIXED, to) == to && *to == 1;
}

static bool map_over(void)
{
	int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;

	return !close(fd) && mmap(block, SIZE, PROT_NONE, flags, -1, 0) == block;
}

static bool fork_a_child(void)
{
	int status;

	if (!fork())
		_exit(*block != 1);
	return wait(&status) > 0 && !status && *block == 1;
}

static bool execute(void)
{
	return !close(fd) && !execlp("true", "true", NULL);
}

static const struct {
	const char *name;
	bool (*act)(void);
	int status;
} endings[] = {
	{ "munmap, close", unmap_and_close },
	{ "close, munmap", close_and_unmap },
	{ "an exit", just_exit },
	{ "a kill", be_killed, SIGKILL },
	{ "two mappings", map_twice },
	{ "refused mappings", be_refused },
	{ "a split", split },
	{ "mremap", move },
	{ "MAP_FIXED", map_over },
	{ "a fork", fork_a_child },
	{ "an exec", execute },
};

static unsigned int pools_gone(void)
{
	FILE *file = fopen("/sys/module/per_file/parameters/destroyed", "r");
	unsigned int count;

	if (!file || fscanf(file, "%u", &count) != 1)
		exit(2);
	fclose(file);
	return count;
}

static bool map_and(const char *path, bool (*act)(void))
{
	fd = open(path, O_RDWR);
	block = map(MAP_SHARED, 0);
	if (block == MAP_FAILED)
		return false;
	*block = 1;
	return act();
}

int main(int argc, char **argv)
{
	for (size_t i = 0; i < sizeof(endings) / sizeof(*endings); i++) {
		unsigned int before = pools_gone();
		int status;
		bool ok;

		if (!fork())
			_exit(!map_and(argv[1], endings[i].act));
		ok = wait(&status) > 0 && status == endings[i].status && pools_gone() == before + 1;
		printf("%s %s: the release method destroys the pool after %s\n",
		       ok ? "ok" : "not ok", argv[1], endings[i].name);
	}
	return 0;
}
