// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>

#include "page/arena.h"

/*
 * Arenas and tables are aligned alike, so the first object, its state and its
 * label would fall in one set of the processor's cache. That doubles a hit's time.
 */
#define TABLE_SKEW	(3 * SMP_CACHE_BYTES)

static size_t descriptor_bytes(const struct buddy_arena *arena)
{
	return (arena->run.size >> PAGE_SHIFT) * sizeof(struct buddy_page);
}

static size_t crumb_bytes(const struct buddy_arena *arena, const struct buddy_geometry *geometry)
{
	if (geometry->unit_shift >= PAGE_SHIFT)
		return 0;
	return ALIGN((arena->run.size >> geometry->unit_shift) * sizeof(u16), sizeof(long));
}

static size_t label_bytes(const struct buddy_arena *arena)
{
	return (arena->run.size >> PAGE_SHIFT) * sizeof(struct buddy_label);
}

static size_t side_entries(const struct buddy_arena *arena)
{
	return arena->kind == BUDDY_ARENA_DEDICATED ? 0 : arena->run.size / BUDDY_SIDE_STRIDE;
}

/* Make a zeroed arena know how large its tables are. It has none yet. */
void buddy_arena_plan(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      const struct buddy_run *run, enum buddy_arena_kind kind)
{
	unsigned long first = (run->start + run->skew) >> geometry->unit_shift;

	arena->run = *run;
	arena->span = run->size;
	arena->kind = kind;
	arena->head.start = run->start;
	arena->head.size = run->size;
	arena->head.dma = run->dma;
	arena->head.mapped = run->mapping != BUDDY_UNMAPPED;
	arena->table_bytes = 2 * TABLE_SKEW + side_entries(arena) * sizeof(u16) +
			     side_entries(arena) / BITS_PER_BYTE + label_bytes(arena) +
			     descriptor_bytes(arena) + crumb_bytes(arena, geometry) +
			     buddy_tree_plan(&arena->tree, first,
					     first + (run->size >> geometry->unit_shift),
					     geometry->max_order);
}

/* Set up the tables in @tables, which is zeroed, or in new memory if that is NULL. */
int buddy_arena_build(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      void *tables, gfp_t gfp)
{
	if (!tables) {
		tables = buddy_table_alloc(arena->table_bytes, arena->run.node, gfp);
		if (!tables)
			return -ENOMEM;
		arena->owns_tables = true;
	}
	tables += TABLE_SKEW;
	/* First, so that no cache line has the states of two pages. */
	arena->side_states = tables;
	tables += side_entries(arena) * sizeof(u16);
	arena->side_bits = tables;
	tables += side_entries(arena) / BITS_PER_BYTE + TABLE_SKEW;
	arena->head.labels = tables;
	tables += label_bytes(arena);
	arena->pages = tables;
	tables += descriptor_bytes(arena);
	if (crumb_bytes(arena, geometry))
		arena->crumbs = tables;
	tables += crumb_bytes(arena, geometry);
	buddy_tree_init(&arena->tree, tables, gfpflags_allow_blocking(gfp));
	arena->free = arena->run.size;
	return 0;
}

int buddy_arena_add_annex(struct buddy_arena *arena, size_t per_page, gfp_t gfp)
{
	size_t bytes = (arena->run.size >> PAGE_SHIFT) * per_page;
	void *annex = bytes ? buddy_table_alloc(bytes, arena->run.node, gfp) : NULL;

	if (bytes && !annex)
		return -ENOMEM;
	arena->annex_bytes = bytes;
	/* Pairs with buddy_arena_annex(): a free may be looking at this arena now. */
	smp_store_release(&arena->annex, annex);
	return 0;
}

/* Free what describes the memory. The memory itself is the caller's to release. */
void buddy_arena_destroy(struct buddy_arena *arena)
{
	if (arena->annex)
		buddy_table_free(arena->annex, arena->annex_bytes);
	if (arena->owns_tables)
		buddy_table_free((void *)arena->side_states - TABLE_SKEW, arena->table_bytes);
	kfree(arena);
}
