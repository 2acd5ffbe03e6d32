// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "fields.h"

/* These hold names, which stay strings even if they are all digits. */
static bool is_name(const char *key)
{
	return !strcmp(key, "pool") || !strcmp(key, "name") || !strcmp(key, "cache") ||
	       !strcmp(key, "use");
}

static json_t *parse_value(const char *key, const char *text)
{
	const char *digits = text + (*text == '-');
	long long number;

	if (!strcmp(text, "-") && (!is_name(key) || !strcmp(key, "use")))
		return json_null();
	if (is_name(key) || !*digits || digits[strspn(digits, "0123456789")])
		return json_string(text);
	errno = 0;
	number = strtoll(text, NULL, 10);
	return errno ? json_real(strtod(text, NULL)) : json_integer(number);
}

static json_t *parse_list(char *text, const char *between, const char *within)
{
	json_t *object = must(json_object());
	char *value;

	while ((value = strsep(&text, between))) {
		const char *key = strsep(&value, within);

		if (value)
			json_object_set_new(object, key,
					    parse_value(key, value + strspn(value, " \t")));
	}
	return object;
}

json_t *parse_pairs(char *line)
{
	return parse_list(line, " ", "=");
}

json_t *parse_settings(char *text)
{
	return parse_list(text, "\n", " \t");
}

size_t split_row(char *line, char *words[MAX_COLUMNS])
{
	size_t count = 0;
	char *word;

	while (count < MAX_COLUMNS && (word = strsep(&line, " \t")))
		if (*word)
			words[count++] = word;
	return count;
}

json_t *parse_table(char *text, json_t **totals)
{
	char *keys[MAX_COLUMNS], *cells[MAX_COLUMNS], *line;
	const size_t nr_keys = split_row(strsep(&text, "\n"), keys);
	json_t *rows = must(json_array());

	while ((line = strsep(&text, "\n"))) {
		json_t *row;

		if (totals && strchr(line, '=')) {
			*totals = parse_pairs(line);
			continue;
		}
		if (!*line)
			continue;
		if (split_row(line, cells) != nr_keys)
			die("a row of the module's table does not match its header");
		row = must(json_object());
		for (size_t i = 0; i < nr_keys; i++)
			json_object_set_new(row, keys[i], parse_value(keys[i], cells[i]));
		json_array_append_new(rows, row);
	}
	return rows;
}

uint64_t get_number(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

const char *get_string(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

void set_number(json_t *object, const char *key, uint64_t value)
{
	json_object_set_new(object, key, json_integer(value));
}

static int compare_rows(const void *left, const void *right, void *key)
{
	const uint64_t a = get_number(*(json_t *const *)left, key);
	const uint64_t b = get_number(*(json_t *const *)right, key);

	return (a < b) - (a > b);
}

void sort_rows(json_t *rows, const char *key)
{
	const size_t count = json_array_size(rows);
	json_t **sorted = must(calloc(count + 1, sizeof(*sorted)));

	for (size_t i = 0; i < count; i++)
		sorted[i] = json_incref(json_array_get(rows, i));
	qsort_r(sorted, count, sizeof(*sorted), compare_rows, (void *)key);
	for (size_t i = 0; i < count; i++)
		json_array_set_new(rows, i, sorted[i]);
	free(sorted);
}
