/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * From any address to its arena, without a lock. Address space is cut into
 * tiles about the size of the smallest arena, and an open-addressed table holds
 * each arena once for every tile that it touches. Readers use RCU.
 */
#ifndef BUDDY_MAP_H
#define BUDDY_MAP_H

#include <linux/rcupdate.h>

#include "page/arena.h"

/* Holds no address, so a probe need not test for a vacant slot before a hit. */
extern struct buddy_arena buddy_map_vacant;

struct buddy_map *buddy_map_build(struct buddy_arena *const *arenas, unsigned int count,
				  struct buddy_arena *extra, gfp_t gfp);
bool buddy_map_try_add(struct buddy_map *map, struct buddy_arena *arena);
void buddy_map_remove(struct buddy_map *map, const struct buddy_arena *arena);

static inline size_t buddy_map_bytes(const struct buddy_map *map)
{
	return struct_size(map, slots, map->mask + 1);
}

static __always_inline struct buddy_arena *buddy_map_find(const struct buddy_map *map,
							  unsigned long addr)
{
	const struct buddy_arena_head *head;

	return buddy_map_probe(map, addr, &head) ? (struct buddy_arena *)head : NULL;
}

#endif /* BUDDY_MAP_H */
