// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fails each kernel allocation of one system call in turn, until the call gets
 * through with none failed. A shell cannot: its own allocations would count.
 *
 *	fail-nth load MODULE PARAMETERS [STRIDE]
 *	fail-nth script SETUP LINES	LINES is the write under test
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define FOLDER "/sys/kernel/debug/buddy"

static int counter;

static int must_open(const char *path, int flags)
{
	const int fd = open(path, flags);

	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

static void arm(unsigned int nth)
{
	char text[16];

	if (write(counter, text, sprintf(text, "%u", nth)) < 0)
		err(1, "fail-nth");
}

/* Returns how far off the failure still was: 0 if it was injected. */
static unsigned int disarm(void)
{
	char text[16] = "";

	if (pread(counter, text, sizeof(text) - 1, 0) < 0)
		err(1, "fail-nth");
	arm(0);
	return atoi(text);
}

/*
 * The allocations before the module's own code runs. They are not failed, because
 * the kernel itself warns when it cannot register a module's tracepoints.
 */
static unsigned int count_loaders(const char *module)
{
	const int fd = must_open(module, O_RDONLY);
	const unsigned int never = 1000000;

	arm(never);
	if (!syscall(SYS_finit_module, fd, "pool_size=none", 0))
		errx(1, "a malformed size was accepted");
	close(fd);
	return never - disarm();
}

static bool try_load(unsigned int nth, const char *module, const char *parameters, bool *refused)
{
	const int fd = must_open(module, O_RDONLY);
	bool injected;

	arm(nth);
	*refused = syscall(SYS_finit_module, fd, parameters, 0);
	injected = !disarm();
	close(fd);

	if (!*refused && syscall(SYS_delete_module, "buddy", O_NONBLOCK))
		err(1, "allocation %u: unloading", nth);
	if (!access(FOLDER, F_OK))
		errx(1, "allocation %u: the debugfs folder is left behind", nth);
	return injected;
}

static bool try_script(unsigned int nth, const char *setup, const char *lines, bool *refused)
{
	const int fd = must_open(FOLDER "/control", O_RDWR);
	char results[8192] = "";
	bool injected;

	if (dprintf(fd, "%s\n", setup) < 0)
		err(1, "%s", setup);
	arm(nth);
	*refused = write(fd, lines, strlen(lines)) < 0;
	injected = !disarm();

	if (read(fd, results, sizeof(results) - 1) < 0)
		err(1, "allocation %u: reading", nth);
	if (strstr(results, "failed: "))
		errx(1, "allocation %u: %s", nth, results);
	*refused |= !!strstr(results, "error=");
	/* With no setup, the script may be on the default pool, which it has not touched. */
	if (*setup && dprintf(fd, "\ncheck\n") < 0)
		err(1, "allocation %u: the check after %s", nth, results);
	close(fd);
	return injected;
}

int main(int argc, char **argv)
{
	unsigned int nth = 1, injections = 0, refusals = 0;
	const int stride = argc > 4 ? atoi(argv[4]) : 1;
	const bool loading = argc > 1 && !strcmp(argv[1], "load");
	bool refused;

	if (argc < 4 || stride < 1)
		errx(2, "usage: fail-nth load MODULE PARAMETERS [STRIDE] | script SETUP LINES");
	counter = must_open("/proc/thread-self/fail-nth", O_RDWR);
	if (loading)
		nth += count_loaders(argv[2]);
	for (; (loading ? try_load : try_script)(nth, argv[2], argv[3], &refused); nth += stride) {
		injections++;
		refusals += refused;
	}
	if (refused)
		errx(1, "refused with no failure injected");
	printf("injected=%u refused=%u\n", injections, refusals);
	return 0;
}
