/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The address map leads from any address to its arena, and to its cache and state,
 * without a lock. One hash table serves all pools. It is sized for the machine's
 * memory when the module loads, so it is never rebuilt, and it grows by a leaf at a time.
 *
 *   buckets[key & mask] -> leaf -> leaf		key = address / BUDDY_LEAF_BYTES
 *			    |-- entries[page]		{ cache, states }
 *			    `-- arenas[page] or whole	the arena
 *
 * Pools whose memory is from the kernel never overlap, so they share their leaves. A
 * pool of regions may lie inside another pool, so a salt marks leaves as its own. Its view
 * of the buckets is shifted, so that the two pools' leaves are seldom in one chain.
 */
#ifndef BUDDY_MAP_H
#define BUDDY_MAP_H

#include <linux/rcupdate.h>

#include "page/arena.h"

/* What the map takes for each page that it covers. */
#define BUDDY_MAP_BYTES_PER_PAGE	sizeof(struct buddy_map_entry)

int buddy_map_start(unsigned long pages);
void buddy_map_stop(void);
struct buddy_map buddy_map_view(const void *private_to);

/* Any context. After an error, or to be removed, each page of @arena must be passed to the next. */
int buddy_map_add(const struct buddy_map *map, struct buddy_arena *arena, gfp_t gfp);
/* May sleep. Readers may still find the pages until a grace period has passed. */
void buddy_map_remove(const struct buddy_map *map, const struct buddy_arena *arena,
		      unsigned long start, unsigned long end);

/* Any context, under RCU. Note a page for the next sweep of @parity. */
void buddy_map_mark(const struct buddy_map_leaf *leaf, unsigned long addr, unsigned int parity);
/* May sleep. Nobody marks with @parity meanwhile. Each page is visited under RCU, and unmarked. */
void buddy_map_sweep(unsigned int parity, void (*visit)(const struct buddy_map_leaf *leaf,
							unsigned long page, unsigned int parity));

/* The rest needs RCU. This is buddy_map_guess(), with no doubt left. */
static inline struct buddy_map_leaf *buddy_map_leaf(const struct buddy_map *map, unsigned long addr)
{
	unsigned long key = buddy_map_key(addr);
	struct buddy_map_leaf *leaf = buddy_map_follow(map->buckets[key & map->mask]);

	while (leaf && unlikely(leaf->key != key || leaf->salt != map->salt))
		leaf = buddy_map_follow(leaf->next);
	return leaf;
}

/* The entry for a page of an arena that is in the map. */
static inline struct buddy_map_entry *buddy_map_entry(const struct buddy_map *map,
						      unsigned long addr)
{
	return buddy_leaf_entry(buddy_map_leaf(map, addr), addr);
}

#endif /* BUDDY_MAP_H */
