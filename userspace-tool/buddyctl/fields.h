/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads the module's text into JSON values, which every report then works from. */
#ifndef BUDDYCTL_FIELDS_H
#define BUDDYCTL_FIELDS_H

#include <jansson.h>
#include <stdint.h>

#define MAX_COLUMNS 32

/* The parsers overwrite their text. */

/* Returns the number of words. */
size_t split_row(char *line, char *words[MAX_COLUMNS]);
/* "key=value key=value" */
json_t *parse_pairs(char *line);
/* "key value" lines */
json_t *parse_settings(char *text);
/* A header line and rows, as an array of objects. A line of pairs goes to @totals. */
json_t *parse_table(char *text, json_t **totals);

/* A field that is absent reads as 0 or "". */
uint64_t get_number(const json_t *object, const char *key);
const char *get_string(const json_t *object, const char *key);
void set_number(json_t *object, const char *key, uint64_t value);
/* Sorts an array of objects, largest @key first. */
void sort_rows(json_t *rows, const char *key);

#endif /* BUDDYCTL_FIELDS_H */
