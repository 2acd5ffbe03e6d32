/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_CONTROL_H
#define BUDDY_CONTROL_H

#include <linux/fs.h>

extern const struct file_operations buddy_control_fops;

void buddy_control_exit(void);

#endif /* BUDDY_CONTROL_H */
