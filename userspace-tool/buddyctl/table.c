// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli.h"
#include "table.h"

static const char *const suffixes[] = { "", "K", "M", "G", "T", "P", "E" };

static struct cell format_count(uint64_t value)
{
	char digits[24];
	const int length = sprintf(digits, "%" PRIu64, value);
	struct cell cell = {};
	char *out = cell.text;

	for (int i = 0; i < length; i++) {
		if (i && (length - i) % 3 == 0)
			*out++ = ',';
		*out++ = digits[i];
	}
	return cell;
}

struct cell format_number(uint64_t value, enum unit unit)
{
	unsigned int power = 0;
	struct cell cell;

	if (unit == UNIT_COUNT)
		return format_count(value);

	while ((unit == UNIT_BYTES || unit == UNIT_EXACT) && value >= 1024) {
		if (value % 1024 && unit == UNIT_EXACT)
			break;
		if (value % 1024) {
			double scaled = value / 1024.0;

			for (power++; scaled >= 1024; power++)
				scaled /= 1024;
			sprintf(cell.text, "%.*f%s", scaled < 100, scaled, suffixes[power]);
			return cell;
		}
		value /= 1024;
		power++;
	}
	sprintf(cell.text, "%" PRIu64 "%s", value, unit == UNIT_PERCENT ? "%" : suffixes[power]);
	return cell;
}

struct cell format_value(const json_t *value, enum unit unit)
{
	struct cell cell;

	if (json_is_integer(value) && json_integer_value(value) >= 0)
		return format_number(json_integer_value(value), unit);
	if (json_is_number(value))
		snprintf(cell.text, sizeof(cell.text), "%.0f", json_number_value(value));
	else
		snprintf(cell.text, sizeof(cell.text), "%s", json_string_value(value) ?: "-");
	return cell;
}

static struct cell cell_of(const json_t *row, const struct column *column)
{
	return format_value(json_object_get(row, column->key), column->unit);
}

/* Prints the header if @row is NULL. */
static void print_row(FILE *out, const json_t *row, const struct column *columns,
		      const int *widths)
{
	for (size_t i = 0; columns[i].key; i++) {
		const struct cell cell = cell_of(row, &columns[i]);
		const bool last = !columns[i + 1].key;
		int width = widths[i];

		if (columns[i].unit == UNIT_TEXT)
			width = last ? 0 : -width;
		fprintf(out, "%*s%s", width, row ? cell.text : columns[i].title,
			last ? "\n" : "  ");
	}
}

static size_t count_columns(const struct column *columns)
{
	size_t count = 0;

	while (columns[count].key)
		count++;
	return count;
}

void print_table(FILE *out, const json_t *rows, const struct column *columns)
{
	int *widths = must(calloc(count_columns(columns) + 1, sizeof(*widths)));
	const json_t *row;
	size_t r;

	for (size_t i = 0; columns[i].key; i++) {
		widths[i] = strlen(columns[i].title);
		json_array_foreach(rows, r, row) {
			const int width = strlen(cell_of(row, &columns[i]).text);

			if (width > widths[i])
				widths[i] = width;
		}
	}
	print_row(out, NULL, columns, widths);
	json_array_foreach(rows, r, row)
		print_row(out, row, columns, widths);
	free(widths);
}

void print_fields(const json_t *object, const struct column *fields)
{
	const size_t count = count_columns(fields), half = div_round_up(count, 2);

	for (size_t i = 0; i < half; i++) {
		for (size_t j = i; j < count; j += half)
			printf("%*s%-20s%13s", j == i ? 2 : 6, "", fields[j].title,
			       cell_of(object, &fields[j]).text);
		putchar('\n');
	}
}

void print_json(const json_t *value)
{
	json_dumpf(value, stdout, JSON_REAL_PRECISION(15));
	putchar('\n');
}

/* A serial console has no size, so the shell's variables come next. */
static unsigned int dimension(unsigned int measured, const char *variable, unsigned int fallback)
{
	const long given = strtol(getenv(variable) ?: "", NULL, 10);

	return measured ?: given > 0 && given <= UINT16_MAX ? given : fallback;
}

static struct winsize window(void)
{
	struct winsize size;

	return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) ? (struct winsize){} : size;
}

unsigned int terminal_columns(void)
{
	return dimension(window().ws_col, "COLUMNS", 80);
}

unsigned int terminal_rows(void)
{
	return dimension(window().ws_row, "LINES", 24);
}
