// SPDX-License-Identifier: GPL-2.0-only
/* run: feeds a script to the module a line at a time, and shows each result. */
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "control.h"
#include "debugfs.h"
#include "fields.h"
#include "lines.h"
#include "map.h"
#include "reports.h"
#include "table.h"

#define SCRIPT_LINE_MAX	4096
#define RESULT_COLUMN	34
#define STEP_MAP_ROWS	4

struct run {
	struct control control;
	struct lines lines;
	char pool[64];
	bool json, map;
};

/* The command alone: no comment, no expectation, and single spaces. */
static int print_command(const char *text)
{
	const char *arrow = strstr(text, "=>"), *end = strchrnul(text, '#');
	int width = 0;

	if (arrow && arrow < end)
		end = arrow;
	for (text += strspn(text, " \t"); text < end; text += strspn(text, " \t")) {
		int length = strcspn(text, " \t");

		if (length > end - text)
			length = end - text;
		width += printf(" %.*s", length, text);
		text += length;
	}
	return width;
}

/* Results keep the spelling of expectations, so that they can be pasted after "=>". */
static void print_result(const struct run *run, json_t *result)
{
	const int columns = terminal_columns();
	int column = printf("%4lu ", run->lines.number);
	const json_t *value;
	const char *key;
	size_t i;

	column += print_command(run->lines.text);
	json_object_foreach(result, key, value) {
		const struct cell cell = format_value(value, UNIT_TEXT);

		if (!strcmp(key, "line") || !strcmp(key, "op") || json_is_array(value) ||
		    json_is_object(value))
			continue;
		if (column + (int)(strlen(key) + strlen(cell.text)) + 2 > columns) {
			putchar('\n');
			column = 0;
		}
		column += printf("%*s%s=%s", column < RESULT_COLUMN ? RESULT_COLUMN - column : 1,
				 "", key, cell.text);
	}
	putchar('\n');

	json_array_foreach(json_object_get(result, "explain"), i, value)
		printf("        %s\n", json_string_value(value));
	if (json_object_get(result, "totals"))
		print_blocks(json_object_get(result, "blocks"), json_object_get(result, "totals"));
}

/* The text under a result is a table for "blocks", and otherwise an explanation. */
static void adopt_text(json_t *result)
{
	json_t *text = json_object_get(result, "text"), *line, *totals = NULL;
	size_t i, length;
	char *table;
	FILE *join;

	if (!text)
		return;
	if (strcmp(get_string(result, "op"), "blocks")) {
		json_object_set(result, "explain", text);
	} else {
		join = must(open_memstream(&table, &length));
		json_array_foreach(text, i, line)
			fprintf(join, "%s\n", json_string_value(line));
		fclose(join);
		json_object_set_new(result, "blocks", parse_table(must(table), &totals));
		json_object_set_new(result, "totals", totals);
		free(table);
	}
	json_object_del(result, "text");
}

static bool moves_memory(const json_t *result)
{
	static const char *const ops[] = {
		"pool", "region", "remove", "reserve", "unreserve", "shrink", "block", "alloc",
		"object", "realloc", "free", "cache", "bulk", "free_bulk", "compact", "destroy",
	};

	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		if (!strcmp(get_string(result, "op"), ops[i]))
			return !json_object_get(result, "error");
	return false;
}

static void show(struct run *run, json_t *result)
{
	struct map *map = NULL;

	if (!strcmp(get_string(result, "op"), "pool") && json_object_get(result, "pool"))
		snprintf(run->pool, sizeof(run->pool), "%s", get_string(result, "pool"));
	if (run->map && moves_memory(result))
		map = map_read(run->pool);
	set_number(result, "line", run->lines.number);
	adopt_text(result);

	if (run->json) {
		if (map)
			json_object_set_new(result, "map", map_to_json(map));
		print_json(result);
	} else {
		print_result(run, result);
		if (map)
			map_print_step(map, STEP_MAP_ROWS);
	}
	map_free(map);
	fflush(stdout);
}

static void run_line(struct run *run)
{
	char line[SCRIPT_LINE_MAX + 2];
	const int length = snprintf(line, sizeof(line), "%s\n", run->lines.text);
	json_t *results = control_write(&run->control, line, length), *result;
	size_t i;

	json_array_foreach(results, i, result)
		show(run, result);
	json_decref(results);
}

static enum status run_script(const struct args *args)
{
	struct run run = {
		.pool = "default",
		.json = args_get(args, "json"),
		.map = args_get(args, "map"),
	};
	FILE *file = open_input(args->operands[0]);
	int got = 0;

	if (!lines_init(&run.lines, file, SCRIPT_LINE_MAX))
		die("out of memory");
	control_open(&run.control);
	run.control.file = input_name(args->operands[0]);
	run.control.origins = &run.lines.number;
	if (args_get(args, "explain"))
		json_decref(control_ask(&run.control, "explain on"));

	while (run.control.status != STATUS_ERROR && (got = lines_next(&run.lines)) > 0)
		run_line(&run);
	if (got < 0)
		say_at(run.control.file, run.lines.number, "%s", run.lines.error);

	control_close(&run.control);
	lines_release(&run.lines);
	fclose(file);
	return got < 0 ? STATUS_ERROR : run.control.status;
}

const struct command run_command = {
	.name = "run",
	.operands = "SCRIPT",
	.summary = "Run a script of allocations in the kernel",
	.min_operands = 1,
	.max_operands = 1,
	.flags = {
		{ .name = "explain", .help = "describe each split and merge" },
		{ .name = "map", .help = "draw the pool after each step" },
		{ .name = "json", .help = "print one JSON object for each command" },
	},
	.run = run_script,
};
