/* SPDX-License-Identifier: GPL-2.0-only */
/* Plays trace events through a private pool, for replay and size. */
#ifndef BUDDYCTL_PLAYER_H
#define BUDDYCTL_PLAYER_H

#include "control.h"
#include "trace.h"

#define MIN_BLOCK_FLAG	{ .name = "min-block", .value = "SIZE", .help = "smallest block (a page)" }
#define NO_PERCPU_FLAG	{ .name = "no-percpu", .help = "turn the per-CPU magazines off" }
#define DEBUG_FLAG	{ .name = "debug", .help = "use red zones, poison and the quarantine" }

/* A trace named on the command line. These functions exit if it is malformed. */
struct source {
	const char *name;
	FILE *file;
	struct trace *trace;
};

void source_open(struct source *source, const char *path);
bool source_next(struct source *source, struct trace_event *event);
/* At the end: adds what the reader has met to @report, and warns of what puts it in doubt. */
void source_tell_notes(const struct source *source, json_t *report);
void source_close(struct source *source);

struct player;

/*
 * Makes a pool of @size, or a growing one for 0, with those three flags from @args.
 * @file names the trace in messages. Exits if the pool is refused.
 */
struct player *player_start(const struct args *args, uint64_t size, const char *policy,
			    const char *file);
void player_add(struct player *player, const struct trace_event *event);
/* Plays what is waiting, and returns the script's summary so far. */
json_t *player_summary(struct player *player);
const char *player_pool(const struct player *player);
/* Checks the pool and destroys it. Returns whether all went well. */
enum status player_stop(struct player *player);

#endif /* BUDDYCTL_PLAYER_H */
