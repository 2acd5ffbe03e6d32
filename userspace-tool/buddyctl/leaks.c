// SPDX-License-Identifier: GPL-2.0-only
/* leaks: live memory by call site, from the pools' "owners" files. */
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "debugfs.h"
#include "fields.h"
#include "table.h"

static json_t *read_owners(const char *pool)
{
	char *text = read_pool_file(pool, "owners"), *rest = text, *line;
	json_t *sites = must(json_array()), *stack = NULL;

	while ((line = strsep(&rest, "\n"))) {
		const size_t indent = strspn(line, " \t");
		json_t *site;

		if (*line == '#')
			say("pool '%s' is not debugged, so it keeps no call sites", pool);
		if (*line == '#' || !line[indent])
			continue;
		if (indent) {
			json_array_append_new(stack, json_string(line + indent));
			continue;
		}
		site = parse_pairs(line);
		stack = must(json_array());
		json_object_set_new(site, "stack", stack);
		json_array_append_new(sites, site);
	}
	free(text);
	return sites;
}

static void print_sites(const json_t *sites)
{
	uint64_t bytes = 0, count = 0;
	const json_t *site, *frame;
	size_t i, j;

	json_array_foreach(sites, i, site) {
		printf("%s in %s allocations, pool %s\n", BYTES(get_number(site, "bytes")),
		       COUNT(get_number(site, "count")), get_string(site, "pool"));
		json_array_foreach(json_object_get(site, "stack"), j, frame)
			printf("    %s\n", json_string_value(frame));
		bytes += get_number(site, "bytes");
		count += get_number(site, "count");
	}
	printf("Live debugged memory: %s in %s allocations from %s call sites\n", BYTES(bytes),
	       COUNT(count), COUNT(json_array_size(sites)));
}

static enum status run_leaks(const struct args *args)
{
	json_t *sites = gather(args->operands[0], read_owners);
	json_t *report = must(json_pack("{so}", "sites", sites));

	sort_rows(sites, "bytes");
	if (args_get(args, "json"))
		print_json(report);
	else
		print_sites(sites);
	json_decref(report);
	return STATUS_OK;
}

const struct command leaks_command = {
	.name = "leaks",
	.operands = "[POOL]",
	.summary = "Group the live memory of debugged pools and caches by call site",
	.max_operands = 1,
	.flags = { JSON_FLAG },
	.run = run_leaks,
};
