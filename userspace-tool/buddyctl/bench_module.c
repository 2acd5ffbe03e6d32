// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench_module.h"
#include "bench_shared.h"
#include "cli.h"
#include "debugfs.h"

/* The module's own buffer is smaller. */
#define MAX_ANSWER	(32 << 10)

static int open_bench_file(const char *name, int flags)
{
	char *mount, *path;
	int fd;

	/* This gives the advice that applies to all of debugfs. */
	close(debugfs_open("stats", O_RDONLY));
	mount = must(find_mount("debugfs"));
	if (asprintf(&path, "%s/buddy_bench/%s", mount, name) < 0)
		must(NULL);
	fd = open(path, flags);
	if (fd < 0 && errno == ENOENT)
		die("the benchmark is not loaded: run 'insmod buddy_bench.ko', or 'make bench'");
	if (fd < 0)
		die("%s: %s", path, strerror(errno));
	free(path);
	free(mount);
	return fd;
}

void bench_load_trace(const char *path)
{
	struct trace *trace = must(trace_open(open_input(path), NULL, NULL));
	int fd = open_bench_file("trace", O_WRONLY);
	unsigned long line;
	char *bytes;
	size_t size;
	FILE *ops = must(open_memstream(&bytes, &size));

	if (!bench_pack(trace, ops)) {
		const char *cause = trace_error(trace, &line);

		die("%s:%lu: %s", input_name(path), line, cause);
	}
	if (fclose(ops) || write(fd, bytes, size) != (ssize_t)size)
		die("cannot hand %s to the kernel: %s", input_name(path), strerror(errno));
	free(bytes);
	close(fd);
	trace_close(trace);
}

int bench_ask(const char *line, char **text)
{
	int fd = open_bench_file("run", O_RDWR);
	int error = write(fd, line, strlen(line)) < 0 ? errno : 0;

	*text = must(calloc(1, MAX_ANSWER + 1));
	if (read(fd, *text, MAX_ANSWER) < 0)
		die("the benchmark gave no result: %s", strerror(errno));
	close(fd);
	return error;
}
