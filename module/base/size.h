/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_SIZE_H
#define BUDDY_SIZE_H

#include <linux/types.h>

const char *buddy_parse_wide(const char *text, u64 *size);
const char *buddy_parse_size(const char *text, size_t *size);

#endif /* BUDDY_SIZE_H */
