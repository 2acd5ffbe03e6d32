// SPDX-License-Identifier: GPL-2.0-only
/* Sizes as people write them. memparse() wraps on overflow, and reads 010 as eight. */
#include <linux/ctype.h>
#include <linux/overflow.h>
#include <linux/string.h>

#include "base/compat.h"
#include "base/size.h"

/* Read 4096, 0x1000, 4k, 4KB or 4KiB. Returns what is wrong with @text, or NULL. */
const char *buddy_parse_wide(const char *text, u64 *size)
{
	static const char units[] = "kmgt";
	bool hex = text[0] == '0' && tolower(text[1]) == 'x';
	const char *digits = hex ? text + 2 : text, *unit;
	u64 value = 0, base = hex ? 16 : 10;

	for (text = digits; hex ? isxdigit(*text) : isdigit(*text); text++)
		if (check_mul_overflow(value, base, &value) ||
		    check_add_overflow(value, (u64)hex_to_bin(*text), &value))
			return "is too large";
	if (text == digits)
		return "is not a number";
	if (!hex && *digits == '0' && text - digits > 1)
		return "is ambiguous: drop the leading zero, or write 0x";

	unit = *text ? strchr(units, tolower(*text)) : NULL;
	if (unit) {
		if (check_shl_overflow(value, 10 * (unit - units + 1), &value))
			return "is too large";
		text += strcasecmp(text + 1, "ib") ? 1 : 2;
	}
	if (*text && strcasecmp(text, "b"))
		return "has an unknown suffix: use a whole number with K, M, G or T";
	*size = value;
	return NULL;
}

/* The same, for a number that must fit in a word. */
const char *buddy_parse_size(const char *text, size_t *size)
{
	u64 value = 0;
	const char *why = buddy_parse_wide(text, &value);

	if (why || value != (size_t)value)
		return why ?: "is too large";
	*size = value;
	return NULL;
}
