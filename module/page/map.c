// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "page/map.h"

/* At most one slot in this many is used, so nearly every lookup takes one probe. */
#define SPARSENESS	4
/* One tiny arena beside a huge one must not make the table huge. */
#define MAX_TILES	16384

struct buddy_arena buddy_map_vacant;
EXPORT_SYMBOL_FOR_TESTS(buddy_map_vacant);

/* Stands where an arena was, so that probes go on past it. */
static struct buddy_arena tombstone = { .head.labels = ZERO_SIZE_PTR };

static unsigned long first_tile(const struct buddy_arena *arena, unsigned int shift)
{
	return arena->run.start >> shift;
}

static unsigned long nr_tiles(const struct buddy_arena *arena, unsigned int shift)
{
	return ((arena->run.start + arena->span - 1) >> shift) - first_tile(arena, shift) + 1;
}

static void insert(struct buddy_map *map, struct buddy_arena *arena)
{
	unsigned long tile;

	for (tile = 0; tile < nr_tiles(arena, map->shift); tile++) {
		unsigned long slot = first_tile(arena, map->shift) + tile;

		while (map->slots[slot & map->mask]->span)
			slot += BUDDY_MAP_STEP;
		map->used += map->slots[slot & map->mask] == &buddy_map_vacant;
		/* Readers follow the pointer, so the arena must be complete first. */
		smp_store_release(&map->slots[slot & map->mask], arena);
	}
}

/* A new map of @arenas, which may have gaps, and of @extra. */
struct buddy_map *buddy_map_build(struct buddy_arena *const *arenas, unsigned int count,
				  struct buddy_arena *extra, gfp_t gfp)
{
	size_t smallest = extra ? extra->span : PAGE_SIZE, total = smallest;
	unsigned long slots, slot;
	struct buddy_map *map;
	unsigned int shift, i;

	for (i = 0; i < count; i++) {
		if (!arenas[i])
			continue;
		smallest = min(smallest, arenas[i]->span);
		total += arenas[i]->span;
	}
	shift = ilog2(max(smallest, total / MAX_TILES));

	slots = extra ? nr_tiles(extra, shift) : 1;
	for (i = 0; i < count; i++)
		slots += arenas[i] ? nr_tiles(arenas[i], shift) : 0;
	slots = roundup_pow_of_two(slots * SPARSENESS + 1);

	/* By 7.3 an atomic kvzalloc() may fall back to vmalloc(), which no interrupt may call. */
	map = gfpflags_allow_blocking(gfp) ? kvzalloc(struct_size(map, slots, slots), gfp) :
					     kzalloc(struct_size(map, slots, slots), gfp);
	if (!map)
		return NULL;
	map->mask = slots - 1;
	map->shift = shift;
	for (slot = 0; slot < slots; slot++)
		map->slots[slot] = &buddy_map_vacant;
	for (i = 0; i < count; i++)
		if (arenas[i])
			insert(map, arenas[i]);
	if (extra)
		insert(map, extra);
	return map;
}

/* Add @arena in place, unless the map is too full or its tiles too coarse for it. */
bool buddy_map_try_add(struct buddy_map *map, struct buddy_arena *arena)
{
	if (!(arena->span >> map->shift) ||
	    (map->used + nr_tiles(arena, map->shift)) * SPARSENESS > map->mask)
		return false;
	insert(map, arena);
	return true;
}

/* Readers may still find @arena until a grace period has passed. */
void buddy_map_remove(struct buddy_map *map, const struct buddy_arena *arena)
{
	unsigned long tile;

	for (tile = 0; tile < nr_tiles(arena, map->shift); tile++) {
		unsigned long slot = first_tile(arena, map->shift) + tile;

		/* A probe may meet another tile's slot first, so clear all that it meets. */
		for (; map->slots[slot & map->mask] != &buddy_map_vacant; slot += BUDDY_MAP_STEP)
			if (map->slots[slot & map->mask] == arena)
				WRITE_ONCE(map->slots[slot & map->mask], &tombstone);
	}
}
