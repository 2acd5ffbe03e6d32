/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_NATIVE_OUTPUT_H
#define BUDDY_NATIVE_OUTPUT_H

#include <stdbool.h>

/* A kernel function that is not linked in. stubs.awk makes the table. */
struct stub {
	const char *name;
	unsigned long calls;
	unsigned long timed;	/* those of the calls that were on the clock */
};

extern struct stub stubs[], stubs_end[];
/* From the linker. */
extern char __executable_start[], etext[];

void output_open(bool json);
void output_close(void);

#endif /* BUDDY_NATIVE_OUTPUT_H */
