// SPDX-License-Identifier: GPL-2.0-only
/* record: streams the kernel's kmem events from a tracefs instance while a command runs. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "commands.h"
#include "debugfs.h"
#include "table.h"
#include "trace.h"

#define USUAL_MOUNT	"/sys/kernel/tracing"
/* For each CPU: room for over 100,000 events, which arise faster than they can be printed. */
#define DEFAULT_BUFFER	(8 << 20)
#define POLL_MS		50
/* In an event's common_flags. */
#define FLAG_HARDIRQ	0x08
#define FLAG_SOFTIRQ	0x10

static const char *const kmem_events[] = {
	"kmalloc", "kfree", "kmem_cache_alloc", "kmem_cache_free", "mm_page_alloc", "mm_page_free",
};

struct recording {
	FILE *out;
	char text[1 << 16];	/* read, but not yet a whole line */
	size_t length;
	uint64_t secrets[2];
	uint64_t events, lost;
};

/* Global for the sake of the exit and signal handlers. */
static struct {
	char path[PATH_MAX / 2];
	int pipe;
} instance = { .pipe = -1 };

static atomic_int caught;

static void catch_signal(int number)
{
	caught = number;
}

/* The kernel keeps an instance while one of its files is open. */
static void remove_instance(void)
{
	if (instance.pipe >= 0)
		close(instance.pipe);
	if (rmdir(instance.path))
		say("cannot remove %s: %s", instance.path, strerror(errno));
}

static int open_setting(const char *name, int flags)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", instance.path, name);
	return open(path, flags | O_CLOEXEC);
}

static bool try_set(const char *name, const char *value)
{
	const int fd = open_setting(name, O_WRONLY);
	bool done;

	if (fd < 0)
		return false;
	done = write(fd, value, strlen(value)) >= 0;
	close(fd);
	return done;
}

static void set(const char *name, const char *value)
{
	if (!try_set(name, value))
		die("cannot write the tracer's %s: %s", name, strerror(errno));
}

static void make_instance(void)
{
	char *dir = find_mount("tracefs");

	if (geteuid())
		die("only root may trace the kernel; run this with sudo");
	if (!dir && mount("tracefs", USUAL_MOUNT, "tracefs", 0, NULL))
		die("cannot mount tracefs: %s; the kernel needs CONFIG_FTRACE", strerror(errno));
	snprintf(instance.path, sizeof(instance.path), "%s/instances/buddyctl-%d",
		 dir ?: USUAL_MOUNT, getpid());
	free(dir);
	if (mkdir(instance.path, 0700))
		die("cannot make a tracefs instance: %s",
		    kernel_locked_down() ? "the kernel is locked down" : strerror(errno));
	atexit(remove_instance);
}

static void configure(uint64_t buffer)
{
	char name[64], value[64];

	set("tracing_on", "0");
	snprintf(value, sizeof(value), "%" PRIu64, div_round_up(buffer, 1024));
	set("buffer_size_kb", value);
	/* An allocation and its free on another CPU must come out in order. */
	set("trace_clock", "mono");
	/* Hashed pointers collide, and are missing early after boot; disguise() does that job. */
	try_set("options/hash-ptr", "0");

	/* An interrupt that lands on us is not our doing, and RCU frees much from there. */
	snprintf(value, sizeof(value), "common_pid != %d || common_flags & %d", getpid(),
		 FLAG_HARDIRQ | FLAG_SOFTIRQ);
	for (size_t i = 0; i < ARRAY_SIZE(kmem_events); i++) {
		snprintf(name, sizeof(name), "events/kmem/%s/filter", kmem_events[i]);
		set(name, value);
		snprintf(name, sizeof(name), "events/kmem/%s/enable", kmem_events[i]);
		set(name, "1");
	}
	instance.pipe = open_setting("trace_pipe", O_RDONLY | O_NONBLOCK);
	if (instance.pipe < 0)
		die("cannot open trace_pipe: %s", strerror(errno));
}

/* Recordings get passed around, so shift addresses by a secret. They stay distinct. */
static void disguise(char *line, const char *field, uint64_t secret)
{
	while ((line = strstr(line, field))) {
		char *digits = line + strlen(field);
		uint64_t address = strtoull(digits, &line, 16);

		if (!address)
			continue;
		address += secret;
		for (char *digit = line; digit > digits; address >>= 4)
			*--digit = "0123456789abcdef"[address & 15];
	}
}

