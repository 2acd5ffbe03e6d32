// SPDX-License-Identifier: GPL-2.0-only
/* Zeroing an object of a size that the inline path leaves to a call. */
#include <linux/export.h>
#include <linux/string.h>

#include <buddy.h>

/* From here, a string instruction is worth its start. */
#define MIN_STRING	SZ_1K

static __always_inline void clear_64(void *from)
{
	buddy_clear_16(from);
	buddy_clear_16(from + 16);
	buddy_clear_16(from + 32);
	buddy_clear_16(from + 48);
}

/* @size is a multiple of 8 that buddy_clear() does not take. */
void *buddy_clear_large(void *object, size_t size)
{
	void *at, *last = object + size - 64;

	/* On many x86 processors memset() does without one, though clear_page() uses it. */
	if (size - 64 >= MIN_STRING - 64)
		return IS_ENABLED(CONFIG_X86) && size >= MIN_STRING ?
		       memset_l(object, 0, size / sizeof(long)) : memset(object, 0, size);
	for (at = object; at < last; at += 64)
		clear_64(at);
	clear_64(last);
	return object;
}
EXPORT_SYMBOL_GPL(buddy_clear_large);
