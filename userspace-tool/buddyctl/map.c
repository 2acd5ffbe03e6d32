// SPDX-License-Identifier: GPL-2.0-only
/* map: what the text and SVG pictures share, and the command. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "fields.h"
#include "map.h"
#include "table.h"

/* Terminal lines left for the title, the legend, the free blocks and the prompt. */
#define MARGIN_ROWS	10
#define MIN_ROWS	4

const struct map_style map_styles[MAP_USES] = {
	[MAP_FREE] = { '.', 244, "#e9ecef" },
	[MAP_BLOCK] = { '#', 33, "#2f6fb5" },
	[MAP_HEAP] = { '=', 37, "#17a2a8" },
	[MAP_IDLE] = { '~', 178, "#f3dc8c" },
	[MAP_RESERVED] = { '%', 240, "#495057" },
	[MAP_OTHER_SLABS] = { '*', 138, "#a89890" },
	{ 'a', 208, "#f28522" },
	{ 'b', 34, "#3fa34d" },
	{ 'c', 160, "#d63a3a" },
	{ 'd', 135, "#9457c9" },
	{ 'e', 205, "#ee7fbf" },
	{ 'f', 106, "#a3b520" },
	{ 'g', 130, "#8c5a2b" },
	{ 'h', 75, "#7cc0f4" },
	{ 'i', 125, "#8f1d5c" },
	{ 'j', 29, "#14603f" },
};

void map_free(struct map *map)
{
	if (map)
		free(map->blocks);
	free(map);
}

json_t *map_to_json(const struct map *map)
{
	json_t *uses = must(json_array()), *orders = must(json_array()), *entry;

	for (int use = 0; use < MAP_USES; use++) {
		if (!map->legend[use].bytes)
			continue;
		entry = json_pack("{ss sb}", "use", map->legend[use].name,
				  "slab", use >= MAP_OTHER_SLABS);
		set_number(must(entry), "bytes", map->legend[use].bytes);
		json_array_append_new(uses, entry);
	}
	for (int order = 0; order < MAP_ORDERS; order++) {
		if (!map->free_blocks[order])
			continue;
		entry = must(json_object());
		set_number(entry, "size", UINT64_C(1) << order);
		set_number(entry, "count", map->free_blocks[order]);
		json_array_append_new(orders, entry);
	}
	return must(json_pack("{s:s, s:I, s:o, s:o}", "pool", map->pool, "total",
			      (json_int_t)map->total, "uses", uses, "free_blocks", orders));
}

/* Starts each arena at a multiple of @align, and returns where the last one ends. */
static uint64_t place(struct map *map, uint64_t align)
{
	uint64_t end = 0;

	for (size_t i = 0; i < map->nr_blocks; i++) {
		struct map_block *block = &map->blocks[i];

		if (i && block->arena != block[-1].arena)
			end = div_round_up(end, align) * align;
		block->position = end;
		end += block->size;
	}
	return end;
}

static uint64_t end_of_use(const struct map *map)
{
	for (size_t i = map->nr_blocks; i--;)
		if (map->blocks[i].use != MAP_FREE)
			return map->blocks[i].position + map->blocks[i].size;
	return 1;
}

static uint64_t bytes_after(const struct map *map, uint64_t position)
{
	uint64_t bytes = 0;

	for (size_t i = 0; i < map->nr_blocks; i++) {
		const struct map_block *block = &map->blocks[i];

		if (block->position >= position)
			bytes += block->size;
		else if (block->position + block->size > position)
			bytes += block->position + block->size - position;
	}
	return bytes;
}

struct map_layout map_lay_out(struct map *map, unsigned int cells, unsigned int max_rows)
{
	uint64_t smallest = UINT64_MAX, arenas = 0;

	for (size_t i = 0; i < map->nr_blocks; i++) {
		arenas += !i || map->blocks[i].arena != map->blocks[i - 1].arena;
		if (map->blocks[i].size < smallest)
			smallest = map->blocks[i].size;
	}