static void copy_line(struct recording *recording, char *line)
{
	uint64_t lost;

	if (!strncmp(line, "CPU:", 4) && strstr(line, "[LOST"))
		recording->lost += sscanf(line, "CPU:%*u [LOST %" SCNu64, &lost) == 1 ? lost : 1;
	else
		recording->events++;
	disguise(line, " ptr=", recording->secrets[0]);
	disguise(line, " page=", recording->secrets[1]);
	fputs(line, recording->out);
	fputc('\n', recording->out);
}

/* Returns false if there was nothing to copy. */
static bool copy_some(struct recording *recording)
{
	char *line = recording->text, *end;
	const ssize_t got = read(instance.pipe, line + recording->length,
				 sizeof(recording->text) - recording->length);

	if (got < 0 && errno != EAGAIN && errno != EINTR)
		die("cannot read trace_pipe: %s", strerror(errno));
	if (got <= 0)
		return false;

	recording->length += got;
	while ((end = memchr(line, '\n', recording->length))) {
		*end++ = '\0';
		copy_line(recording, line);
		recording->length -= end - line;
		line = end;
	}
	memmove(recording->text, line, recording->length);
	progress("record: %s events", COUNT(recording->events));
	return true;
}

static pid_t spawn(char *const *argv, bool trace_on_stdout)
{
	posix_spawn_file_actions_t actions;
	pid_t child;
	int error;

	posix_spawn_file_actions_init(&actions);
	if (trace_on_stdout)
		posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
	error = posix_spawnp(&child, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (error)
		die("cannot run %s: %s", argv[0], strerror(error));
	return child;
}

/* Copies until the command ends, and returns its wait status; or until a signal comes. */
static int follow(struct recording *recording, pid_t child)
{
	int status = 0;

	while (!waitpid(child, &status, WNOHANG)) {
		if (caught || ferror(recording->out)) {
			kill(child, SIGTERM);
			break;
		}
		if (!copy_some(recording))
			poll(NULL, 0, POLL_MS);
	}
	set("tracing_on", "0");
	while (!ferror(recording->out) && copy_some(recording))
		;
	return status;
}

static enum status run_record(const struct args *args)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGTERM };
	const struct sigaction action = { .sa_handler = catch_signal };
	const uint64_t buffer = args_size(args, "buffer", DEFAULT_BUFFER);
	const char *path = args_get(args, "output") ?: "-";
	const long page_size = sysconf(_SC_PAGESIZE);
	struct recording recording = {};
	int status;

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &action, NULL);
	if (getrandom(recording.secrets, sizeof(recording.secrets), 0) < 0)
		die("cannot get random numbers: %s", strerror(errno));
	make_instance();
	configure(buffer);
	recording.out = open_output(path);
	if (page_size != TRACE_USUAL_PAGE_SIZE)
		fprintf(recording.out, "# %s %ld\n", TRACE_PAGE_SIZE_KEY, page_size);

	set("tracing_on", "1");
	status = follow(&recording, spawn(args->operands, recording.out == stdout));
	close_output(recording.out, path);

	say("recorded %s events, %s lost%s", COUNT(recording.events), COUNT(recording.lost),
	    recording.lost ? "; try a larger --buffer" : "");
	if (caught)
		say("stopped early: %s", strsignal(caught));
	else if (WIFSIGNALED(status))
		say("%s was killed: %s", args->operands[0], strsignal(WTERMSIG(status)));
	else if (status)
		say("%s exited with status %d", args->operands[0], WEXITSTATUS(status));
	return caught || status ? STATUS_FAILED : STATUS_OK;
}

const struct command record_command = {
	.name = "record",
	.operands = "-- COMMAND [ARG...]",
	.summary = "Record the kernel's own allocations while a command runs",
	.min_operands = 1,
	.max_operands = -1,
	.flags = {
		{ "output", "FILE", "write the trace here, not to standard output", 'o' },
		{ .name = "buffer", .value = "SIZE", .help = "trace buffer for each CPU (8M)" },
	},
	.run = run_record,
};
