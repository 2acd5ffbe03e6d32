/* SPDX-License-Identifier: GPL-2.0-only */
/* Marking an object as freed by RCU, and finding it again. Both need RCU; see pool/reaper.c. */
#ifndef BUDDY_DEFERRED_H
#define BUDDY_DEFERRED_H

#include "object/layout.h"

void buddy_object_defer(const struct buddy_allocation *found, unsigned int parity);
unsigned int buddy_objects_revive(struct buddy_cache *cache, unsigned int parity,
				  unsigned long *from, unsigned long *objects, unsigned int most);

#endif /* BUDDY_DEFERRED_H */
