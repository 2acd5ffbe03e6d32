// SPDX-License-Identifier: GPL-2.0-only
/* check, selftest and stress: one control line each. */
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "control.h"
#include "debugfs.h"
#include "fields.h"
#include "table.h"

#define WATCH_MICROSECONDS 100000

static const struct column stress_fields[] = {
	{ "threads", "threads", UNIT_COUNT },
	{ "ops", "operations", UNIT_COUNT },
	{ "irq_ops", "in interrupts", UNIT_COUNT },
	{ "ms", "milliseconds", UNIT_COUNT },
	{ "refused", "refused", UNIT_COUNT },
	{ "corrupt", "corrupt", UNIT_COUNT },
	{ "seed", "seed", UNIT_TEXT },
	{}
};

/* Returns the result, with "ok" added. */
static json_t *trigger(const char *line)
{
	struct control control;
	json_t *result;

	control_open(&control);
	result = control_ask(&control, "%s", line) ?: must(json_object());
	control_close(&control);
	if (control.status == STATUS_OK && json_object_get(result, "error"))
		die("the module refused '%s': %s; see dmesg", line, get_string(result, "error"));
	json_object_set_new(result, "ok", json_boolean(control.status == STATUS_OK));
	return result;
}

static bool passed(const json_t *result)
{
	return json_is_true(json_object_get(result, "ok"));
}

/* Consumes @result. */
static enum status report(const struct args *args, json_t *result, void (*print)(const json_t *))
{
	const enum status status = passed(result) ? STATUS_OK : STATUS_FAILED;

	if (args_get(args, "json"))
		print_json(result);
	else
		print(result);
	json_decref(result);
	return status;
}

static void print_check(const json_t *result)
{
	const uint64_t pools = get_number(result, "pools");

	if (passed(result))
		printf("%s pool%s checked: every invariant holds\n", COUNT(pools),
		       pools == 1 ? "" : "s");
	else
		puts("The check FAILED; dmesg has the fault");
}

static enum status run_check(const struct args *args)
{
	const char *pool = args->operands[0];
	char line[64] = "check all";

	if (pool) {
		require_pool(pool);
		snprintf(line, sizeof(line), "check pool=%s", pool);
	}
	return report(args, trigger(line), print_check);
}

static void print_selftest(const json_t *result)
{
	printf("%s passed, %s failed\n", COUNT(get_number(result, "passed")),
	       COUNT(get_number(result, "failed")));
}

static enum status run_selftest(const struct args *args)
{
	return report(args, trigger("selftest"), print_selftest);
}

/* A thread, because a timer's signal would interrupt the trigger. */
static void *watch_stress(void *done)
{
	const double start = seconds_now();

	while (!atomic_load((atomic_bool *)done)) {
		json_t *pools = read_pools(), *pool;
		uint64_t allocs = 0;
		size_t i;

		json_array_foreach(pools, i, pool)
			if (!strncmp(get_string(pool, "pool"), "stress-", strlen("stress-")))
				allocs += get_number(pool, "allocs");
		json_decref(pools);
		progress("stress: %s allocations in %.0f s", COUNT(allocs), seconds_now() - start);
		usleep(WATCH_MICROSECONDS);
	}
	progress_clear();
	return NULL;
}

static void print_stress(const json_t *result)
{
	puts(passed(result) ? "Stress passed" : "Stress FAILED");
	print_fields(result, stress_fields);
}

/* Each flag of the command is the trigger's option of the same name. */
static void stress_line(const struct args *args, char *line)
{
	line = stpcpy(line, "stress");
	for (const struct flag *flag = args->command->flags; flag->name; flag++) {
		const char *name = flag->name;

		if (!args_get(args, name) || !strcmp(name, "json"))
			continue;
		if (!flag->value)
			line += sprintf(line, " %s", name);
		else if (!strcmp(flag->value, "SIZE"))
			line += sprintf(line, " %s=%" PRIu64, name, args_size(args, name, 0));
		else
			line += sprintf(line, " %s=%" PRIu64, name, args_number(args, name, 0));
	}
}

static enum status run_stress(const struct args *args)
{
	char line[MAX_FLAGS * 32];
	atomic_bool done = false;
	pthread_t watcher;
	json_t *result;
	bool watching;

	stress_line(args, line);
	/* Fail here, rather than in both threads at once. */
	json_decref(read_pools());
	watching = isatty(STDERR_FILENO) && !pthread_create(&watcher, NULL, watch_stress, &done);
	result = trigger(line);
	atomic_store(&done, true);
	if (watching)
		pthread_join(watcher, NULL);
	return report(args, result, print_stress);
}

const struct command check_command = {
	.name = "check",
	.operands = "[POOL]",
	.summary = "Verify the invariants of every pool, or of one",
	.max_operands = 1,
	.flags = { JSON_FLAG },
	.run = run_check,
};

const struct command selftest_command = {
	.name = "selftest",
	.summary = "Run the module's built-in tests",
	.flags = { JSON_FLAG },
	.run = run_selftest,
};

const struct command stress_command = {
	.name = "stress",
	.summary = "Load a private pool from many threads, verifying every byte",
	.flags = {
		{ .name = "threads", .value = "N", .help = "kernel threads (4)" },
		{ .name = "ops", .value = "N", .help = "operations for each thread (100000)" },
		{ .name = "seconds", .value = "N", .help = "run for this long instead" },
		{ .name = "seed", .value = "N", .help = "repeat an earlier run's random choices" },
		{ .name = "size", .value = "SIZE", .help = "the pool's size" },
		{ .name = "max", .value = "SIZE", .help = "let the pool grow to this size" },
		{ .name = "irq", .help = "add callers in softirq and hard-IRQ context" },
		{ .name = "numa", .help = "spread the pool over the nodes" },
		{ .name = "debug", .help = "use red zones, poison and the quarantine" },
		JSON_FLAG,
	},
	.run = run_stress,
};
