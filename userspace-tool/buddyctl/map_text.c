// SPDX-License-Identifier: GPL-2.0-only
/* Draws a map in ASCII. Every use has its own glyph, so colour adds no information. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "map.h"
#include "table.h"

#define LABEL_WIDTH	9
#define MIN_CELLS	16
/* A block of this many cells has room for brackets round its glyph. */
#define BRACKET_CELLS	4

static bool wants_colour(void)
{
	const char *term = getenv("TERM") ?: "dumb", *no_colour = getenv("NO_COLOR") ?: "";

	return isatty(STDOUT_FILENO) && !*no_colour && strcmp(term, "dumb");
}

/* MAP_USES restores the terminal's own colour. */
static void set_colour(bool colour, enum map_use use)
{
	if (colour && use == MAP_USES)
		fputs("\033[0m", stdout);
	else if (colour)
		printf("\033[38;5;%um", map_styles[use].ansi);
}

static char glyph_of(const struct map_block *block, enum map_use use, uint64_t start, uint64_t cell)
{
	if (block->size >= BRACKET_CELLS * cell && block->use == use) {
		if (block->position == start)
			return '[';
		if (block->position + block->size == start + cell)
			return ']';
	}
	return map_styles[use].glyph;
}

static unsigned int cells_in_row(void)
{
	unsigned int cells = MIN_CELLS;

	while (LABEL_WIDTH + 1 + 2 * cells <= terminal_columns())
		cells *= 2;
	return cells;
}

static void print_rows(const struct map *map, struct map_layout layout, uint64_t cell)
{
	const bool colour = wants_colour();
	size_t next = 0;

	for (unsigned int row = 0; row < layout.rows; row++) {
		const uint64_t first = row * layout.row_bytes;
		enum map_use shown = MAP_USES;
		char label[64];

		map_label(map, first, label, sizeof(label));
		printf("%*s ", LABEL_WIDTH, label);
		for (uint64_t start = first; start < first + layout.row_bytes; start += cell) {
			const enum map_use use = map_dominant_use(map, &next, start, start + cell);

			if (use == MAP_USES)
				break;
			if (use != shown)
				set_colour(colour, use);
			shown = use;
			putchar(glyph_of(&map->blocks[next], use, start, cell));
		}
		set_colour(colour, MAP_USES);
		putchar('\n');
	}
	if (layout.hidden)
		printf("%*s and %s more, all free\n", LABEL_WIDTH, "", BYTES(layout.hidden));
}

/* Makes way for an item of @width in a list that wraps under the picture. */
static void make_room(unsigned int *column, unsigned int width)
{
	if (*column > LABEL_WIDTH && *column + 3 + width > terminal_columns())
		*column = printf("\n%*s", LABEL_WIDTH, "") - 1;
	*column += printf("%s", *column > LABEL_WIDTH ? "   " : " ") + width;
}

static void print_legend(const struct map *map, const char *title)
{
	unsigned int column = printf("%*s", LABEL_WIDTH, title);
	const bool colour = wants_colour();
	char item[128];

	for (enum map_use use = 0; use < MAP_USES; use++) {
		if (!map->legend[use].bytes)
			continue;
		make_room(&column, 1 + snprintf(item, sizeof(item), " %s %s", map->legend[use].name,
						BYTES(map->legend[use].bytes)));
		set_colour(colour, use);
		putchar(map_styles[use].glyph);
		set_colour(colour, MAP_USES);
		fputs(item, stdout);
	}
	putchar('\n');
}

static void print_free_blocks(const struct map *map)
{
	unsigned int column = printf("%*s", LABEL_WIDTH, "Free:");
	char item[128];

	for (int order = 0; order < MAP_ORDERS; order++) {
		if (!map->free_blocks[order])
			continue;
		make_room(&column, snprintf(item, sizeof(item), "%s x %s",
					    COUNT(map->free_blocks[order]),
					    BYTES(UINT64_C(1) << order)));
		fputs(item, stdout);
	}
	puts(map->legend[MAP_FREE].bytes ? "" : " none");
}

void map_print(struct map *map, unsigned int max_rows)
{
	const unsigned int cells = cells_in_row();
	const struct map_layout layout = map_lay_out(map, cells, max_rows);

	printf("Map of %s: %s, %s a cell; [ ] is one block, letters are slabs\n", map->pool,
	       BYTES(map->total), BYTES(layout.row_bytes / cells));
	print_rows(map, layout, layout.row_bytes / cells);
	print_legend(map, "Legend:");
	print_free_blocks(map);
}

void map_print_step(struct map *map, unsigned int max_rows)
{
	const unsigned int cells = cells_in_row();
	const struct map_layout layout = map_lay_out(map, cells, max_rows);

	if (!map->nr_blocks)
		return;
	print_rows(map, layout, layout.row_bytes / cells);
	print_legend(map, "");
}
