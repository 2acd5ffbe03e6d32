/* SPDX-License-Identifier: GPL-2.0-only */
/* A space: a buddy tree over numbers, with no memory behind them. */
#ifndef BUDDY_SPACE_H
#define BUDDY_SPACE_H

#include <linux/spinlock.h>

#include "base/listing.h"
#include "base/report.h"
#include "driver/ranges.h"

struct buddy_space {
	spinlock_t lock;		/* guards down to the counts */
	struct buddy_ranges ranges;
	unsigned long used;		/* units */
	unsigned long peak;
	unsigned long live;
	unsigned long allocs;
	unsigned long failures;

	u64 origin;			/* the unit that the tree calls 0 */
	unsigned int shift;		/* log2 of a unit */
	void *tables;
	size_t table_bytes;
	struct buddy_log log;
	struct list_head link;		/* under buddy_registry_lock */
	void *view;			/* for whoever watches */
};

/* Told of each space that comes and goes. */
struct buddy_space_watcher {
	void (*added)(struct buddy_space *space);
	void (*removed)(struct buddy_space *space);
} __designated_init;

typedef void (*buddy_figure_fn)(const char *key, u64 value, void *data);

extern const struct buddy_lister buddy_space_lister;

void buddy_spaces_watch(const struct buddy_space_watcher *watcher);
void buddy_spaces_exit(void);
void buddy_space_figures(struct buddy_space *space, buddy_figure_fn visit, void *data);

#endif /* BUDDY_SPACE_H */
