// SPDX-License-Identifier: GPL-2.0-only
/* Parses a command's options and prints its help, both from its struct command. */
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"

/* getopt_long() returns this plus the flag's index, clear of all letters. */
#define FIRST_FLAG 256

static int count_flags(const struct command *command)
{
	int count = 0;

	while (count < MAX_FLAGS && command->flags[count].name)
		count++;
	return count;
}

static void print_flag(const struct flag *flag)
{
	int width = flag->letter ? printf("  -%c, ", flag->letter) : printf("      ");

	width += printf("--%s", flag->name);
	if (flag->value && flag->value[0] == '[')
		width += printf("[=%s", flag->value + 1);
	else if (flag->value)
		width += printf(" %s", flag->value);
	printf("%*s%s\n", 26 - width, "", flag->help);
}

static _Noreturn void help(const struct command *command)
{
	printf("Usage: buddyctl %s [OPTION...]%s%s\n%s.\n\n", command->name,
	       command->operands ? " " : "", command->operands ?: "", command->summary);
	for (int i = 0; i < count_flags(command); i++)
		print_flag(&command->flags[i]);
	print_flag(&(struct flag){ "help", NULL, "show this help", 'h' });
	exit(STATUS_OK);
}

static _Noreturn void misuse(const struct command *command, const char *what, const char *word)
{
	die("%s '%s'; try 'buddyctl %s --help'", what, word, command->name);
}

void args_parse(struct args *args, const struct command *command, int argc, char **argv)
{
	struct option options[MAX_FLAGS + 2] = { { "help", no_argument, NULL, 'h' } };
	char letters[2 * MAX_FLAGS + sizeof("+:h")], *end;
	const int nr_flags = count_flags(command);
	int c;

	end = stpcpy(letters, command->max_operands < 0 ? "+:h" : ":h");
	for (int i = 0; i < nr_flags; i++) {
		const struct flag *flag = &command->flags[i];

		options[i + 1] = (struct option){ .name = flag->name, .val = FIRST_FLAG + i };
		if (flag->value)
			options[i + 1].has_arg =
				flag->value[0] == '[' ? optional_argument : required_argument;
		if (flag->letter)
			end += sprintf(end, "%c%s", flag->letter, flag->value ? ":" : "");
	}

	*args = (struct args){ .command = command };
	while ((c = getopt_long(argc, argv, letters, options, NULL)) != -1) {
		if (c == 'h')
			help(command);
		if (c == ':')
			misuse(command, "a value is missing after", argv[optind - 1]);
		if (c == '?' && optopt > 0 && optopt < FIRST_FLAG)
			misuse(command, "unknown option", (char[]){ '-', (char)optopt, '\0' });
		if (c == '?')
			misuse(command, "unknown option", argv[optind - 1]);
		for (int i = 0; i < nr_flags; i++)
			if (c == FIRST_FLAG + i || c == command->flags[i].letter)
				args->values[i] = optarg ?: "";
	}

	args->operands = argv + optind;
	if (argc - optind < command->min_operands)
		misuse(command, "missing", command->operands);
	if (command->max_operands >= 0 && argc - optind > command->max_operands)
		misuse(command, "unexpected argument", args->operands[command->max_operands]);
}

const char *args_get(const struct args *args, const char *name)
{
	for (int i = 0; i < count_flags(args->command); i++)
		if (!strcmp(args->command->flags[i].name, name))
			return args->values[i];
	return NULL;
}

/* Numbers are spelled as in scripts. Returns what follows the digits. */
static const char *parse_number(const char *name, const char *text, uint64_t *value)
{
	char *end;

	if (!isdigit((unsigned char)text[0]))
		die("--%s: '%s' is not a number", name, text);
	if (text[0] == '0' && isdigit((unsigned char)text[1]))
		die("--%s: '%s' could be octal or decimal; drop the leading 0", name, text);
	errno = 0;
	*value = strtoull(text, &end, 0);
	if (errno)
		die("--%s: '%s' is too large", name, text);
	return end;
}

uint64_t args_number(const struct args *args, const char *name, uint64_t fallback)
{
	const char *text = args_get(args, name);
	uint64_t value = fallback;

	if (text && *parse_number(name, text, &value))
		die("--%s: '%s' is not a whole number", name, text);
	return value;
}

uint64_t args_size(const struct args *args, const char *name, uint64_t fallback)
{
	static const char units[] = "KMG";
	const char *text = args_get(args, name), *suffix, *unit;
	unsigned int shift = 0;
	uint64_t value;

	if (!text)
		return fallback;
	suffix = parse_number(name, text, &value);
	unit = *suffix ? strchr(units, toupper((unsigned char)*suffix)) : NULL;
	if (unit) {
		shift = 10 * (unit - units + 1);
		suffix += strcasecmp(suffix + 1, "iB") ? 1 : 2;
	}
	if (*suffix && strcasecmp(suffix, "B"))
		die("--%s: '%s' is not a size such as 4096, 64K or 16M", name, text);
	if (value > UINT64_MAX >> shift)
		die("--%s: '%s' is too large", name, text);
	if (!value)
		die("--%s: the size must be above 0", name);
	return value << shift;
}
