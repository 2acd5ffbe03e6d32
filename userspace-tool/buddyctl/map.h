/* SPDX-License-Identifier: GPL-2.0-only */
/* A picture of a pool: its blocks, sorted into the entries of a legend. */
#ifndef BUDDYCTL_MAP_H
#define BUDDYCTL_MAP_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#define MAP_CACHES	10	/* the largest get an entry each */
#define MAP_ORDERS	64

enum map_use {
	MAP_FREE,
	MAP_BLOCK,
	MAP_HEAP,
	MAP_IDLE,
	MAP_RESERVED,
	MAP_OTHER_SLABS,
	MAP_FIRST_CACHE,
	MAP_USES = MAP_FIRST_CACHE + MAP_CACHES,
};

struct map_style {
	char glyph;
	uint8_t ansi;		/* in the 256-colour palette */
	const char *rgb;
};

extern const struct map_style map_styles[MAP_USES];

struct map_block {
	uint64_t arena, offset, size, live;
	enum map_use use;
	uint32_t cache;		/* of a slab: counts caches in the order of their first slabs */
	uint64_t position;	/* bytes from the top left corner; set by map_lay_out() */
};

struct map {
	char pool[64];
	struct map_block *blocks;
	size_t nr_blocks;
	uint64_t total;
	struct {
		char name[48];
		uint64_t bytes;
	} legend[MAP_USES];
	uint64_t free_blocks[MAP_ORDERS];	/* by log2 of their size */
};

struct map_layout {
	uint64_t row_bytes;	/* a power of two */
	unsigned int rows;
	uint64_t hidden;	/* free bytes left out at the end, to show the rest larger */
};

/* Exits if the pool has gone. */
struct map *map_read(const char *pool);
/* A pool comes first, so a space of the same name is "spaces/NAME". Exits if there is neither. */
struct map *map_read_pool_or_space(const char *name);
void map_free(struct map *map);
json_t *map_to_json(const struct map *map);

/* Places the blocks in at most @max_rows rows of @cells, a power of two. */
struct map_layout map_lay_out(struct map *map, unsigned int cells, unsigned int max_rows);
enum map_use map_dominant_use(const struct map *map, size_t *first, uint64_t start, uint64_t end);
/* "ARENA:OFFSET" of the byte drawn at @position. */
void map_label(const struct map *map, uint64_t position, char *label, size_t size);

void map_print(struct map *map, unsigned int max_rows);
/* A brief form, to go under a line of a script. */
void map_print_step(struct map *map, unsigned int max_rows);
void map_write_svg(struct map *map, const char *path);

#endif /* BUDDYCTL_MAP_H */
