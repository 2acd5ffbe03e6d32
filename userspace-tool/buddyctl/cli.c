// SPDX-License-Identifier: GPL-2.0-only
/* Messages, progress, and the files that the user names. */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

#include "cli.h"

#define PROGRESS_SECONDS 0.25

void (*before_message)(void);
static bool progress_shown;

double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

void progress(const char *format, ...)
{
	static double last;
	const double now = seconds_now();
	va_list args;

	if (!last)
		last = now;
	if (now - last < PROGRESS_SECONDS || !isatty(STDERR_FILENO))
		return;
	last = now;
	progress_shown = true;
	fputc('\r', stderr);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputs("\033[K", stderr);
}

void progress_clear(void)
{
	if (progress_shown)
		fputs("\r\033[K", stderr);
	progress_shown = false;
}

/* Messages quote their input, which must not be able to drive the terminal. */
static void put_escaped(const char *text)
{
	while (*text) {
		wchar_t wide;
		int length = mbtowc(&wide, text, MB_CUR_MAX);

		if (length > 0 && iswprint(wide))
			text += fwrite(text, 1, length, stderr) ?: 1;
		else
			fprintf(stderr, "\\x%02x", (unsigned char)*text++);
	}
}

static __printf(3, 0) void vsay(const char *who, unsigned long line, const char *format,
				va_list args)
{
	char message[1024];

	vsnprintf(message, sizeof(message), format, args);
	if (before_message)
		before_message();
	fflush(stdout);
	progress_clear();
	put_escaped(who);
	fprintf(stderr, line ? ":%lu: " : ": ", line);
	put_escaped(message);
	fputc('\n', stderr);
}

void say(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsay("buddyctl", 0, format, args);
	va_end(args);
}

void say_at(const char *file, unsigned long line, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsay(file, line, format, args);
	va_end(args);
}

void die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsay("buddyctl", 0, format, args);
	va_end(args);
	exit(STATUS_ERROR);
}

void *must(void *pointer)
{
	if (!pointer)
		die("out of memory");
	return pointer;
}

const char *input_name(const char *path)
{
	return strcmp(path, "-") ? path : "<stdin>";
}

FILE *open_input(const char *path)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;

	if (!file)
		die("cannot read %s: %s", path, strerror(errno));
	return file;
}

FILE *open_output(const char *path)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "we") : stdout;

	if (!file)
		die("cannot write %s: %s", path, strerror(errno));
	return file;
}

void close_output(FILE *file, const char *path)
{
	if (fflush(file) || ferror(file) || (file != stdout && fclose(file)))
		die("cannot write %s: %s", file == stdout ? "the output" : path, strerror(errno));
}
