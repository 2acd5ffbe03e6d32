/* SPDX-License-Identifier: GPL-2.0-only */
/* Names go into paths, tables, JSON and terminals, so only harmless ones are accepted. */
#ifndef BUDDY_NAME_H
#define BUDDY_NAME_H

#include <linux/string.h>

#include <buddy.h>

#define BUDDY_NAME_CHARS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.:-"

/* What is wrong with @name, or NULL. */
static inline const char *buddy_name_check(const char *name)
{
	if (!name || !*name)
		return "the name is empty";
	if (strnlen(name, BUDDY_NAME_MAX) == BUDDY_NAME_MAX)
		return "a name has at most 31 characters";
	if (name[strspn(name, BUDDY_NAME_CHARS)] || *name == '.')
		return "a name holds only letters, digits and _.:- and starts with no dot";
	return NULL;
}

/* The width with which "%*pE" prints a name that may be bad. */
static inline int buddy_name_shown(const char *name)
{
	return name ? strnlen(name, BUDDY_NAME_MAX) : 0;
}

#endif /* BUDDY_NAME_H */
