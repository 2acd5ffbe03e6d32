// SPDX-License-Identifier: GPL-2.0-only
/* "selftest": short scripts with known results, for kernels that have no KUnit. */
#include <linux/sched/signal.h>
#include <linux/string.h>

#include "debugfs/script/command.h"

/* Sizes are multiples of 64 KiB, or within one page, so that any page size gives these results. */
static const struct selftest {
	const char *name;
	const char *script;
} selftests[] = {
	{ "split and merge",
	  "pool size=512K percpu=off\n"
	  "block a 64K => offset=0\n"
	  "block b 128K => offset=128K\n"
	  "block c 64K => offset=64K\n"
	  "free a\nfree b\n"
	  "stats => free=448K largest_free=256K\n"
	  "free c\n"
	  "stats => largest_free=512K\n" },
	{ "policies",
	  "pool size=512K percpu=off\n"
	  "block a 256K\nblock b 128K\nblock c 64K\nfree a\n"
	  "block best 64K => offset=448K\n"
	  "free best\npolicy first\n"
	  "block first 64K => offset=0\n" },
	{ "exhaustion",
	  "pool size=192K\n"
	  "block a 128K => size=128K\n"
	  "alloc b 100\n"
	  "block c 64K => error=no-memory\n"
	  "free b\n"
	  "block c 64K => size=64K\n" },
	{ "heap",
	  "pool size=1M\n"
	  "alloc a 120 zero => size=128\n"
	  "alloc b 100 align=256 => size=256\n"
	  "realloc a 50 => moved=0\n"
	  "realloc a 3000 zero => moved=1\n"
	  "alloc c 0xffffffff count=0xffffffff => error=no-memory\n"
	  "stats => requested=3100 live=2\n" },
	{ "realloc in place",
	  "pool size=512K percpu=off\n"
	  "alloc a 64K\n"
	  "realloc a 192K => moved=0 size=192K\n"
	  "realloc a 128K => moved=0\n"
	  "stats => used=128K\n" },
	{ "caches",
	  "pool size=1M\n"
	  "cache c 200 ctor limit=100\n"
	  "bulk o c 100 => count=100\n"
	  "object extra c => error=no-memory\n"
	  "free_bulk o c 100\n"
	  "object extra c => size=200\n" },
	{ "misuse",
	  "pool size=1M\n"
	  "cache c 64\ncache d 64\nobject a c\n"
	  "free a offset=8 => error=invalid-free\n"
	  "free a cache=d => error=invalid-free\n"
	  "free a\n"
	  "free a => error=double-free\n"
	  "stats => double_frees=1 invalid_frees=2 used=0\n" },
	{ "growth",
	  "pool size=64K max=128K percpu=off\n"
	  "block a 64K => arena=0\n"
	  "block b 64K => arena=1\n"
	  "block c 64K => error=no-memory\n"
	  "free b\nshrink\n"
	  "stats => total=64K arenas=1\n" },
	{ "red zones",
	  "pool size=1M debug\n"
	  "alloc a 40\nscribble a 40\nfree a\n"
	  "stats => corruptions=1\n" },
};

static void report(struct buddy_script *script, const char *name, struct buddy_text *output)
{
	char *line, *rest = output->bytes;

	buddy_fail(script, "selftest '%s' failed", name);
	if (!output->length)
		return;
	output->bytes[output->length - 1] = '\0';
	while ((line = strsep(&rest, "\n")))
		if (strncmp(line, "line=", 5))
			buddy_detail(script, "%s", line);
}

/* @run takes a script of its own through to a check of its pool. */
void buddy_do_selftest(struct buddy_script *script,
		       int (*run)(const char *text, struct buddy_text *output))
{
	unsigned int passed = 0, i;

	if (!buddy_args_done(script))
		return;
	for (i = 0; i < ARRAY_SIZE(selftests) && !signal_pending(current); i++) {
		struct buddy_text output = {};

		if (run(selftests[i].script, &output))
			report(script, selftests[i].name, &output);
		else
			passed++;
		kvfree(output.bytes);
	}
	if (i < ARRAY_SIZE(selftests))
		script->verdict = -EINTR;
	buddy_result(script, "passed", passed);
	buddy_result(script, "failed", i - passed);
}
