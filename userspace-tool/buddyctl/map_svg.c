// SPDX-License-Identifier: GPL-2.0-only
/* Draws a map as SVG. The module allows no character in a name that XML would need escaped. */
#include "cli.h"
#include "map.h"
#include "table.h"

#define PICTURE_WIDTH	896
#define CELLS		128	/* so the smallest block is 7 pixels wide, if the pool allows */
#define MAX_ROWS	24
/* Blocks that are narrower than this are drawn together, which bounds the size of the file. */
#define STRIP_WIDTH	((double)PICTURE_WIDTH / STRIPS)
#define STRIPS		(2 * CELLS)
#define LEFT		76
#define TOP		64
#define ROW_HEIGHT	18
#define ROW_PITCH	21
#define LEGEND_COLUMNS	4
#define BAR_HEIGHT	48
#define BAR_PITCH	44

static void draw_text(FILE *out, int x, int y, const char *attributes, const char *text)
{
	fprintf(out, "<text x=\"%d\" y=\"%d\"%s>%s</text>\n", x, y, attributes, text);
}

static void draw_box(FILE *out, double x, double y, double width, double height, const char *fill,
		     const char *attributes)
{
	fprintf(out, "<rect x=\"%.5g\" y=\"%.5g\" width=\"%.5g\" height=\"%.5g\" fill=\"%s\"%s/>\n",
		x, y, width, height, fill, attributes);
}

/* A block may run over several rows. A slab is pale above the level to which it is full. */
static void draw_block(FILE *out, const struct map_block *block, struct map_layout layout)
{
	const uint64_t row_bytes = layout.row_bytes;
	const double scale = (double)PICTURE_WIDTH / row_bytes;
	const uint64_t end = block->position + block->size;
	uint64_t bytes;

	for (uint64_t at = block->position; at < end && at / row_bytes < layout.rows; at += bytes) {
		const double x = LEFT + at % row_bytes * scale;
		const uint64_t y = TOP + at / row_bytes * ROW_PITCH;
		double width;

		bytes = row_bytes - at % row_bytes;
		if (bytes > end - at)
			bytes = end - at;
		width = bytes * scale;
		if (width >= 3)
			width--;
		draw_box(out, x, y, width, ROW_HEIGHT, map_styles[block->use].rgb, "");
		if (block->use >= MAP_OTHER_SLABS && block->live < block->size)
			draw_box(out, x, y, width,
				 ROW_HEIGHT * (1 - (double)block->live / block->size), "#fff",
				 " opacity=\".55\"");
	}
}

/* Shows the main use of each strip in @row, with one box for neighbours that agree. */
static void draw_strips(FILE *out, const struct map *map, struct map_layout layout,
			unsigned int row, size_t *next)
{
	const uint64_t bytes = layout.row_bytes / STRIPS;
	enum map_use shown = MAP_USES;
	unsigned int from = 0;

	for (unsigned int strip = 0; strip <= STRIPS; strip++) {
		const uint64_t start = row * layout.row_bytes + strip * bytes;
		enum map_use use = MAP_USES;

		if (strip < STRIPS)
			use = map_dominant_use(map, next, start, start + bytes);
		if (use != MAP_USES && map->blocks[*next].size >= bytes &&
		    map->blocks[*next].position + map->blocks[*next].size >= start + bytes)
			use = MAP_USES;	/* draw_block() has it */
		if (use == shown)
			continue;
		if (shown != MAP_USES)
			draw_box(out, LEFT + from * STRIP_WIDTH, TOP + row * ROW_PITCH,
				 (strip - from) * STRIP_WIDTH, ROW_HEIGHT, map_styles[shown].rgb,
				 "");
		shown = use;
		from = strip;
	}
}

static void draw_blocks(FILE *out, const struct map *map, struct map_layout layout)
{
	size_t next = 0;

	for (size_t i = 0; i < map->nr_blocks; i++)
		if (map->blocks[i].size >= layout.row_bytes / STRIPS)
			draw_block(out, &map->blocks[i], layout);
	for (unsigned int row = 0; row < layout.rows && layout.row_bytes >= STRIPS; row++)
		draw_strips(out, map, layout, row, &next);
}

