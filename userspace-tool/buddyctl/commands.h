/* SPDX-License-Identifier: GPL-2.0-only */
/* buddyctl's commands. */
#ifndef BUDDYCTL_COMMANDS_H
#define BUDDYCTL_COMMANDS_H

#include "cli.h"

extern const struct command bench_command;
extern const struct command blocks_command, caches_command, check_command, leaks_command,
	map_command, record_command, replay_command, run_command, selftest_command, size_command,
	stats_command, stress_command, top_command;

/* In the order of the help; ends with NULL. */
extern const struct command *const commands[];

#endif /* BUDDYCTL_COMMANDS_H */
