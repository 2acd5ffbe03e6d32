// SPDX-License-Identifier: GPL-2.0-only
/*
 * Run a command while half of the machine's memory is free, but in small pieces
 * between pages that the kernel could move.
 *
 * usage: fragment COMMAND [ARG...]
 */
#define _FILE_OFFSET_BITS 64

#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#define PIECE	((off_t)256 << 10)
#define MARGIN	((off_t)96 << 20)

/* Earlier fragmentation raises the zones' watermarks, below which the OOM killer runs. */
static off_t watermark_boost(void)
{
	FILE *zones = fopen("/proc/zoneinfo", "r");
	off_t total = 0;
	char line[256];
	long pages;

	while (zones && fgets(line, sizeof(line), zones))
		if (sscanf(line, " boost %ld", &pages) == 1)
			total += pages;
	return total * sysconf(_SC_PAGESIZE);
}

int main(int argc, char **argv)
{
	int fd = memfd_create("ballast", 0);
	struct sysinfo info;
	off_t size;

	if (argc < 2 || fd < 0 || sysinfo(&info))
		errx(2, "usage: fragment COMMAND [ARG...]");
	size = (off_t)info.freeram * info.mem_unit - MARGIN - watermark_boost();
	if (fallocate(fd, 0, 0, size))
		err(2, "cannot fill the memory");
	for (off_t at = 0; at < size; at += 2 * PIECE)
		if (fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, at, PIECE))
			err(2, "cannot punch a hole");
	execvp(argv[1], argv + 1);
	err(2, "%s", argv[1]);
}
