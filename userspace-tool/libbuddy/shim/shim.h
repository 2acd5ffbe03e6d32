/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The kernel, as far as module/ uses it. The compiler reads this before each
 * file, and the <linux/...> headers that the file names are empty.
 */
#ifndef BUDDY_SHIM_H
#define BUDDY_SHIM_H

#include "base.h"
#include "atomics.h"
#include "bitmap.h"
#include "lists.h"
#include "text.h"
#include "threads.h"
#include "memory.h"
#include "absent.h"

/* The API is all that the library exports, apart from malloc() and its kin. */
#pragma GCC visibility push(default)
#include <buddy.h>
#pragma GCC visibility pop

#endif /* BUDDY_SHIM_H */
