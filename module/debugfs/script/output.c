// SPDX-License-Identifier: GPL-2.0-only
/* Results, expectations on them, and the text that they become. */
#include <linux/string.h>

#include "base/size.h"
#include "debugfs/script/command.h"

#define MAX_UNREAD	SZ_64M
#define MAX_MESSAGE	256

static bool make_room(struct buddy_text *text, size_t length)
{
	size_t room = max_t(size_t, text->room, SZ_4K);
	char *bytes;

	while (room < length)
		room *= 2;
	if (room == text->room)
		return true;
	bytes = room <= MAX_UNREAD ? kvmalloc(room, GFP_KERNEL) : NULL;
	if (!bytes)
		return false;
	if (text->length)
		memcpy(bytes, text->bytes, text->length);
	kvfree(text->bytes);
	text->bytes = bytes;
	text->room = room;
	return true;
}

static void append(struct buddy_script *script, struct buddy_text *text, const char *bytes,
		   size_t length)
{
	if (!length)
		return;
	if (!make_room(text, text->length + length)) {
		script->verdict = -ENOBUFS;
		return;
	}
	memcpy(text->bytes + text->length, bytes, length);
	text->length += length;
}

/* One line, after @kind and the line's number; or indented, if @kind is NULL. */
static __printf(4, 0) void add_line(struct buddy_script *script, struct buddy_text *text,
				    const char *kind, const char *format, va_list args)
{
	char line[MAX_MESSAGE];
	int length =
		kind ? scnprintf(line, sizeof(line), "%s: line %lu: ", kind, script->line_number) :
		       scnprintf(line, sizeof(line), "  ");

	length += vscnprintf(line + length, sizeof(line) - length, format, args);
	line[length] = '\n';
	append(script, text, line, length + 1);
}

/* The line is malformed. Only the first complaint is heard. */
void buddy_reject(struct buddy_script *script, const char *format, ...)
{
	va_list args;

	if (script->rejected)
		return;
	script->rejected = true;
	script->verdict = -EINVAL;
	va_start(args, format);
	add_line(script, &script->output, "error", format, args);
	va_end(args);
}

/* The command ran, and something is not as it should be. */
void buddy_fail(struct buddy_script *script, const char *format, ...)
{
	va_list args;

	script->verdict = script->verdict ?: -EIO;
	va_start(args, format);
	add_line(script, &script->details, "failed", format, args);
	va_end(args);
}

void buddy_detail(struct buddy_script *script, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	add_line(script, &script->details, NULL, format, args);
	va_end(args);
}

static void add_result(struct buddy_script *script, struct buddy_result result)
{
	if (!WARN_ON_ONCE(script->nr_results == BUDDY_MAX_RESULTS))
		script->results[script->nr_results++] = result;
}

void buddy_result(struct buddy_script *script, const char *key, u64 number)
{
	add_result(script, (struct buddy_result){ .key = key, .number = number });
}

/* @word must last until the command has returned. */
void buddy_result_word(struct buddy_script *script, const char *key, const char *word)
{
	add_result(script, (struct buddy_result){ .key = key, .word = word });
}

/* A refusal, unless @err is 0. */
void buddy_result_errno(struct buddy_script *script, int err)
{
	if (err == -ENOMEM || err == -ENOSPC)
		buddy_result_word(script, "error", "no-memory");
	else if (err)
		buddy_result_word(script, "error", err == -EBUSY ? "busy" : "invalid-argument");
}

static const struct buddy_result *find_result(const struct buddy_script *script, const char *key)
{
	unsigned int i;

	for (i = 0; i < script->nr_results; i++)
		if (!strcasecmp(script->results[i].key, key))
			return &script->results[i];
	return NULL;
}

static bool matches(const struct buddy_result *result, const char *expected)
{
	u64 number;

	if (result->word)
		return !strcasecmp(result->word, expected);
	return !buddy_parse_wide(expected, &number) && number == result->number;
}

static int format_result(char *text, size_t size, const struct buddy_result *result)
{
	return result->word ? scnprintf(text, size, " %s=%s", result->key, result->word) :
			      scnprintf(text, size, " %s=%llu", result->key, result->number);
}

static void check_expectation(struct buddy_script *script, const struct buddy_word *expected)
{
	const struct buddy_result *result = find_result(script, expected->key);
	char got[64];

	if (result && matches(result, expected->value))
		return;
	result = result ?: find_result(script, "error");
	if (result)
		format_result(got, sizeof(got), result);
	else
		snprintf(got, sizeof(got), " no %.40s", expected->key);
	buddy_fail(script, "expected %.40s=%.40s, got%s", expected->key, expected->value, got);
}

/* Judge the expectations, and print the result if @shown, and what goes under it. */
void buddy_print_results(struct buddy_script *script, const char *op, bool shown)
{
	char text[80];
	unsigned int i;

	for (i = script->nr_args; i < script->nr_words; i++)
		check_expectation(script, &script->words[i]);
	if (shown) {
		append(script, &script->output, text,
		       scnprintf(text, sizeof(text), "line=%lu op=%s", script->line_number, op));
		for (i = 0; i < script->nr_results; i++)
			append(script, &script->output, text,
			       format_result(text, sizeof(text), &script->results[i]));
		append(script, &script->output, "\n", 1);
	}
	append(script, &script->output, script->details.bytes, script->details.length);
}
