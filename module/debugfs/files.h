/* SPDX-License-Identifier: GPL-2.0-only */
/* The folder in debugfs. As elsewhere in the kernel, a file that cannot be made is no error. */
#ifndef BUDDY_FILES_H
#define BUDDY_FILES_H

#ifdef CONFIG_DEBUG_FS
void buddy_debugfs_init(void);
void buddy_debugfs_add_files(void);
void buddy_debugfs_exit(void);
#else
static inline void buddy_debugfs_init(void) {}
static inline void buddy_debugfs_add_files(void) {}
static inline void buddy_debugfs_exit(void) {}
#endif

#endif /* BUDDY_FILES_H */
