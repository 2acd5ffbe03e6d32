// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "trace_live.h"

#define FIRST_SLOTS 64

/* Addresses share their low and high bits, so every bit must be mixed in. */
static size_t home_of(const struct live_set *set, uint64_t address)
{
	const uint64_t golden = 0x9e3779b97f4a7c15;

	address = (address ^ address >> 32) * golden;
	address = (address ^ address >> 29) * golden;
	return (address >> 32) & (set->nr_slots - 1);
}

/* Heap memory and objects share addresses: kfree() also frees an object. */
static bool is_frame(enum trace_kind kind)
{
	return kind == TRACE_BLOCK;
}

/* The address's slot, or the empty one where it belongs. */
static size_t find(const struct live_set *set, enum trace_kind kind, uint64_t address)
{
	for (size_t i = home_of(set, address);; i = (i + 1) & (set->nr_slots - 1)) {
		const struct live_entry *entry = &set->slots[i];

		if (!entry->occupied)
			return i;
		if (entry->address == address && is_frame(entry->kind) == is_frame(kind))
			return i;
	}
}

bool live_reserve(struct live_set *set)
{
	const size_t nr_old = set->nr_slots, nr_new = nr_old ? 2 * nr_old : FIRST_SLOTS;
	struct live_entry *old = set->slots, *slots;
	uint32_t *ids;

	if (set->count < nr_old / 2)
		return true;
	if (nr_new / 2 > UINT32_MAX)
		return false;

	ids = reallocarray(set->spare_ids, nr_new / 2, sizeof(*ids));
	if (!ids)
		return false;
	set->spare_ids = ids;
	slots = calloc(nr_new, sizeof(*slots));
	if (!slots)
		return false;

	set->slots = slots;
	set->nr_slots = nr_new;
	for (size_t i = 0; i < nr_old; i++)
		if (old[i].occupied)
			slots[find(set, old[i].kind, old[i].address)] = old[i];
	free(old);
	return true;
}

uint32_t live_add(struct live_set *set, enum trace_kind kind, uint64_t address)
{
	uint32_t id = set->nr_spare ? set->spare_ids[--set->nr_spare] : (uint32_t)set->count;

	set->slots[find(set, kind, address)] =
		(struct live_entry){ .address = address, .id = id, .kind = kind, .occupied = true };
	set->count++;
	return id;
}

struct live_entry *live_find(const struct live_set *set, enum trace_kind kind, uint64_t address)
{
	struct live_entry *entry = set->count ? &set->slots[find(set, kind, address)] : NULL;

	return entry && entry->occupied ? entry : NULL;
}

bool live_remove(struct live_set *set, enum trace_kind kind, uint64_t address,
		 struct live_entry *removed)
{
	const size_t mask = set->nr_slots - 1;
	size_t hole;

	if (!set->count)
		return false;
	hole = find(set, kind, address);
	if (!set->slots[hole].occupied)
		return false;
	*removed = set->slots[hole];
	set->spare_ids[set->nr_spare++] = removed->id;
	set->count--;

	/* Close the gap; tombstones would pile up over a long trace. */
	for (size_t i = (hole + 1) & mask; set->slots[i].occupied; i = (i + 1) & mask) {
		if (((i - home_of(set, set->slots[i].address)) & mask) >= ((i - hole) & mask)) {
			set->slots[hole] = set->slots[i];
			hole = i;
		}
	}
	set->slots[hole].occupied = false;
	return true;
}

void live_release(struct live_set *set)
{
	free(set->slots);
	free(set->spare_ids);
}