	/* Zoom out while nothing is lost by it, and then until all that is in use fits. */
	for (uint64_t row_bytes = cells;; row_bytes *= 2) {
		const uint64_t end = place(map, arenas <= max_rows / 2 ? row_bytes : 1);
		const bool lossless = row_bytes / cells < smallest;
		uint64_t rows = div_round_up(end, row_bytes);

		if (rows > max_rows && !lossless)
			rows = div_round_up(end_of_use(map), row_bytes);
		if (rows <= max_rows && (rows <= arenas || !lossless))
			return (struct map_layout){ row_bytes, rows,
						    bytes_after(map, rows * row_bytes) };
	}
}

/*
 * The use with the most bytes between @start and @end, or MAP_USES for none. Free memory wins only
 * a cell that is all free, so that no allocation hides. @first follows along, and begins at 0.
 */
enum map_use map_dominant_use(const struct map *map, size_t *first, uint64_t start, uint64_t end)
{
	uint64_t bytes[MAP_USES] = {}, most = 0;
	enum map_use best;

	while (*first < map->nr_blocks &&
	       map->blocks[*first].position + map->blocks[*first].size <= start)
		++*first;
	for (size_t i = *first; i < map->nr_blocks && map->blocks[i].position < end; i++) {
		const struct map_block *block = &map->blocks[i];
		const uint64_t from = block->position, to = from + block->size;

		bytes[block->use] += (to < end ? to : end) - (from > start ? from : start);
	}
	best = bytes[MAP_FREE] ? MAP_FREE : MAP_USES;
	for (enum map_use use = MAP_FREE + 1; use < MAP_USES; use++) {
		if (bytes[use] > most) {
			most = bytes[use];
			best = use;
		}
	}
	return best;
}

void map_label(const struct map *map, uint64_t position, char *label, size_t size)
{
	const struct map_block *block = map->blocks, *last = block + map->nr_blocks - 1;
	uint64_t offset;

	while (block < last && block->position + block->size <= position)
		block++;
	offset = block->offset + position - block->position;
	snprintf(label, size, "%" PRIu64 ":%s", block->arena,
		 strlen(EXACT(offset)) < sizeof("99999K") ? EXACT(offset) : BYTES(offset));
}

static bool names_svg(const char *operand)
{
	const char *dot = operand ? strrchr(operand, '.') : NULL;

	return dot && !strcasecmp(dot, ".svg");
}

static enum status run_map(const struct args *args)
{
	const char *svg = args_get(args, "svg"), *pool = NULL;
	const unsigned int rows = terminal_rows();
	struct map *map;

	/* getopt takes an optional value only after "=", but people also type "--svg a.svg". */
	for (char *const *operand = args->operands; *operand; operand++) {
		if (svg && !*svg && names_svg(*operand))
			svg = *operand;
		else if (pool)
			die("unexpected argument '%s'; try 'buddyctl map --help'", *operand);
		else
			pool = *operand;
	}
	if (svg && args_get(args, "json"))
		die("choose one of --svg and --json");
	pool = pool ?: "default";
	map = map_read_pool_or_space(pool);

	if (svg) {
		map_write_svg(map, *svg ? svg : "-");
	} else if (args_get(args, "json")) {
		json_t *report = map_to_json(map);

		print_json(report);
		json_decref(report);
	} else {
		map_print(map, rows > MARGIN_ROWS + MIN_ROWS ? rows - MARGIN_ROWS : MIN_ROWS);
	}
	map_free(map);
	return STATUS_OK;
}

const struct command map_command = {
	.name = "map",
	.operands = "[POOL|SPACE]",
	.summary = "Draw a pool or a space",
	.max_operands = 2,
	.flags = {
		{ .name = "svg", .value = "[FILE]", .help = "write a picture, to FILE or stdout" },
		JSON_FLAG,
	},
	.run = run_map,
};
