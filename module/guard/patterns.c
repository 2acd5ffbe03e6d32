// SPDX-License-Identifier: GPL-2.0-only
#include <linux/spinlock.h>
#include <linux/string.h>

#include <buddy.h>

#include "base/compat.h"
#include "guard/patterns.h"

static DEFINE_SPINLOCK(patterns_lock);
struct buddy_patterns buddy_debug_patterns = { BUDDY_DEBUG };
EXPORT_SYMBOL_FOR_TESTS(buddy_debug_patterns);
struct buddy_patterns buddy_faults_patterns = { BUDDY_FAULTS };
EXPORT_SYMBOL_FOR_TESTS(buddy_faults_patterns);

/* A write to sysfs may end in a newline. */
int buddy_patterns_set(struct buddy_patterns *patterns, const char *globs)
{
	size_t length = strlen(globs);

	length -= length && globs[length - 1] == '\n';
	if (length >= BUDDY_PATTERNS_MAX) {
		pr_err("a list of names has at most %d characters\n", BUDDY_PATTERNS_MAX - 1);
		return -ENOSPC;
	}
	spin_lock(&patterns_lock);
	strscpy(patterns->globs, globs, length + 1);
	spin_unlock(&patterns_lock);
	return 0;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_patterns_set);

/* @globs has room for BUDDY_PATTERNS_MAX. */
void buddy_patterns_get(const struct buddy_patterns *patterns, char *globs)
{
	spin_lock(&patterns_lock);
	strscpy(globs, patterns->globs, BUDDY_PATTERNS_MAX);
	spin_unlock(&patterns_lock);
}

static unsigned int flag_for(const struct buddy_patterns *patterns, const char *name)
{
	char globs[BUDDY_PATTERNS_MAX], *rest = globs;
	const char *glob;

	buddy_patterns_get(patterns, globs);
	while ((glob = strsep(&rest, ",")))
		if (*glob && buddy_glob_match(glob, name))
			return patterns->flag;
	return 0;
}

unsigned int buddy_flags_for(const char *name)
{
	return flag_for(&buddy_debug_patterns, name) | flag_for(&buddy_faults_patterns, name);
}
