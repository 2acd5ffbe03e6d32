// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>

#include "page/arena.h"

/*
 * Arenas and tables are aligned alike, so the first object and its state would
 * fall in one set of the processor's cache. That doubles the fast path's time.
 */
#define TABLE_SKEW	(3 * SMP_CACHE_BYTES)

/* An arena with no memory yet. It gets a tail for its tree, or else one of @tail_bytes. */
struct buddy_arena *buddy_arena_new(enum buddy_arena_kind kind, size_t tail_bytes, int node,
				    gfp_t gfp)
{
	size_t words = DIV_ROUND_UP(kind < BUDDY_ARENA_EXTENT ? sizeof(struct buddy_tables) :
							       tail_bytes, sizeof(long));
	struct buddy_arena *arena = kmalloc_node(struct_size(arena, tail, words), gfp, node);

	if (!arena)
		return NULL;
	*arena = (struct buddy_arena){ .tail_words = words, .kind = kind };
	INIT_LIST_HEAD(&arena->link);
	if (buddy_arena_has_tree(arena))
		*tables_of(arena) = (struct buddy_tables){};
	return arena;
}

static size_t descriptor_bytes(const struct buddy_arena *arena)
{
	return buddy_arena_descriptors(arena) * sizeof(struct buddy_page);
}

static size_t subpage_bytes(const struct buddy_arena *arena, const struct buddy_geometry *geometry)
{
	if (geometry->unit_shift >= PAGE_SHIFT)
		return 0;
	return ALIGN((arena->run.size >> geometry->unit_shift) * sizeof(struct buddy_subpage),
		     sizeof(long));
}

static size_t side_entries(const struct buddy_arena *arena)
{
	return arena->run.size / BUDDY_SIDE_STRIDE;
}

/* Give a new arena its memory, and work out how large its tables are. */
void buddy_arena_plan(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      const struct buddy_run *run)
{
	unsigned long first = (run->start + run->skew) >> geometry->unit_shift;
	struct buddy_tables *tables = tables_of(arena);

	arena->run = *run;
	arena->held = run->size;
	if (!buddy_arena_has_tree(arena))
		return;
	tables->bytes = TABLE_SKEW + side_entries(arena) * sizeof(u16) +
			side_entries(arena) / BITS_PER_BYTE + descriptor_bytes(arena) +
			subpage_bytes(arena, geometry) +
			buddy_tree_plan(&tables->tree, first,
					first + (run->size >> geometry->unit_shift),
					geometry->max_order);
}

/* Set up the tables, if it has any: in @memory, which is zeroed, or in new memory if NULL. */
int buddy_arena_build(struct buddy_arena *arena, const struct buddy_geometry *geometry,
		      void *memory, gfp_t gfp)
{
	struct buddy_tables *tables = tables_of(arena);

	if (!buddy_arena_has_tree(arena))
		return 0;
	tables->self_hosted = memory;
	memory = memory ?: buddy_table_alloc(tables->bytes, arena->run.node, gfp);
	if (!memory)
		return -ENOMEM;
	memory += TABLE_SKEW;
	/* First, so that no cache line has the states of two pages. */
	tables->side_states = memory;
	memory += side_entries(arena) * sizeof(u16);
	tables->side_bits = memory;
	memory += side_entries(arena) / BITS_PER_BYTE;
	tables->pages = memory;
	memory += descriptor_bytes(arena);
	if (subpage_bytes(arena, geometry))
		tables->subpages = memory;
	memory += subpage_bytes(arena, geometry);
	buddy_tree_init(&tables->tree, memory, gfpflags_allow_blocking(gfp));
	tables->free = arena->run.size;
	return 0;
}

size_t buddy_arena_metadata(const struct buddy_arena *arena)
{
	return struct_size(arena, tail, arena->tail_words) +
	       (buddy_arena_has_tree(arena) ? tables_of(arena)->bytes : 0);
}

/* Free what describes the memory, from any context. The memory is the caller's to release. */
void buddy_arena_destroy(struct buddy_arena *arena)
{
	const struct buddy_tables *tables = tables_of(arena);

	kvfree(arena->tracks);
	if (buddy_arena_has_tree(arena) && tables->side_states && !tables->self_hosted)
		kvfree((void *)tables->side_states - TABLE_SKEW);
	kfree(arena);
}
