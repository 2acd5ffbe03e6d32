// SPDX-License-Identifier: GPL-2.0-only
#include "commands.h"

const struct command *const commands[] = {
	&stats_command,
	&caches_command,
	&blocks_command,
	&map_command,
	&top_command,
	&leaks_command,
	&check_command,
	&run_command,
	&record_command,
	&replay_command,
	&size_command,
	&selftest_command,
	&stress_command,
	&bench_command,
	NULL
};
