// SPDX-License-Identifier: GPL-2.0-only
/* Uses /proc/mapper. usage: use-mapping NAME [DISK]; with a disk, it must have ordinary pages. */
#include <errno.h>
#include <fcntl.h>
#include <linux/io_uring.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define SIZE	(256 << 10)
#define PART	(64 << 10)

static const char *name;

static void expect(const char *what, bool holds)
{
	printf("%s %s: %s\n", holds ? "ok" : "not ok", name, what);
}

static bool has_live_blocks(int count)
{
	char command[96];

	sprintf(command, "grep -q '^live  *%d$' /sys/kernel/debug/buddy/pools/mapper/stats", count);
	return !system(command);
}

static bool comes_to_live_blocks(int count)
{
	for (int tries = 0; tries < 300 && !has_live_blocks(count); tries++)
		usleep(50000);
	return has_live_blocks(count);
}

/* Returns 0 or the error. A pin that spins ends with the process, at the alarm. */
static int pin_for_long(const char *block)
{
	int fd = open("/sys/module/mapper/parameters/pin", O_WRONLY), error;

	alarm(30);
	error = dprintf(fd, "%p", block) < 0 ? errno : 0;
	alarm(0);
	close(fd);
	return error;
}

/* Across the boundary of two pages, in a mapping that starts inside the block. */
static bool debugger_has_access(int fd, char *block)
{
	char *part = mmap(NULL, 2 * PART, PROT_READ | PROT_WRITE, MAP_SHARED, fd, PART), seen[4];
	off64_t at = (size_t)part + PART - 2;
	int mem = open("/proc/self/mem", O_RDWR);

	return pwrite64(mem, "poke", 4, at) == 4 && pread64(mem, seen, 4, at) == 4 &&
	       !memcmp(seen, "poke", 4) && block[2 * PART - 2] == 'p' && block[2 * PART] == 'k' &&
	       !mprotect(part, 2 * PART, PROT_READ) && pwrite64(mem, "poke", 4, at) < 0 &&
	       !munmap(part, 2 * PART);
}

static void use_pages(int fd, char *block, const char *device)
{
	int disk = open(device, O_RDWR | O_DIRECT), ends[2], error;
	int ring = syscall(SYS_io_uring_setup, 4, &(struct io_uring_params){});
	struct iovec part = { block, 4096 };
	char seen[6];

	memset(block, 'x', PART);
	expect("direct I/O", pwrite(disk, block, PART, 0) == PART &&
	       pread(disk, block + PART, PART, 0) == PART && !memcmp(block, block + PART, PART));
	error = syscall(SYS_io_uring_register, ring, IORING_REGISTER_BUFFERS, &part, 1) ? errno : 0;
	if (error == EOPNOTSUPP)
		printf("skip %s: io_uring's buffers: it takes no driver's mapping here\n", name);
	else
		expect("io_uring's buffers", !error);
	expect("vmsplice", !pipe(ends) && vmsplice(ends[1], &part, 1, 0) == 4096);

	expect("a pinned block outlives its free and its mapping",
	       write(fd, "", 1) == 1 && !munmap(block, SIZE) && !close(ring) && !sleep(1) &&
	       has_live_blocks(2) && read(ends[0], seen, 6) == 6 && !memcmp(seen, "xxxxxx", 6));
	expect("it goes with the last pin",
	       !close(ends[0]) && !close(ends[1]) && comes_to_live_blocks(1));
}

int main(int argc, char **argv)
{
	int fd = open("/proc/mapper", O_RDWR);
	char *block = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0), *end, seen[4];

	if (block == MAP_FAILED) {
		perror("/proc/mapper");
		return 1;
	}
	name = argv[1];
	expect("it starts zeroed", !block[0] && !block[SIZE - 1]);
	memcpy(block + SIZE - 4, "last", 4);
	end = mmap(NULL, PART, PROT_READ, MAP_SHARED, fd, SIZE - PART);
	expect("the driver and a second mapping see a write",
	       read(fd, seen, 4) == 4 && !memcmp(seen, "last", 4) && end != MAP_FAILED &&
	       !memcmp(end + PART - 4, "last", 4) && !munmap(end, PART));
	expect("a refusal is logged",
	       mmap(NULL, PART, PROT_READ, MAP_SHARED, fd, SIZE) == MAP_FAILED &&
		       !system("dmesg -c | grep -q 'cannot map a block: the mapping runs past'"));
	expect("a debugger reads and writes it", debugger_has_access(fd, block));
	expect(argc > 2 ? "a long-term pin succeeds" : "a long-term pin fails at once",
	       pin_for_long(block) == (argc > 2 ? 0 : EFAULT));
	if (argc > 2)
		use_pages(fd, block, argv[2]);
	return 0;
}
