// SPDX-License-Identifier: GPL-2.0-only
/* top: a live view of the pools and their busiest caches. */
#include <curses.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "debugfs.h"
#include "fields.h"
#include "table.h"

#define MAX_DELAY	3600
#define NAME_WIDTH	12

enum { PAIR_USED = 1, PAIR_IDLE };

static const struct column pool_columns[] = {
	{ "pool", "POOL", UNIT_TEXT },
	{ "total", "TOTAL", UNIT_BYTES },
	{ "used", "USED", UNIT_BYTES },
	{ "idle", "IDLE", UNIT_BYTES },
	{ "free", "FREE", UNIT_BYTES },
	{ "largest_free", "LARGEST", UNIT_BYTES },
	{ "fragmentation", "FRAG", UNIT_PERCENT },
	{ "allocs_per_second", "ALLOC/S", UNIT_COUNT },
	{ "failures", "FAILED", UNIT_COUNT },
	{ "bad_frees", "MISUSE", UNIT_COUNT },
	{}
};

static const struct column cache_columns[] = {
	{ "pool", "POOL", UNIT_TEXT },
	{ "cache", "BUSIEST CACHES", UNIT_TEXT },
	{ "size", "SIZE", UNIT_EXACT },
	{ "live", "LIVE", UNIT_COUNT },
	{ "cached", "CACHED", UNIT_COUNT },
	{ "slabs", "SLABS", UNIT_COUNT },
	{ "allocs_per_second", "ALLOC/S", UNIT_COUNT },
	{ "allocs", "ALLOCS", UNIT_COUNT },
	{}
};

struct sampler {
	const char *pool;	/* or NULL for all */
	json_t *allocs;		/* at the last sample, by "pool/cache" */
	double time;
};

/* A row that is new since the last sample did all its allocations in between. */
static void add_rates(const struct sampler *last, json_t *rows, json_t *allocs, double now)
{
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row) {
		const uint64_t count = get_number(row, "allocs");
		uint64_t before;
		char key[128];

		snprintf(key, sizeof(key), "%s/%s/%s", get_string(row, "pool"),
			 get_string(row, "kind"), get_string(row, "cache"));
		before = last->allocs ? get_number(last->allocs, key) : count;
		set_number(row, "allocs_per_second",
			   (count >= before ? count - before : count) / (now - last->time));
		set_number(allocs, key, count);
	}
}

static void keep_pool(json_t *rows, const char *pool)
{
	for (size_t i = json_array_size(rows); pool && i--;)
		if (strcmp(get_string(json_array_get(rows, i), "pool"), pool))
			json_array_remove(rows, i);
}

static json_t *sample(struct sampler *sampler)
{
	json_t *pools = read_pools(), *caches = gather(NULL, read_pool_caches);
	json_t *allocs = must(json_object());
	const double now = seconds_now();

	keep_pool(pools, sampler->pool);
	keep_pool(caches, sampler->pool);
	add_rates(sampler, pools, allocs, now);
	add_rates(sampler, caches, allocs, now);
	sort_rows(caches, "allocs");
	sort_rows(caches, "allocs_per_second");
	json_decref(sampler->allocs);
	sampler->allocs = allocs;
	sampler->time = now;
	return must(json_pack("{s:o, s:o}", "pools", pools, "caches", caches));
}

/* Draws from line @y to before @bottom, and returns the next free line. */
static int draw_table(int y, int bottom, const json_t *rows, const struct column *columns)
{
	char *text, *rest, *line;
	size_t length;
	FILE *out = must(open_memstream(&text, &length));

	print_table(out, rows, columns);
	fclose(out);
	rest = must(text);
	for (const int top = y; y < bottom && (line = strsep(&rest, "\n")) && *line; y++) {
		mvaddnstr(y, 0, line, COLS);
		if (y == top)
			mvchgat(y, 0, -1, A_REVERSE, 0, NULL);
	}
	free(text);
	return y;
}

static void draw_bar(int y, const json_t *pool)
{
	const int width = COLS - NAME_WIDTH - (int)sizeof(" [] 100%");
	const uint64_t total = get_number(pool, "total") ?: 1, used = get_number(pool, "used");
	const int used_end = div_round_up(used * width, total);
	const int idle_end = div_round_up((used + get_number(pool, "idle")) * width, total);

	mvprintw(y, 0, "%-*.*s [", NAME_WIDTH, NAME_WIDTH, get_string(pool, "pool"));
	for (int x = 0; x < width; x++)
		addch(x < used_end ? '#' | COLOR_PAIR(PAIR_USED) :
		      x < idle_end ? '~' | COLOR_PAIR(PAIR_IDLE) : '.');
	printw("] %3.0f%%", 100.0 * used / total);
}

static void draw(const json_t *view, int delay)
{
	const json_t *pools = json_object_get(view, "pools");
	int y = 2;

	erase();
	mvprintw(0, 0, "buddyctl top, every %d s    # used  ~ idle  . free    q quits", delay);
	for (size_t i = 0; i < json_array_size(pools) && y < LINES / 3; i++)
		draw_bar(y++, json_array_get(pools, i));
	y = draw_table(y + 1, 2 * LINES / 3, pools, pool_columns);
	draw_table(y + 1, LINES, json_object_get(view, "caches"), cache_columns);
	refresh();
}

static void leave_screen(void)
{
	endwin();
}

static void enter_screen(int delay)
{
	if (!newterm(NULL, stdout, stdin))
		die("unknown terminal '%s'; set TERM, to vt100 for one", getenv("TERM") ?: "");
	before_message = leave_screen;
	cbreak();
	noecho();
	curs_set(0);
	timeout(delay * 1000);
	if (has_colors() && !*(getenv("NO_COLOR") ?: "")) {
		start_color();
		use_default_colors();
		init_pair(PAIR_USED, COLOR_GREEN, -1);
		init_pair(PAIR_IDLE, COLOR_YELLOW, -1);
	}
}

static void watch(struct sampler *sampler, int delay)
{
	int key;

	enter_screen(delay);
	do {
		json_t *view = sample(sampler);

		draw(view, delay);
		json_decref(view);
		key = getch();
	} while (key != 'q' && key != 'Q' && isatty(STDIN_FILENO));
	before_message = NULL;
	leave_screen();
}

static void print_once(struct sampler *sampler, int delay, bool json)
{
	json_t *view;

	json_decref(sample(sampler));
	sleep(delay);
	view = sample(sampler);
	if (json) {
		print_json(view);
	} else {
		print_table(stdout, json_object_get(view, "pools"), pool_columns);
		putchar('\n');
		print_table(stdout, json_object_get(view, "caches"), cache_columns);
	}
	json_decref(view);
}

static enum status run_top(const struct args *args)
{
	const uint64_t delay = args_number(args, "delay", 1);
	struct sampler sampler = { .pool = args->operands[0] };
	const bool json = args_get(args, "json");

	if (!delay || delay > MAX_DELAY)
		die("--delay: choose from 1 to %d seconds", MAX_DELAY);
	if (sampler.pool)
		require_pool(sampler.pool);
	if (json || !isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		print_once(&sampler, delay, json);
	else
		watch(&sampler, delay);
	json_decref(sampler.allocs);
	return STATUS_OK;
}

const struct command top_command = {
	.name = "top",
	.operands = "[POOL]",
	.summary = "Watch pools and their busiest caches; in a pipe, print one sample",
	.max_operands = 1,
	.flags = {
		{ "delay", "SECONDS", "time between samples (1)", 'd' },
		JSON_FLAG,
	},
	.run = run_top,
};
