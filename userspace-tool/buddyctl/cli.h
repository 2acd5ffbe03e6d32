/* SPDX-License-Identifier: GPL-2.0-only */
/* Commands, their arguments, and messages to the user. */
#ifndef BUDDYCTL_CLI_H
#define BUDDYCTL_CLI_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "util.h"

enum status {
	STATUS_OK,
	STATUS_FAILED,	/* a check or an expectation */
	STATUS_ERROR,	/* bad usage or input, or no module to talk to */
};

#define MAX_FLAGS 12

struct flag {
	const char *name;
	const char *value;	/* for the help: "SIZE", "[FILE]" if optional, NULL for a switch */
	const char *help;
	char letter;
};

#define JSON_FLAG { .name = "json", .help = "print JSON, with sizes in bytes" }

struct args {
	const struct command *command;
	const char *values[MAX_FLAGS];
	char **operands;	/* ends with NULL */
};

struct command {
	const char *name;
	const char *operands;	/* for the help */
	const char *summary;
	int min_operands;
	int max_operands;	/* -1 for a command line, whose options are not ours */
	struct flag flags[MAX_FLAGS];
	enum status (*run)(const struct args *args);
};

/* Exits after --help or bad usage. */
void args_parse(struct args *args, const struct command *command, int argc, char **argv);
/* The flag's value, "" if it has none, or NULL if it was not given. */
const char *args_get(const struct args *args, const char *name);
/* These exit if the value is malformed. */
uint64_t args_number(const struct args *args, const char *name, uint64_t fallback);
uint64_t args_size(const struct args *args, const char *name, uint64_t fallback);

/* All messages go to standard error, with unprintable bytes escaped. */
__printf(1, 2) void say(const char *format, ...);
__printf(3, 4) void say_at(const char *file, unsigned long line, const char *format, ...);
__printf(1, 2) _Noreturn void die(const char *format, ...);
/* If set, gives the terminal back so that a message can be seen. */
extern void (*before_message)(void);
/* Returns @pointer, or exits if it is NULL for want of memory. */
void *must(void *pointer);

/* A status line, shown only on a terminal and only once the work has taken a moment. */
__printf(1, 2) void progress(const char *format, ...);
void progress_clear(void);

/* These take "-" for standard input or output, and exit on failure. */
FILE *open_input(const char *path);
FILE *open_output(const char *path);
void close_output(FILE *file, const char *path);
const char *input_name(const char *path);

double seconds_now(void);

#endif /* BUDDYCTL_CLI_H */
