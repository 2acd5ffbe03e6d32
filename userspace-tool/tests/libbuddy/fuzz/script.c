// SPDX-License-Identifier: GPL-2.0-only
/*
 * No script makes the interpreter crash, leak, or find a byte wrong. Only an
 * expectation may fail, the checker for the damage of a "scribble", or a selftest
 * that was refused memory: its pool is then missing, or not aligned.
 */
#include "debugfs/script/command.h"

#include "require.h"

/* It needs the kernel's threads and timers. stress_test.c runs its callers. */
void buddy_do_stress(struct buddy_script *script)
{
	buddy_reject(script, "there is no stress in this build");
}

static bool mentions(const void *text, size_t size, const char *word)
{
	for (size_t at = 0; at + strlen(word) <= size; at++)
		if (!strncasecmp(text + at, word, strlen(word)))
			return true;
	return false;
}

static void judge(char *line, const char *end, bool scribbled)
{
	for (char *newline; line < end; line = newline + 1) {
		newline = memchr(line, '\n', end - line);
		REQUIRE(newline);
		*newline = '\0';
		for (const char *letter = line; letter < newline; letter++)
			REQUIRE(*letter >= ' ' && *letter <= '~');
		if (strncmp(line, "failed:", 7) || strstr(line, ": expected "))
			continue;
		if (scribbled && strstr(line, "a red zone or freed memory was written to"))
			continue;
		if (memory_was_refused && strstr(line, ": selftest '"))
			continue;
		fprintf(stderr, "%s\n", line);
		REQUIRE(!"no failure");
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* So that every input has a pool to work on. */
	static const char opening[] = "pool size=256K\n";
	struct buddy_script *script;
	struct buddy_text output;

	shim_log_fd = getenv("FUZZ_LOG") ? STDERR_FILENO : -1;
	memory_limit = SZ_8M;
	memory_was_refused = false;
	script = buddy_script_create();
	buddy_script_feed(script, opening, strlen(opening));
	buddy_script_feed(script, (const char *)data, size / 2);
	buddy_script_feed(script, (const char *)data + size / 2, size - size / 2);
	buddy_script_destroy(script, &output);
	judge(output.bytes, output.bytes + output.length, mentions(data, size, "scribble"));
	kvfree(output.bytes);
	REQUIRE(!memory_held);
	return 0;
}
