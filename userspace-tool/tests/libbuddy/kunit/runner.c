// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs each test in a process of its own, and prints "ok", "not ok" or "skip".
 * What a test wrote to standard error is shown only if it failed.
 *
 * usage: PROGRAM [PART-OF-A-NAME]
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "test.h"

#define TIMEOUT_SECONDS	300

struct held {
	struct held *next;
	max_align_t bytes[];
};

static struct kunit_suite *suites, **last_suite = &suites;
static struct held *held;
static jmp_buf stopped;

void kunit_add(struct kunit_suite *suite)
{
	*last_suite = suite;
	last_suite = &suite->next;
}

void *kunit_kzalloc(struct kunit *test, size_t size, unsigned int gfp)
{
	struct held *new = calloc(1, sizeof(*new) + size);

	if (!new)
		return NULL;
	new->next = held;
	held = new;
	return new->bytes;
}

void kunit_note(struct kunit *test, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
}

void kunit_stop(struct kunit *test, enum kunit_status status)
{
	if (test->status != KUNIT_FAILURE)
		test->status = status;
	longjmp(stopped, 1);
}

void kunit_judge(struct kunit *test, bool fatal, bool holds, const char *file, int line,
		 const char *claim, const char *format, ...)
{
	va_list args;

	if (holds)
		return;
	test->status = KUNIT_FAILURE;
	fprintf(stderr, "%s:%d: expected %s ", file, line, claim);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	if (fatal)
		kunit_stop(test, KUNIT_FAILURE);
}

static _Noreturn void run_here(const struct kunit_suite *suite, const struct kunit_case *one,
			       const void *param)
{
	static struct kunit test;

	alarm(TIMEOUT_SECONDS);
	test.param_value = param;
	if (!setjmp(stopped)) {
		KUNIT_ASSERT_FALSE(&test, suite->init && suite->init(&test));
		one->run(&test);
	}
	if (suite->exit && !setjmp(stopped))
		suite->exit(&test);
	exit(test.status);
}

static bool passes(const struct kunit_suite *suite, const struct kunit_case *one,
		   const void *param, const char *name)
{
	int log = memfd_create("log", 0), status = -1;
	char text[4096];
	ssize_t length;
	bool skipped;

	fflush(stdout);
	if (!fork()) {
		dup2(log, STDERR_FILENO);
		run_here(suite, one, param);
	}
	wait(&status);
	skipped = status == W_EXITCODE(KUNIT_SKIPPED, 0);
	printf("%s %s\n", skipped ? "skip" : status ? "not ok" : "ok", name);
	lseek(log, 0, SEEK_SET);
	while (status && !skipped && (length = read(log, text, sizeof(text))) > 0)
		fwrite(text, 1, length, stdout);
	close(log);
	return skipped || !status;
}

static int count_failures(const struct kunit_suite *suite, const struct kunit_case *one,
			  const char *wanted)
{
	char description[KUNIT_PARAM_DESC_SIZE] = "", name[2 * KUNIT_PARAM_DESC_SIZE];
	const void *param = NULL;
	int failures = 0;

	do {
		param = one->next_param ? one->next_param(param, description) : NULL;
		snprintf(name, sizeof(name), "%s.%s%s%s", suite->name, one->name, param ? ": " : "",
			 description);
		if ((param || !one->next_param) && strstr(name, wanted))
			failures += !passes(suite, one, param, name);
	} while (param);
	return failures;
}

int main(int argc, char **argv)
{
	int failures = 0;

	for (const struct kunit_suite *suite = suites; suite; suite = suite->next)
		for (const struct kunit_case *one = suite->test_cases; one->run; one++)
			failures += count_failures(suite, one, argc > 1 ? argv[1] : "");
	return !!failures;
}
