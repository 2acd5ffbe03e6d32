// SPDX-License-Identifier: GPL-2.0-only
/* Files of other memory tools, which we do not read but can name. */
#include <fnmatch.h>
#include <string.h>

#include "trace_format.h"

#define MAX_SIGNATURE	4

/* The first words of a line, as patterns. "X" is hexadecimal with no 0x; "" ends the line. */
static const struct {
	const char *format;
	const char *words[MAX_SIGNATURE + 2];
} signatures[] = {
	{ "heaptrack's data", { "v", "X", "X", "" } },
	{ "heaptrack's data", { "v", "X", "" } },
	{ "heaptrack's data", { "+", "X", "X", "X", "" } },
	{ "heaptrack's data", { "t", "X", "X", "" } },
	{ "a report of heaptrack_print", { "MOST", "CALLS", "TO", "ALLOCATION" } },
	{ "a profile of Valgrind's Massif", { "time_unit:" } },
	{ "Valgrind's log", { "[-=][-=][0-9]*[-=][-=]" } },
	{ "ltrace's output", { "*alloc([0-9]*" } },
	{ "ltrace's output", { "[0-9]*", "*alloc([0-9]*" } },
	{ "strace's output", { "execve(*" } },
	{ "strace's output", { "[0-9]*", "execve(*" } },
	{ "a heap profile of jemalloc", { "heap_v2/*" } },
	{ "a heap profile of gperftools", { "heap", "profile:" } },
	{ "a dump of page_owner", { "Page", "allocated", "via" } },
	{ "a report of kmemleak", { "unreferenced", "object" } },
	{ "a copy of slabinfo", { "slabinfo", "-", "version:" } },
	{ "JSON", { "[[{]" } },
	{ "JSON", { "[[{][\"{]*" } },
	{ "a script for 'buddyctl run'", { "pool", "*=*" } },
};

static bool matches(char *const *word, const char *const *pattern)
{
	for (; *word && *pattern; word++, pattern++)
		if (strcmp(*pattern, "X") ? fnmatch(*pattern, *word, 0) :
					    (*word)[strspn(*word, "0123456789abcdef")])
			return false;
	return !*pattern || !**pattern;
}

const char *trace_foreign_format(const struct trace *trace)
{
	for (size_t i = 0; i < ARRAY_SIZE(signatures); i++)
		if (matches(trace->words, signatures[i].words))
			return signatures[i].format;
	return NULL;
}
