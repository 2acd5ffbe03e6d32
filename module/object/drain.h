/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking idle memory back from magazines and slabs. All of these may sleep. */
#ifndef BUDDY_DRAIN_H
#define BUDDY_DRAIN_H

#include "object/cache.h"

void buddy_magazines_close(struct buddy_objects *objects);
void buddy_magazines_open(struct buddy_objects *objects);
void buddy_magazines_close_locked(struct buddy_objects *objects);
bool buddy_caches_drain(struct buddy_objects *objects, struct buddy_cache *only, bool *quiet);
void buddy_cache_drop_empty(struct buddy_cache *cache);

#endif /* BUDDY_DRAIN_H */
