/* SPDX-License-Identifier: GPL-2.0-only */
/* These tests are a program like any other: linked with -lbuddy, and built on its header. */
#ifndef LIBBUDDY_LINKED_H
#define LIBBUDDY_LINKED_H

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include <buddy.h>

#include "../kunit/test.h"

#define KIB	((size_t)1024)
#define MIB	(1024 * KIB)

#define LINKED_SUITE(suite_name)						\
	static struct kunit_suite suite = { .name = suite_name, .test_cases = cases };	\
	kunit_test_suite(suite)

/* Run @function before any library's constructor, libbuddy's too. */
#define BEFORE_LIBRARIES(function) \
	static __attribute((used, section(".preinit_array"))) void (*const first)(void) = function

static inline struct buddy_pool_stats heap_stats(void)
{
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(buddy_pool_default(), &stats);
	return stats;
}

static inline bool is_ours(const void *ptr, size_t size, size_t align)
{
	size_t usable = buddy_usable_size(buddy_pool_default(), ptr);

	return usable && usable >= size && !((uintptr_t)ptr % align);
}

static inline bool is_filled(const void *ptr, char byte, size_t size)
{
	const char *bytes = ptr;

	return bytes[0] == byte && !memcmp(bytes, bytes + 1, size - 1);
}

#endif /* LIBBUDDY_LINKED_H */
