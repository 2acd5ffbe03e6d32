// SPDX-License-Identifier: GPL-2.0-only
/* Scattered direct I/O from several processes, verified. usage: io-check DISK ROUNDS MAX-PAGES */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKERS	3
#define PAGE	4096

enum outcome { GOOD, IO_ERROR, WRONG_DATA };

static enum outcome work(const char *disk, int number, long rounds, int most)
{
	char *out = aligned_alloc(1 << 16, most * 2 * PAGE),
	     *in = aligned_alloc(1 << 16, most * PAGE);
	struct iovec *pieces = calloc(most, sizeof(*pieces));
	int fd = open(disk, O_RDWR | O_DIRECT);
	off_t at = (off_t)number * most * PAGE;

	srand(number);
	while (rounds--) {
		int count = 1 + rand() % most;

		/* Every other page, so that each needs a descriptor of its own. */
		for (int i = 0; i < count; i++)
			pieces[i] =
				(struct iovec){ memset(out + 2 * i * PAGE, rand(), PAGE), PAGE };
		if (pwritev(fd, pieces, count, at) != count * PAGE ||
		    pread(fd, in, count * PAGE, at) != count * PAGE)
			return IO_ERROR;
		for (int i = 0; i < count; i++)
			if (memcmp(in + i * PAGE, pieces[i].iov_base, PAGE))
				return WRONG_DATA;
	}
	return GOOD;
}

int main(int argc, char **argv)
{
	int status, worst = GOOD;

	for (int i = 0; argc == 4 && i < WORKERS; i++)
		if (!fork())
			return work(argv[1], i, atol(argv[2]), atoi(argv[3]));
	while (wait(&status) > 0) {
		status = WIFEXITED(status) ? WEXITSTATUS(status) : WRONG_DATA;
		worst = status > worst ? status : worst;
	}
	return argc == 4 ? worst : WRONG_DATA;
}