static int legend_height(const struct map *map)
{
	int entries = 0;

	for (int use = 0; use < MAP_USES; use++)
		entries += !!map->legend[use].bytes;
	return div_round_up(entries, LEGEND_COLUMNS) * ROW_PITCH;
}

static void draw_legend(FILE *out, const struct map *map, int top)
{
	char text[128];
	int entry = 0;

	for (int use = 0; use < MAP_USES; use++) {
		const int x = LEFT + entry % LEGEND_COLUMNS * PICTURE_WIDTH / LEGEND_COLUMNS;
		const int y = top + entry / LEGEND_COLUMNS * ROW_PITCH;

		if (!map->legend[use].bytes)
			continue;
		snprintf(text, sizeof(text), "%s%s: %s", map->legend[use].name,
			 use >= MAP_FIRST_CACHE ? " slabs" : "", BYTES(map->legend[use].bytes));
		draw_box(out, x, y, 14, 14, map_styles[use].rgb, "");
		draw_text(out, x + 20, y + 12, "", text);
		entry++;
	}
}

static void draw_free_blocks(FILE *out, const struct map *map, int top)
{
	static const char centred[] = " text-anchor=\"middle\"";
	const int base = top + 24 + BAR_HEIGHT;
	uint64_t most = 0;
	int x = LEFT;

	for (int order = 0; order < MAP_ORDERS; order++)
		if (map->free_blocks[order] > most)
			most = map->free_blocks[order];
	draw_text(out, LEFT, top, " font-weight=\"bold\"",
		  most ? "Free blocks by size" : "No free block");

	for (int order = 0; order < MAP_ORDERS; order++) {
		const uint64_t count = map->free_blocks[order];
		int height;

		if (!count)
			continue;
		height = div_round_up(count * BAR_HEIGHT, most);
		draw_box(out, x, base - height, BAR_PITCH - 8, height, "#adb5bd", "");
		draw_text(out, x + BAR_PITCH / 2 - 4, base - height - 4, centred, COUNT(count));
		draw_text(out, x + BAR_PITCH / 2 - 4, base + 15, centred,
			  BYTES(UINT64_C(1) << order));
		x += BAR_PITCH;
	}
}

void map_write_svg(struct map *map, const char *path)
{
	const struct map_layout layout = map_lay_out(map, CELLS, MAX_ROWS);
	const int legend_top = TOP + (layout.rows + !!layout.hidden) * ROW_PITCH + 14;
	const int bars_top = legend_top + legend_height(map) + 22;
	const int width = LEFT + PICTURE_WIDTH + 20, height = bars_top + BAR_HEIGHT + 54;
	FILE *out = open_output(path);
	char text[256];

	fprintf(out, "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" ",
		width, height);
	fprintf(out, "viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" font-size=\"12\">\n",
		width, height);
	draw_box(out, 0, 0, width, height, "#fff", "");
	snprintf(text, sizeof(text), "Pool %s: %s in %s blocks", map->pool, BYTES(map->total),
		 COUNT(map->nr_blocks));
	draw_text(out, LEFT, 28, " font-size=\"17\" font-weight=\"bold\"", text);
	snprintf(text, sizeof(text), "%s a row, labelled arena:offset. %s", BYTES(layout.row_bytes),
		 "The pale part of a slab is its unused share.");
	draw_text(out, LEFT, 48, " fill=\"#555\"", text);

	for (unsigned int row = 0; row < layout.rows; row++) {
		map_label(map, row * layout.row_bytes, text, sizeof(text));
		draw_text(out, LEFT - 8, TOP + row * ROW_PITCH + 13,
			  " text-anchor=\"end\" fill=\"#555\"", text);
	}
	draw_blocks(out, map, layout);
	if (layout.hidden) {
		snprintf(text, sizeof(text), "and %s more, all free", BYTES(layout.hidden));
		draw_text(out, LEFT, TOP + layout.rows * ROW_PITCH + 13, " fill=\"#555\"", text);
	}
	draw_legend(out, map, legend_top);
	draw_free_blocks(out, map, bars_top);
	fputs("</svg>\n", out);
	close_output(out, path);
}
