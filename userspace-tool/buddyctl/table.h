/* SPDX-License-Identifier: GPL-2.0-only */
/* Prints reports: as aligned tables in human units, or as JSON. */
#ifndef BUDDYCTL_TABLE_H
#define BUDDYCTL_TABLE_H

#include <jansson.h>
#include <stdint.h>
#include <stdio.h>

enum unit {
	UNIT_TEXT,
	UNIT_COUNT,	/* 12,345 */
	UNIT_BYTES,	/* 1.5M, rounded */
	UNIT_EXACT,	/* 1536K */
	UNIT_PERCENT,
};

/* A list of columns ends with an empty one. */
struct column {
	const char *key;
	const char *title;
	enum unit unit;
};

/* Returned by value, so that several can be arguments of one printf(). */
struct cell {
	char text[40];
};

struct cell format_number(uint64_t value, enum unit unit);
struct cell format_value(const json_t *value, enum unit unit);

#define COUNT(value)	(format_number(value, UNIT_COUNT).text)
#define BYTES(value)	(format_number(value, UNIT_BYTES).text)
#define EXACT(value)	(format_number(value, UNIT_EXACT).text)

void print_table(FILE *out, const json_t *rows, const struct column *columns);
/* One object, as titles and values in two columns. */
void print_fields(const json_t *object, const struct column *fields);
/* On one line. */
void print_json(const json_t *value);

/* The size of the terminal on standard output; 80 by 24 for a pipe. */
unsigned int terminal_columns(void);
unsigned int terminal_rows(void);

#endif /* BUDDYCTL_TABLE_H */
