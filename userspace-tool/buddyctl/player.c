// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "fields.h"
#include "player.h"
#include "table.h"

/* Enough lines that the system calls cost next to nothing. */
#define BATCH_LINES	4096
#define EVENT_LINE_MAX	sizeof("realloc n4294967295 18446744073709551615\n")
#define MAX_CACHES	900
#define GROWTH_LIMIT	(UINT64_C(1) << 40)

struct object_size {
	uint64_t size;
	bool has_cache;
};

struct player {
	struct control control;
	char pool[64];

	struct object_size sizes[MAX_CACHES];	/* sorted */
	size_t nr_sizes;

	char batch[BATCH_LINES * EVENT_LINE_MAX];
	size_t length;
	unsigned long origins[BATCH_LINES];
	size_t nr_lines;
};

static void warn_about(const void *name, unsigned long line, const char *message)
{
	say_at(name, line, "warning: %s", message);
}

void source_open(struct source *source, const char *path)
{
	source->name = input_name(path);
	source->file = open_input(path);
	source->trace = must(trace_open(source->file, warn_about, source->name));
}

bool source_next(struct source *source, struct trace_event *event)
{
	const int got = trace_next(source->trace, event);
	unsigned long line;
	const char *cause;

	if (got >= 0)
		return got;
	cause = trace_error(source->trace, &line);
	say_at(source->name, line, "%s", cause);
	exit(STATUS_ERROR);
}

void source_tell_notes(const struct source *source, json_t *report)
{
	const struct trace_notes *notes = trace_notes(source->trace);
	const struct {
		const char *key;
		uint64_t count;
		const char *one, *many, *rest;	/* of the warning, if there is one */
	} doubts[] = {
		{ "null_frees", notes->null_frees },
		{ "unknown_frees", notes->unknown_frees, "free is", "frees are",
		  "of earlier memory, which is not counted" },
		{ "null_allocs", notes->null_allocs },
		{ "split_blocks", notes->split_blocks },
		{ "lost_frees", notes->lost_frees, "free was not recorded, and is",
		  "frees were not recorded, and are", "supplied late" },
		{ "lost_events", notes->lost_events, "event was", "events were",
		  "lost or overwritten, so the figures may be too low" },
		{ "unknown_events", notes->unknown_events,
		  "allocation event is not understood, and is",
		  "allocation events are not understood, and are", "left out" },
		{ "cut_lines", notes->cut_lines, "line is cut short at the end, and is",
		  "lines are cut short at the end, and are", "left out" },
		{ "never_freed", notes->never_freed, "allocation stays", "allocations stay",
		  "live: no such free was recorded" },
	};

	progress_clear();
	json_object_set_new(report, "format", json_string(notes->format));
	for (size_t i = 0; i < ARRAY_SIZE(doubts); i++) {
		set_number(report, doubts[i].key, doubts[i].count);
		if (doubts[i].count && doubts[i].rest)
			say("%s: warning: %" PRIu64 " %s %s", source->name, doubts[i].count,
			    doubts[i].count == 1 ? doubts[i].one : doubts[i].many, doubts[i].rest);
	}
}

void source_close(struct source *source)
{
	trace_close(source->trace);
	fclose(source->file);
}

