// SPDX-License-Identifier: GPL-2.0-only
/* How the kernel and each tool say that events were lost. Anything may stand before that. */
#include <fnmatch.h>
#include <string.h>

#include "trace_format.h"

#define MAX_PHRASE	4

/* "N" is the count, with any brackets round it. "N/M" says that N of M are left. */
static const char *const phrases[][MAX_PHRASE + 1] = {
	{ "CPU:*", "\\[LOST", "N", "EVENTS]" },		/* tracefs */
	{ "CPU:*", "\\[LOST", "EVENTS]" },
	{ "entries-in-buffer/entries-written:", "N/M" },
	{ "latency:", "*", "us,", "N/M" },
	{ "CPU:*", "N", "EVENTS", "DROPPED]" },		/* trace-cmd */
	{ "CPU:*", "\\[EVENTS", "DROPPED]" },
	{ "overrun:", "N" },
	{ "dropped", "events:", "N" },
	{ "PERF_RECORD_LOST*", "lost", "N" },		/* perf */
	{ "LOST", "N", "events!" },
	{ "lost", "N", "chunks!" },
	{ "N", "printk", "messages", "dropped" },	/* the kernel's log */
	{ "/dev/kmsg", "buffer", "overrun," },
};

static bool read_count(const char **text, uint64_t *count)
{
	char digits[24];
	size_t length;

	*text += strspn(*text, "[#/");
	length = strspn(*text, "0123456789");
	snprintf(digits, sizeof(digits), "%.*s", (int)length, *text);
	*text += length;
	return length && trace_number(digits, 10, count);
}

static bool matches(const char *pattern, const char *word, uint64_t *count)
{
	uint64_t left, written;

	if (!strcmp(pattern, "N"))
		return read_count(&word, count) && !*word;
	if (strcmp(pattern, "N/M"))
		return !fnmatch(pattern, word, FNM_CASEFOLD);
	if (!read_count(&word, &left) || *word != '/' || !read_count(&word, &written))
		return false;
	*count = written > left ? written - left : 0;
	return true;
}

static bool says(char *const *word, const char *const *phrase, uint64_t *count)
{
	for (*count = 1; *phrase && *word && matches(*phrase, *word, count); word++)
		phrase++;
	return !*phrase;
}

bool trace_tells_of_loss(const struct trace *trace, uint64_t *count)
{
	for (char *const *word = trace->words; *word; word++)
		for (size_t i = 0; i < ARRAY_SIZE(phrases); i++)
			if (says(word, phrases[i], count))
				return true;
	return false;
}

/* tracefs marks where a CPU's events begin only if some were overwritten. */
bool trace_tells_of_overwriting(const struct trace *trace)
{
	static const char *const phrase[] = { "#####", "CPU", "N", "buffer", "started", NULL };
	uint64_t cpu;

	return says(trace->words, phrase, &cpu);
}
