/* SPDX-License-Identifier: GPL-2.0-only */
/* The allocations that are live at a point of a trace, by address. */
#ifndef BUDDYCTL_TRACE_LIVE_H
#define BUDDYCTL_TRACE_LIVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "trace.h"

struct live_entry {
	uint64_t address;	/* a page frame number for a TRACE_BLOCK */
	uint32_t id;
	uint8_t kind;
	uint8_t order;		/* of a TRACE_BLOCK */
	bool occupied;
};

/* Starts zeroed. */
struct live_set {
	struct live_entry *slots;	/* open addressing, at most half full */
	size_t nr_slots;
	size_t count;
	uint32_t *spare_ids;		/* a stack, with room for every id issued */
	size_t nr_spare;
};

/* Makes room for one more entry. Returns false if out of memory. */
bool live_reserve(struct live_set *set);
/* Adds an address that is absent, and returns its id: that of the latest removal, if any. */
uint32_t live_add(struct live_set *set, enum trace_kind kind, uint64_t address);
/* Returns false if the address is absent. */
bool live_remove(struct live_set *set, enum trace_kind kind, uint64_t address,
		 struct live_entry *removed);
/* Returns NULL if the address is absent. The entry moves at the next change. */
struct live_entry *live_find(const struct live_set *set, enum trace_kind kind, uint64_t address);
void live_release(struct live_set *set);

#endif /* BUDDYCTL_TRACE_LIVE_H */
