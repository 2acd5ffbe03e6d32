/* SPDX-License-Identifier: GPL-2.0-only */
/* The parameters debug= and faults=, which give flags to pools and caches by their names. */
#ifndef BUDDY_PATTERNS_H
#define BUDDY_PATTERNS_H

#include <linux/types.h>

#define BUDDY_PATTERNS_MAX	512

struct buddy_patterns {
	unsigned int flag;
	char globs[BUDDY_PATTERNS_MAX];		/* with commas between them */
};

extern struct buddy_patterns buddy_debug_patterns, buddy_faults_patterns;

/* In process context. */
int buddy_patterns_set(struct buddy_patterns *patterns, const char *globs);
void buddy_patterns_get(const struct buddy_patterns *patterns, char *globs);
unsigned int buddy_flags_for(const char *name);

#endif /* BUDDY_PATTERNS_H */
