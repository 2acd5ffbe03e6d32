// SPDX-License-Identifier: GPL-2.0-only
/* Runs a command while a file is mapped, and closed. usage: while-mapped FILE COMMAND */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	int fd = argc == 3 ? open(argv[1], O_RDWR) : -1, status;
	char *page = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (page == MAP_FAILED) {
		perror("while-mapped");
		return 2;
	}
	close(fd);
	*page = 7;
	status = system(argv[2]);
	return status || *page != 7 || munmap(page, 1);
}
