// SPDX-License-Identifier: GPL-2.0-only
/* replay: runs a recording through a private pool, and shows the outcome. */
#include <stdlib.h>

#include "commands.h"
#include "debugfs.h"
#include "fields.h"
#include "map.h"
#include "player.h"
#include "reports.h"
#include "table.h"

#define PROGRESS_EVENTS	4096
#define MAP_ROWS	20

static const struct column outcome_fields[] = {
	{ "ops", "operations", UNIT_COUNT },
	{ "failed", "failed", UNIT_COUNT },
	{ "corrupt", "corrupt", UNIT_COUNT },
	{ "peak_requested", "peak requested", UNIT_BYTES },
	{ "peak_footprint", "peak footprint", UNIT_BYTES },
	{ "percent", "utilization", UNIT_PERCENT },
	{}
};

static const struct column note_fields[] = {
	{ "null_frees", "frees of NULL, skipped", UNIT_COUNT },
	{ "null_allocs", "allocations that failed when recorded, skipped", UNIT_COUNT },
	{ "split_blocks", "blocks freed in part, whose rest went on as smaller ones", UNIT_COUNT },
	{}
};

/* A free verifies the pattern, so this also verifies what the trace leaves allocated. */
static void free_leftovers(struct player *player, struct source *source, json_t *outcome)
{
	struct trace_event event;
	json_t *summary;

	while (trace_next_leftover(source->trace, &event))
		player_add(player, &event);
	summary = player_summary(player);
	set_number(outcome, "corrupt", get_number(summary, "corrupt"));
	json_decref(summary);
}

static json_t *play(struct player *player, struct source *source)
{
	struct trace_event event;
	uint64_t footprint;
	json_t *outcome;
	double ratio;

	for (uint64_t count = 1; source_next(source, &event); count++) {
		player_add(player, &event);
		if (count % PROGRESS_EVENTS == 0)
			progress("replay: %s operations", COUNT(count));
	}
	outcome = player_summary(player);
	progress_clear();

	footprint = get_number(outcome, "peak_footprint");
	ratio = footprint ? (double)get_number(outcome, "peak_requested") / footprint : 0;
	json_object_set_new(outcome, "utilization", json_real(ratio));
	source_tell_notes(source, outcome);
	return outcome;
}

static void print_outcome(json_t *outcome, double seconds)
{
	const double ratio = json_real_value(json_object_get(outcome, "utilization"));

	printf("Replayed the %s trace in %.1f s: %s\n", get_string(outcome, "format"), seconds,
	       get_number(outcome, "corrupt") ? "MEMORY WAS CORRUPTED" : "every byte verified");
	set_number(outcome, "percent", 100 * ratio + 0.5);
	print_fields(outcome, outcome_fields);
	for (const struct column *note = note_fields; note->key; note++)
		if (get_number(outcome, note->key))
			printf("  %s %s\n", COUNT(get_number(outcome, note->key)), note->title);
}

static enum status run_replay(const struct args *args)
{
	const uint64_t size = args_size(args, "pool-size", 0);
	const char *svg = args_get(args, "svg"), *pool;
	const bool json = args_get(args, "json");
	const double start = seconds_now();
	json_t *outcome, *stats;
	struct map *map = NULL;
	struct player *player;
	struct source source;
	enum status status;

	source_open(&source, args->operands[0]);
	player = player_start(args, size, args_get(args, "policy") ?: "best", source.name);
	outcome = play(player, &source);

	pool = player_pool(player);
	stats = unless_gone(read_pool_stats(pool), pool);
	if (svg || !json)
		map = map_read(pool);
	free_leftovers(player, &source, outcome);
	status = player_stop(player);
	source_close(&source);
	if (get_number(outcome, "corrupt"))
		status = STATUS_FAILED;

	if (json) {
		print_json(outcome);
	} else {
		print_outcome(outcome, seconds_now() - start);
		putchar('\n');
		print_pool_stats(stats);
		putchar('\n');
		map_print(map, MAP_ROWS);
	}
	if (svg)
		map_write_svg(map, svg);
	map_free(map);
	json_decref(stats);
	json_decref(outcome);
	return status;
}

const struct command replay_command = {
	.name = "replay",
	.operands = "TRACE",
	.summary = "Replay an ftrace, mtrace or malloc-lab trace in a private pool",
	.min_operands = 1,
	.max_operands = 1,
	.flags = {
		{ .name = "pool-size", .value = "SIZE", .help = "a fixed pool, not a growing one" },
		{ .name = "policy", .value = "POLICY", .help = "placement: best or first (best)" },
		MIN_BLOCK_FLAG,
		NO_PERCPU_FLAG,
		DEBUG_FLAG,
		{ .name = "svg", .value = "FILE", .help = "also write the final map as a picture" },
		JSON_FLAG,
	},
	.run = run_replay,
};
