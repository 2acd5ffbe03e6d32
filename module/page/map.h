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

/* Odd, to reach every slot; large, to leave the run of slots that one arena fills. */
#define BUDDY_MAP_STEP	0x9e3779b1UL

struct buddy_map {
	unsigned long mask;	/* slots - 1 */
	unsigned int shift;	/* log2 of a tile */
	unsigned long used;	/* slots that are not vacant */
	struct rcu_head rcu;
	struct buddy_arena *slots[];
};

/* Holds no address, so a probe need not test for a vacant slot before a hit. */
extern struct buddy_arena buddy_map_vacant;

struct buddy_map *buddy_map_build(struct buddy_arena *const *arenas, unsigned int count,
				  struct buddy_arena *extra);
bool buddy_map_try_add(struct buddy_map *map, struct buddy_arena *arena);
void buddy_map_remove(struct buddy_map *map, const struct buddy_arena *arena);

static inline size_t buddy_map_bytes(const struct buddy_map *map)
{
	return struct_size(map, slots, map->mask + 1);
}

static __always_inline struct buddy_arena *buddy_map_find(const struct buddy_map *map,
							  unsigned long addr)
{
	unsigned long slot = addr >> map->shift;

	for (;; slot += BUDDY_MAP_STEP) {
		struct buddy_arena *arena = READ_ONCE(*(map->slots + (slot & map->mask)));

		if (likely(buddy_arena_holds(arena, addr)))
			return arena;
		if (arena == &buddy_map_vacant)
			return NULL;
	}
}

/* The descriptor for @addr. The first probe nearly always finds it, so that is written out. */
static __always_inline bool buddy_map_page(const struct buddy_map *map, unsigned long addr,
					   const struct buddy_page **page)
{
	const struct buddy_arena *arena =
		READ_ONCE(*(map->slots + (addr >> map->shift & map->mask)));

	if (unlikely(!buddy_arena_holds(arena, addr))) {
		arena = buddy_map_find(map, addr);
		if (!arena)
			return false;
	}
	*page = buddy_arena_page(arena, addr);
	return true;
}

#endif /* BUDDY_MAP_H */