/* Each CPU has its own magazines, so moving between them would change the footprint. */
static void stay_on_this_cpu(void)
{
	const int cpu = sched_getcpu();
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	if (cpu >= 0)
		CPU_SET(cpu, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		say("warning: cannot stay on one CPU, so the footprint may vary");
}

/* The module reads sizes as size_t. It refuses SIZE_MAX bytes, as it would any more. */
static size_t clamp_size(uint64_t size)
{
	return size < SIZE_MAX ? size : SIZE_MAX;
}

struct player *player_start(const struct args *args, uint64_t size, const char *policy,
			    const char *file)
{
	const uint64_t min_block = args_size(args, "min-block", 0);
	char extent[48], smallest[32] = "";
	struct player *player;
	json_t *result;

	if (strcasecmp(policy, "best") && strcasecmp(policy, "first"))
		die("--policy: '%s' is neither best nor first", policy);
	if (min_block && (min_block < 16 || min_block & (min_block - 1)))
		die("--min-block: the size must be a power of two, from 16");
	if (size != clamp_size(size))
		die("cannot make a pool of %s: that is more than the address space", BYTES(size));
	if (size)
		snprintf(extent, sizeof(extent), "size=%" PRIu64, size);
	else
		snprintf(extent, sizeof(extent), "size=16M max=%zu", clamp_size(GROWTH_LIMIT));
	if (min_block)
		snprintf(smallest, sizeof(smallest), " min_block=%zu", clamp_size(min_block));

	player = must(calloc(1, sizeof(*player)));
	stay_on_this_cpu();
	control_open(&player->control);
	player->control.file = file;
	player->control.origins = player->origins;
	result = control_ask(&player->control, "pool %s policy=%s%s%s%s", extent, policy, smallest,
			     args_get(args, "no-percpu") ? " percpu=off" : "",
			     args_get(args, "debug") ? " debug=on" : "");
	if (!json_object_get(result, "pool"))
		die("cannot make a pool of %s: %s; dmesg has the cause",
		    size ? BYTES(size) : "growing size", get_string(result, "error"));
	snprintf(player->pool, sizeof(player->pool), "%s", get_string(result, "pool"));
	json_decref(result);
	json_decref(control_ask(&player->control, "quiet on"));
	return player;
}

static void flush(struct player *player)
{
	if (!player->nr_lines)
		return;
	json_decref(control_write(&player->control, player->batch, player->length));
	if (player->control.status == STATUS_ERROR)
		exit(STATUS_ERROR);
	player->length = 0;
	player->nr_lines = 0;
}

/* Makes a cache for each object size when it first appears. The heap serves if it cannot. */
static bool has_cache(struct player *player, uint64_t size)
{
	size_t low = 0, high = player->nr_sizes;
	struct object_size *entry;
	json_t *result;

	while (low < high) {
		const size_t middle = (low + high) / 2;

		if (player->sizes[middle].size == size)
			return player->sizes[middle].has_cache;
		if (player->sizes[middle].size < size)
			low = middle + 1;
		else
			high = middle;
	}
	if (!size || player->nr_sizes == MAX_CACHES)
		return false;

	result = control_ask(&player->control, "cache obj-%" PRIu64 " %" PRIu64, size, size);
	entry = &player->sizes[low];
	memmove(entry + 1, entry, (player->nr_sizes++ - low) * sizeof(*entry));
	*entry = (struct object_size){ size, !json_object_get(result, "error") };
	json_decref(result);
	return entry->has_cache;
}

void player_add(struct player *player, const struct trace_event *event)
{
	const char *verb = "alloc", *prefix = "";
	char *line = player->batch + player->length;

	if (event->op == TRACE_REALLOC) {
		verb = "realloc";
	} else if (event->kind == TRACE_BLOCK) {
		verb = "block";
	} else if (event->op == TRACE_ALLOC && event->kind == TRACE_OBJECT &&
		   event->size <= UINT32_MAX && has_cache(player, event->size)) {
		verb = "object";
		prefix = "obj-";
	}

	if (event->op == TRACE_FREE)
		player->length += sprintf(line, "free n%" PRIu32 "\n", event->id);
	else
		player->length += sprintf(line, "%s n%" PRIu32 " %s%zu\n", verb, event->id, prefix,
					  clamp_size(event->size));
	player->origins[player->nr_lines++] = event->line;
	if (player->nr_lines == BATCH_LINES)
		flush(player);
}

json_t *player_summary(struct player *player)
{
	json_t *summary;

	flush(player);
	summary = control_ask(&player->control, "summary");
	if (!summary)
		die("the module gave no summary");
	return summary;
}

const char *player_pool(const struct player *player)
{
	return player->pool;
}

enum status player_stop(struct player *player)
{
	enum status status;

	json_decref(control_ask(&player->control, "check"));
	status = player->control.status;
	control_close(&player->control);
	free(player);
	return status;
}
