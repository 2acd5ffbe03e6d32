/* SPDX-License-Identifier: GPL-2.0-only */
/* The text of each report file. The last four find their subject in the file's private field. */
#ifndef BUDDY_REPORTS_H
#define BUDDY_REPORTS_H

#include <linux/seq_file.h>

int buddy_overview_show(struct seq_file *file, void *unused);
int buddy_buddyinfo_show(struct seq_file *file, void *unused);
int buddy_slabinfo_show(struct seq_file *file, void *unused);
int buddy_stats_show(struct seq_file *file, void *unused);
int buddy_caches_show(struct seq_file *file, void *unused);
int buddy_owners_show(struct seq_file *file, void *unused);
int buddy_space_stats_show(struct seq_file *file, void *unused);

#endif /* BUDDY_REPORTS_H */
