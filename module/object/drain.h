/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking all idle memory back from magazines and slabs. All of these may sleep. */
#ifndef BUDDY_DRAIN_H
#define BUDDY_DRAIN_H

#include "object/cache.h"

void buddy_magazines_close(struct buddy_objects *objects);
void buddy_magazines_open(struct buddy_objects *objects);
void buddy_stash_drain(struct buddy_cache *cache, int cpu, bool *quiet);
bool buddy_caches_settle(struct buddy_objects *objects);

/* These need caches_lock. */
void buddy_magazines_close_locked(struct buddy_objects *objects);
bool buddy_caches_drain(struct buddy_objects *objects, struct buddy_cache *only, bool *quiet);

#endif /* BUDDY_DRAIN_H */
