// SPDX-License-Identifier: GPL-2.0-only
/* size: finds the smallest fixed pool that serves a trace, by bisection over replays. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "fields.h"
#include "player.h"
#include "table.h"

/* How often a trial looks whether it has already failed. */
#define LOOK_EVENTS 8192

static const struct column size_columns[] = {
	{ "policy", "POLICY", UNIT_TEXT },
	{ "pool_size", "POOL SIZE", UNIT_EXACT },
	{ "requested", "REQUESTED", UNIT_BYTES },
	{ "rounding", "ROUNDING", UNIT_BYTES },
	{ "idle", "IDLE", UNIT_BYTES },
	{ "fragmented", "FRAGMENTED", UNIT_BYTES },
	{ "metadata", "METADATA", UNIT_BYTES },
	{}
};

static const char explanation[] =
	"\nThe pool holds the peak REQUESTED, its ROUNDING up to size classes, IDLE room in\n"
	"slabs and magazines, and free but FRAGMENTED memory. METADATA lies outside it.\n";

struct search {
	const struct args *args;
	const char *name;
	FILE *events;		/* parsed once, since the trace may be a pipe */
	const char *policy;
	json_t *served;		/* the summary of the last trial that had no failure */
};

static FILE *spool(const char *path, json_t *report)
{
	FILE *events = tmpfile();
	struct trace_event event;
	struct source source;

	if (!events)
		die("cannot make a temporary file: %s", strerror(errno));
	source_open(&source, path);
	while (source_next(&source, &event))
		fwrite(&event, sizeof(event), 1, events);
	source_tell_notes(&source, report);
	source_close(&source);
	if (fflush(events) || ferror(events))
		die("cannot write a temporary file: %s", strerror(errno));
	return events;
}

/* Whether a pool of @size, or a growing one for 0, serves every allocation. */
static bool serves(struct search *search, uint64_t size)
{
	struct player *player = player_start(search->args, size, search->policy, search->name);
	struct trace_event event;
	json_t *summary = NULL;
	bool ok;

	rewind(search->events);
	do {
		progress("size: %s fit, trying %s", search->policy,
			 size ? EXACT(size) : "a growing pool");
		for (int i = 0; i < LOOK_EVENTS; i++)
			if (fread(&event, sizeof(event), 1, search->events))
				player_add(player, &event);
		if (ferror(search->events))
			die("cannot read a temporary file: %s", strerror(errno));
		json_decref(summary);
		summary = player_summary(player);
		ok = !get_number(summary, "failed");
	} while (ok && !feof(search->events));

	if (player_stop(player) != STATUS_OK)
		exit(STATUS_FAILED);
	if (ok) {
		json_decref(search->served);
		search->served = json_incref(summary);
	}
	json_decref(summary);
	return ok;
}

static uint64_t excess(uint64_t whole, uint64_t part)
{
	return whole > part ? whole - part : 0;
}

static json_t *breakdown(const struct search *search, uint64_t size)
{
	const uint64_t requested = get_number(search->served, "peak_requested");
	const uint64_t granted = get_number(search->served, "peak_granted");
	const uint64_t footprint = get_number(search->served, "peak_footprint");
	json_t *row = must(json_pack("{ss}", "policy", search->policy));

	set_number(row, "pool_size", size);
	set_number(row, "requested", requested);
	set_number(row, "rounding", excess(granted, requested));
	set_number(row, "idle", excess(footprint, granted));
	set_number(row, "fragmented", excess(size, footprint));
	set_number(row, "metadata", get_number(search->served, "metadata"));
	return row;
}

static json_t *smallest_pool(struct search *search)
{
	const uint64_t page = sysconf(_SC_PAGESIZE);
	const uint64_t block = args_size(search->args, "min-block", 1);
	const uint64_t step = block > page ? block : page;
	uint64_t too_small, enough;	/* in steps */

	if (!serves(search, 0))
		die("even a growing pool cannot serve %s on this machine", search->name);
	too_small = excess(get_number(search->served, "peak_requested"), 1) / step;
	enough = get_number(search->served, "peak_footprint") / step + 1;
	while (!serves(search, enough * step)) {
		too_small = enough;
		enough += div_round_up(enough, 2);
	}

	while (too_small + 1 < enough) {
		const uint64_t middle = (too_small + enough) / 2;

		if (serves(search, middle * step))
			enough = middle;
		else
			too_small = middle;
	}
	return breakdown(search, enough * step);
}

static enum status run_size(const struct args *args)
{
	static const char *const policies[] = { "best", "first" };
	struct search search = { .args = args, .name = input_name(args->operands[0]) };
	json_t *rows = must(json_array()), *report = must(json_pack("{so}", "policies", rows));

	search.events = spool(args->operands[0], report);
	for (size_t i = 0; i < ARRAY_SIZE(policies); i++) {
		search.policy = policies[i];
		json_array_append_new(rows, smallest_pool(&search));
	}
	progress_clear();

	if (args_get(args, "json")) {
		print_json(report);
	} else {
		print_table(stdout, rows, size_columns);
		fputs(explanation, stdout);
	}
	fclose(search.events);
	json_decref(search.served);
	json_decref(report);
	return STATUS_OK;
}

const struct command size_command = {
	.name = "size",
	.operands = "TRACE",
	.summary = "Find the smallest pool that serves a trace, for each policy",
	.min_operands = 1,
	.max_operands = 1,
	.flags = { MIN_BLOCK_FLAG, NO_PERCPU_FLAG, DEBUG_FLAG, JSON_FLAG },
	.run = run_size,
};
