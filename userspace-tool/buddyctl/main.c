// SPDX-License-Identifier: GPL-2.0-only
/* buddyctl: inspects and drives the buddy module through debugfs. */
#include <locale.h>
#include <string.h>

#include "commands.h"

static void overview(FILE *out)
{
	fputs("Usage: buddyctl COMMAND [OPTION...] [ARGUMENT...]\n"
	      "Inspect and drive the buddy allocator module.\n\nCommands:\n", out);
	for (const struct command *const *command = commands; *command; command++)
		fprintf(out, "  %-10s%s\n", (*command)->name, (*command)->summary);
	fputs("\n'buddyctl COMMAND --help' lists a command's options. '-' is standard input.\n"
	      "Exit status: 0 fine, 1 a check or expectation failed, 2 bad usage or input.\n", out);
}

static enum status dispatch(int argc, char **argv)
{
	struct args args;

	for (const struct command *const *command = commands; *command; command++) {
		if (!strcmp(argv[0], (*command)->name)) {
			args_parse(&args, *command, argc, argv);
			return (*command)->run(&args);
		}
	}
	die("unknown command '%s'; try 'buddyctl --help'", argv[0]);
}

int main(int argc, char **argv)
{
	enum status status = STATUS_OK;

	setlocale(LC_CTYPE, "");
	if (argc < 2) {
		overview(stderr);
		return STATUS_ERROR;
	}

	if (strcmp(argv[1], "--help") && strcmp(argv[1], "-h") && strcmp(argv[1], "help"))
		status = dispatch(argc - 1, argv + 1);
	else if (argc > 2)
		status = dispatch(2, (char *[]){ argv[2], "--help", NULL });
	else
		overview(stdout);
	close_output(stdout, "-");
	return status;
}
