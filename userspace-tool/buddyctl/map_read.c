// SPDX-License-Identifier: GPL-2.0-only
/* Makes a map of a "blocks" file. That may have millions of rows, so they do not become JSON. */
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "debugfs.h"
#include "fields.h"
#include "map.h"

#define SPACES "spaces/"

enum column_index { ARENA, OFFSET, SIZE, STATE, LIVE, BUDDY, USE, NR_COLUMNS };

static enum map_use use_of(char *const *cells)
{
	if (!strcmp(cells[STATE], "free"))
		return MAP_FREE;
	if (!strcmp(cells[STATE], "idle"))
		return MAP_IDLE;
	if (!strcmp(cells[STATE], "reserved"))
		return MAP_RESERVED;
	if (!strcmp(cells[STATE], "slab"))
		return MAP_OTHER_SLABS;
	return strcmp(cells[USE], "heap") ? MAP_BLOCK : MAP_HEAP;
}

/* Adds a slab to its entry of @caches, and returns the number of that. */
static uint32_t count_slab(json_t *caches, const char *name, uint64_t size)
{
	json_t *cache = json_object_get(caches, name);

	if (!cache) {
		cache = must(json_pack("{ss}", "name", name));
		set_number(cache, "number", json_object_size(caches));
		json_object_set_new(caches, name, cache);
	}
	set_number(cache, "bytes", get_number(cache, "bytes") + size);
	return get_number(cache, "number");
}

static void read_blocks(struct map *map, char *text, json_t *caches)
{
	char *cells[MAX_COLUMNS], *line;
	size_t lines = 1;

	for (line = text; (line = strchr(line, '\n')); line++)
		lines++;
	map->blocks = must(calloc(lines, sizeof(*map->blocks)));
	strsep(&text, "\n");
	/* The line of totals ends the table. */
	while ((line = strsep(&text, "\n")) && !strchr(line, '=')) {
		struct map_block *block = &map->blocks[map->nr_blocks];

		if (split_row(line, cells) < NR_COLUMNS)
			die("a row of the module's table does not match its header");
		*block = (struct map_block){
			.arena = strtoull(cells[ARENA], NULL, 10),
			.offset = strtoull(cells[OFFSET], NULL, 10),
			.size = strtoull(cells[SIZE], NULL, 10),
			.live = strtoull(cells[LIVE], NULL, 10),
			.use = use_of(cells),
		};
		if (block->use == MAP_OTHER_SLABS)
			block->cache = count_slab(caches, cells[USE], block->size);
		map->nr_blocks += !!block->size;
	}
}

/* Gives the largest caches their own entries in the legend, and adds up every entry. */
static void fill_legend(struct map *map, json_t *caches)
{
	enum map_use *uses = must(calloc(json_object_size(caches) + 1, sizeof(*uses)));
	json_t *by_size = must(json_array()), *cache;
	const char *name;
	size_t i;

	json_object_foreach(caches, name, cache)
		json_array_append(by_size, cache);
	sort_rows(by_size, "bytes");
	json_array_foreach(by_size, i, cache) {
		const enum map_use use = i < MAP_CACHES ? MAP_FIRST_CACHE + i : MAP_OTHER_SLABS;

		uses[get_number(cache, "number")] = use;
		if (i < MAP_CACHES)
			snprintf(map->legend[use].name, sizeof(map->legend->name), "%s",
				 get_string(cache, "name"));
	}
	for (struct map_block *block = map->blocks; block < map->blocks + map->nr_blocks; block++) {
		if (block->use == MAP_OTHER_SLABS)
			block->use = uses[block->cache];
		map->total += block->size;
		map->legend[block->use].bytes += block->size;
		if (block->use == MAP_FREE)
			map->free_blocks[__builtin_ctzll(block->size)]++;
	}
	json_decref(by_size);
	free(uses);
}

/* Consumes @text. */
static struct map *map_of(char *text, const char *pool)
{
	struct map *map = must(malloc(sizeof(*map)));
	json_t *caches = must(json_object());

	*map = (struct map){
		.legend = {
			[MAP_FREE].name = "free",
			[MAP_BLOCK].name = "block",
			[MAP_HEAP].name = "heap",
			[MAP_IDLE].name = "idle",
			[MAP_RESERVED].name = "reserved",
			[MAP_OTHER_SLABS].name = "other slabs",
		},
	};
	snprintf(map->pool, sizeof(map->pool), "%s", pool);
	read_blocks(map, text, caches);
	free(text);
	fill_legend(map, caches);
	json_decref(caches);
	return map;
}

struct map *map_read(const char *pool)
{
	return map_of(unless_gone(read_pool_file(pool, "blocks"), pool), pool);
}

struct map *map_read_pool_or_space(const char *name)
{
	const bool only_space = !strncmp(name, SPACES, strlen(SPACES));
	char *text = strchr(name, '/') ? NULL : read_pool_file(name, "blocks");
	struct map *map;

	if (text)
		return map_of(text, name);
	text = read_space_file(only_space ? name + strlen(SPACES) : name, "blocks");
	if (!text) {
		require_pool(name);
		return map_read(name);
	}
	map = map_of(text, name);
	snprintf(map->legend[MAP_BLOCK].name, sizeof(map->legend->name), "range");
	return map;
}
