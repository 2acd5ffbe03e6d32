/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_BLOCKS_H
#define BUDDY_BLOCKS_H

#include <linux/fs.h>

/* The inode's private field is the pool, or the space. */
extern const struct file_operations buddy_blocks_fops, buddy_space_blocks_fops;

#endif /* BUDDY_BLOCKS_H */
