// SPDX-License-Identifier: GPL-2.0-only
/* stats, caches and blocks. */
#include <string.h>

#include "commands.h"
#include "debugfs.h"
#include "fields.h"
#include "reports.h"
#include "table.h"

static const struct column pool_columns[] = {
	{ "pool", "POOL", UNIT_TEXT },
	{ "total", "TOTAL", UNIT_BYTES },
	{ "used", "USED", UNIT_BYTES },
	{ "idle", "IDLE", UNIT_BYTES },
	{ "free", "FREE", UNIT_BYTES },
	{ "peak", "PEAK", UNIT_BYTES },
	{ "largest_free", "LARGEST", UNIT_BYTES },
	{ "fragmentation", "FRAG", UNIT_PERCENT },
	{ "allocs", "ALLOCS", UNIT_COUNT },
	{ "failures", "FAILED", UNIT_COUNT },
	{}
};

static const struct column pool_fields[] = {
	{ "total", "total", UNIT_BYTES },
	{ "used", "used", UNIT_BYTES },
	{ "requested", "  of it requested", UNIT_BYTES },
	{ "idle", "idle", UNIT_BYTES },
	{ "free", "free", UNIT_BYTES },
	{ "largest_free", "  largest block", UNIT_BYTES },
	{ "fragmentation", "  fragmentation", UNIT_PERCENT },
	{ "peak", "peak", UNIT_BYTES },
	{ "reserved", "reserved", UNIT_BYTES },
	{ "metadata", "metadata", UNIT_BYTES },
	{ "arenas", "arenas", UNIT_COUNT },
	{ "live", "live allocations", UNIT_COUNT },
	{ "allocs", "allocations", UNIT_COUNT },
	{ "failures", "failures", UNIT_COUNT },
	{ "double_frees", "double frees", UNIT_COUNT },
	{ "invalid_frees", "invalid frees", UNIT_COUNT },
	{ "corruptions", "corruptions", UNIT_COUNT },
	{ "splits", "splits", UNIT_COUNT },
	{ "merges", "merges", UNIT_COUNT },
	{ "locks", "shared locks taken", UNIT_COUNT },
	{}
};

static const struct column cache_columns[] = {
	{ "pool", "POOL", UNIT_TEXT },
	{ "cache", "CACHE", UNIT_TEXT },
	{ "kind", "KIND", UNIT_TEXT },
	{ "size", "SIZE", UNIT_EXACT },
	{ "live", "LIVE", UNIT_COUNT },
	{ "cached", "CACHED", UNIT_COUNT },
	{ "slabs", "SLABS", UNIT_COUNT },
	{ "slab_size", "SLAB", UNIT_BYTES },
	{ "per_slab", "PER", UNIT_COUNT },
	{ "allocs", "ALLOCS", UNIT_COUNT },
	{}
};

static const struct column block_columns[] = {
	{ "arena", "ARENA", UNIT_COUNT },
	{ "offset", "OFFSET", UNIT_EXACT },
	{ "size", "SIZE", UNIT_EXACT },
	{ "state", "STATE", UNIT_TEXT },
	{ "live", "LIVE", UNIT_BYTES },
	{ "buddy", "BUDDY", UNIT_EXACT },
	{ "use", "USE", UNIT_TEXT },
	{}
};

static void print_nodes(const json_t *stats)
{
	const json_t *value;
	const char *key;

	json_object_foreach((json_t *)stats, key, value) {
		char free_key[32];
		unsigned int node;

		if (sscanf(key, "node%u", &node) != 1 || !strstr(key, "_total"))
			continue;
		snprintf(free_key, sizeof(free_key), "node%u_free", node);
		printf("  node %u: %s free of %s\n", node, BYTES(get_number(stats, free_key)),
		       BYTES(json_integer_value(value)));
	}
}

void print_pool_stats(const json_t *stats)
{
	printf("Pool %s: %s fit, blocks from %s", get_string(stats, "name"),
	       get_string(stats, "policy"), BYTES(get_number(stats, "min_block")));
	if (get_number(stats, "max_block"))
		printf(" to %s", BYTES(get_number(stats, "max_block")));
	if (get_number(stats, "max_size"))
		printf(", grows to %s", BYTES(get_number(stats, "max_size")));
	printf(", percpu %s", format_value(json_object_get(stats, "percpu"), UNIT_TEXT).text);
	printf(", debug %s\n", format_value(json_object_get(stats, "debug"), UNIT_TEXT).text);
	print_fields(stats, pool_fields);
	print_nodes(stats);
}

void print_blocks(const json_t *blocks, const json_t *totals)
{
	print_table(stdout, blocks, block_columns);
	printf("%s blocks, %s: %s used, %s idle, %s free; %s reserved\n",
	       COUNT(get_number(totals, "blocks")), BYTES(get_number(totals, "total")),
	       BYTES(get_number(totals, "used")), BYTES(get_number(totals, "idle")),
	       BYTES(get_number(totals, "free")), BYTES(get_number(totals, "reserved")));
}

/* Consumes @rows. */
static enum status show_rows(const struct args *args, const char *name, json_t *rows,
			     const struct column *columns)
{
	json_t *report = must(json_pack("{so}", name, rows));

	if (args_get(args, "json"))
		print_json(report);
	else
		print_table(stdout, rows, columns);
	json_decref(report);
	return STATUS_OK;
}

static enum status run_stats(const struct args *args)
{
	const char *pool = args->operands[0];
	json_t *stats;

	if (!pool)
		return show_rows(args, "pools", read_pools(), pool_columns);

	require_pool(pool);
	stats = unless_gone(read_pool_stats(pool), pool);
	if (args_get(args, "json"))
		print_json(stats);
	else
		print_pool_stats(stats);
	json_decref(stats);
	return STATUS_OK;
}

static enum status run_caches(const struct args *args)
{
	const char *pool = args->operands[0];

	return show_rows(args, "caches", gather(pool, read_pool_caches),
			 pool ? cache_columns + 1 : cache_columns);
}

static enum status run_blocks(const struct args *args)
{
	const char *pool = args->operands[0] ?: "default";
	json_t *report;

	require_pool(pool);
	report = unless_gone(read_pool_blocks(pool), pool);
	if (args_get(args, "json"))
		print_json(report);
	else
		print_blocks(json_object_get(report, "blocks"), json_object_get(report, "totals"));
	json_decref(report);
	return STATUS_OK;
}

const struct command stats_command = {
	.name = "stats",
	.operands = "[POOL]",
	.summary = "Show every pool at a glance, or one in full",
	.max_operands = 1,
	.flags = { JSON_FLAG },
	.run = run_stats,
};

const struct command caches_command = {
	.name = "caches",
	.operands = "[POOL]",
	.summary = "List the caches and size classes of every pool, or of one",
	.max_operands = 1,
	.flags = { JSON_FLAG },
	.run = run_caches,
};

const struct command blocks_command = {
	.name = "blocks",
	.operands = "[POOL]",
	.summary = "List a pool's blocks in address order",
	.max_operands = 1,
	.flags = { JSON_FLAG },
	.run = run_blocks,
};
