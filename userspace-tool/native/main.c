// SPDX-License-Identifier: GPL-2.0-only
/* The program that scripts/native builds, and whose usage it gives. */
#include <err.h>
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "bench_shared.h"
#include "host.h"
#include "output.h"

/* WARN and BUG are ud2, and end the run like any fault. */
static void on_fault(int signal, siginfo_t *info, void *context)
{
	char why[128];

	snprintf(why, sizeof(why), "signal %d at %#llx (see addr2line), address %p", signal,
		 ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP], info->si_addr);
	host_die(why);
}

static void make_room_for_a_kernel(void)
{
	const struct sigaction action = { .sa_sigaction = on_fault, .sa_flags = SA_SIGINFO };

	sigaction(SIGILL, &action, NULL);
	sigaction(SIGSEGV, &action, NULL);
	/* It patches its own code. */
	if (mprotect(__executable_start, etext - __executable_start,
		     PROT_READ | PROT_WRITE | PROT_EXEC))
		err(2, "cannot make the code writable");
}

static void load_trace(const char *path, char **ops, size_t *size)
{
	FILE *file = fopen(path, "r"), *packed = open_memstream(ops, size);
	struct trace *trace = file ? trace_open(file, NULL, NULL) : NULL;
	unsigned long line;

	if (!trace || !packed)
		err(2, "%s", path);
	if (!bench_pack(trace, packed)) {
		const char *cause = trace_error(trace, &line);

		errx(2, "%s:%lu: %s", path, line, cause);
	}
	if (fclose(packed))
		err(2, "%s", path);
	if (!*size)
		errx(2, "%s holds nothing to replay", path);
	trace_close(trace);
	fclose(file);
}

int main(int argc, char **argv)
{
	char *words, *ops = NULL;
	size_t length, size = 0;
	FILE *line = open_memstream(&words, &length);
	const char *culprit;
	int error;

	for (int i = 1; line && i < argc; i++) {
		if (!strcmp(argv[i], "--json"))
			output_open(true);
		else if (!strcmp(argv[i], "--trace") && i + 1 < argc)
			load_trace(argv[++i], &ops, &size);
		else
			fprintf(line, "%s ", argv[i]);
	}
	if (!line || fclose(line))
		err(2, "cannot keep the arguments");
	make_room_for_a_kernel();
	error = -native_start(words, ops, size, &culprit);
	if (error)
		errx(2, "%s: %s", culprit, bench_race_error(error));
	output_close();
	return 0;
}
