// SPDX-License-Identifier: GPL-2.0-only
/* Uses the example driver as a program would. usage: edu-check [PCI-ADDRESS-TO-REBIND] */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* The most that the driver moves at once. */
#define MAX_COUNT	4095
#define DRIVER		"/sys/bus/pci/drivers/buddy-edu/"

static void expect(const char *name, bool holds)
{
	printf("%s edu/%s\n", holds ? "ok" : "not ok", name);
	fflush(stdout);
}

static bool tell_driver(const char *file, const char *address)
{
	int fd = open(file, O_WRONLY);
	bool done = write(fd, address, strlen(address)) > 0;

	close(fd);
	return done;
}

static char *map(int fd, size_t size, int flags, off_t offset)
{
	return mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, offset);
}

static bool refused(const void *mapping, int error)
{
	return mapping == MAP_FAILED && errno == error;
}

static bool round_trip(int fd, const char *buffer, char *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		data[i] = rand();
	return write(fd, data, size) == (ssize_t)size && !memcmp(buffer, data, size);
}

static bool is_zeroed(const char *buffer, size_t size)
{
	return !buffer[0] && !memcmp(buffer, buffer + 1, size - 1);
}

int main(int argc, char **argv)
{
	const size_t page = sysconf(_SC_PAGESIZE);
	int fd = open("/dev/buddy-edu", O_RDWR), status;
	char *buffer = map(fd, page, MAP_SHARED, 0), *fresh, data[MAX_COUNT];

	if (buffer == MAP_FAILED) {
		perror("/dev/buddy-edu");
		return 1;
	}
	expect("mapping_starts_zeroed", is_zeroed(buffer, page));
	expect("short_round_trip", round_trip(fd, buffer, data, 77) && !buffer[77]);
	expect("full_round_trip", round_trip(fd, buffer, data, MAX_COUNT));
	expect("no_mapping_past_the_block", refused(map(fd, 2 * page, MAP_SHARED, 0), ENXIO) &&
	       refused(map(fd, page, MAP_SHARED, page), ENXIO));
	expect("no_private_mapping", refused(map(fd, page, MAP_PRIVATE, 0), EINVAL));

	if (!fork())
		_exit(!!memcmp(buffer, data, MAX_COUNT));
	expect("child_shares_the_mapping", wait(&status) > 0 && !status);
	if (argc < 2)
		return 0;

	/* The driver frees the block and lets go of the pool, while it is still mapped here. */
	expect("rebind_while_mapped",
	       tell_driver(DRIVER "unbind", argv[1]) && tell_driver(DRIVER "bind", argv[1]));
	fresh = map(fd, page, MAP_SHARED, 0);
	expect("new_block_shows_nothing_stale", fresh != MAP_FAILED && is_zeroed(fresh, page));
	expect("old_mapping_is_not_reused", !memcmp(buffer, data, MAX_COUNT));
	expect("round_trip_after_rebind", fresh != MAP_FAILED && round_trip(fd, fresh, data, 1000));
	return 0;
}
