/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LIBBUDDY_FUZZ_REQUIRE_H
#define LIBBUDDY_FUZZ_REQUIRE_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

/* A claim that does not hold is a finding: libFuzzer then saves the input. */
#define REQUIRE(claim)	require(claim, #claim, __FILE__, __LINE__)

static inline void require(bool holds, const char *claim, const char *file, int line)
{
	if (holds)
		return;
	fprintf(stderr, "%s:%d: finding: expected %s\n", file, line, claim);
	abort();
}

#endif /* LIBBUDDY_FUZZ_REQUIRE_H */
