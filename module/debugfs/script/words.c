// SPDX-License-Identifier: GPL-2.0-only
/* The words of a line: arguments in order, options in any order, then expectations. */
#include <linux/ctype.h>
#include <linux/string.h>

#include "base/name.h"
#include "base/size.h"
#include "debugfs/script/command.h"

/* Cut off the comment. What is left is printable ASCII, so any of it may be quoted back. */
static bool clean_line(struct buddy_script *script)
{
	size_t length = script->length, i;

	if (memchr(script->line, '\0', length)) {
		buddy_reject(script,
			     "the line holds a NUL byte; if the file is UTF-16, use buddyctl run");
		return false;
	}
	while (length && script->line[length - 1] == '\r')
		length--;
	/* Even in a comment, which would otherwise swallow a file with old Mac line ends. */
	if (memchr(script->line, '\r', length)) {
		buddy_reject(script,
			     "a carriage return inside the line; end lines with LF or CRLF");
		return false;
	}
	for (i = 0; i < length && script->line[i] != '#'; i++) {
		u8 byte = script->line[i];

		if (byte != '\t' && (byte < ' ' || byte > '~')) {
			buddy_reject(script, "byte 0x%02x in column %zu is not printable ASCII",
				     byte, i + 1);
			return false;
		}
	}
	script->line[i] = '\0';
	return true;
}

static void add_words(struct buddy_script *script, char *text)
{
	char *word;

	while ((word = strsep(&text, " \t"))) {
		if (!*word)
			continue;
		if (script->nr_words == BUDDY_MAX_WORDS) {
			buddy_reject(script, "the line has more than %d words", BUDDY_MAX_WORDS);
			return;
		}
		script->words[script->nr_words].used = false;
		script->words[script->nr_words].key = strsep(&word, "=");
		script->words[script->nr_words++].value = word;
	}
}

static u64 to_wide(struct buddy_script *script, const char *what, const char *text)
{
	u64 number = 0;
	const char *why = buddy_parse_wide(text, &number);

	if (why)
		buddy_reject(script, "%.40s '%.40s' %s", what, text, why);
	return number;
}

static void check_expectations(struct buddy_script *script)
{
	unsigned int i;

	if (script->nr_words == script->nr_args)
		buddy_reject(script, "nothing follows '=>'");
	for (i = script->nr_args; i < script->nr_words; i++) {
		const struct buddy_word *word = &script->words[i];

		if (!*word->key || !word->value || !*word->value)
			buddy_reject(script, "expectation '%.40s' is not key=value", word->key);
		else if (isdigit(*word->value))
			to_wide(script, word->key, word->value);
	}
}

/* Returns whether there is a command to run. */
bool buddy_split_line(struct buddy_script *script)
{
	char *arrow;

	script->nr_words = 0;
	script->next_arg = 0;
	if (!clean_line(script))
		return false;
	arrow = strstr(script->line, "=>");
	if (arrow)
		*arrow = '\0';
	add_words(script, script->line);
	script->nr_args = script->nr_words;
	if (arrow) {
		add_words(script, arrow + 2);
		check_expectations(script);
	}
	return script->nr_words && !script->rejected;
}

const char *buddy_arg_word(struct buddy_script *script, const char *what)
{
	struct buddy_word *word = &script->words[script->next_arg];

	if (script->next_arg == script->nr_args || word->value) {
		buddy_reject(script, "%s is missing", what);
		return "";
	}
	script->next_arg++;
	word->used = true;
	return word->key;
}

const char *buddy_arg_name(struct buddy_script *script, const char *what)
{
	const char *name = buddy_arg_word(script, what), *why = buddy_name_check(name);

	if (why)
		buddy_reject(script, "'%.40s': %s", name, why);
	return name;
}

size_t buddy_to_size(struct buddy_script *script, const char *what, const char *text)
{
	u64 size = to_wide(script, what, text);

	if (size == (size_t)size)
		return size;
	buddy_reject(script, "%.40s '%.40s' is too large", what, text);
	return 0;
}

u64 buddy_arg_wide(struct buddy_script *script, const char *what)
{
	return to_wide(script, what, buddy_arg_word(script, what));
}

size_t buddy_arg_size(struct buddy_script *script, const char *what)
{
	return buddy_to_size(script, what, buddy_arg_word(script, what));
}

bool buddy_to_choice(struct buddy_script *script, const char *what, const char *text,
		     const char *no, const char *yes)
{
	if (strcasecmp(text, no) && strcasecmp(text, yes))
		buddy_reject(script, "%s is '%s' or '%s', not '%.40s'", what, no, yes, text);
	return !strcasecmp(text, yes);
}

/* Read the arguments first: an option is any word that they have left. */
static const struct buddy_word *find_option(struct buddy_script *script, const char *key)
{
	const struct buddy_word *found = NULL;
	unsigned int i;

	for (i = script->next_arg; i < script->nr_args; i++) {
		if (strcasecmp(script->words[i].key, key))
			continue;
		if (found)
			buddy_reject(script, "%s is given twice", key);
		script->words[i].used = true;
		found = &script->words[i];
	}
	return found;
}

const char *buddy_opt_word(struct buddy_script *script, const char *key)
{
	const struct buddy_word *word = find_option(script, key);

	if (word && (!word->value || !*word->value))
		buddy_reject(script, "%s needs a value, as in %s=VALUE with no spaces", key, key);
	return word ? word->value : NULL;
}

size_t buddy_opt_size(struct buddy_script *script, const char *key, size_t fallback)
{
	const char *text = buddy_opt_word(script, key);

	return text ? buddy_to_size(script, key, text) : fallback;
}

u64 buddy_opt_wide(struct buddy_script *script, const char *key, u64 fallback)
{
	const char *text = buddy_opt_word(script, key);

	return text ? to_wide(script, key, text) : fallback;
}

bool buddy_opt_switch(struct buddy_script *script, const char *key, bool fallback)
{
	const struct buddy_word *word = find_option(script, key);

	if (!word)
		return fallback;
	return !word->value || buddy_to_choice(script, key, word->value, "off", "on");
}

/* The switches that pools and caches share. */
unsigned int buddy_opt_flags(struct buddy_script *script)
{
	return (buddy_opt_switch(script, "percpu", true) ? 0 : BUDDY_NO_PERCPU) |
	       (buddy_opt_switch(script, "debug", false) ? BUDDY_DEBUG : 0) |
	       (buddy_opt_switch(script, "faults", false) ? BUDDY_FAULTS : 0) |
	       (buddy_opt_switch(script, "wipe", false) ? BUDDY_WIPE : 0);
}

bool buddy_args_done(struct buddy_script *script)
{
	unsigned int i;

	for (i = script->next_arg; i < script->nr_args; i++)
		if (!script->words[i].used)
			buddy_reject(script, "%.40s takes no option '%.40s'", script->words[0].key,
				     script->words[i].key);
	return !script->rejected;
}

/* buddy_args_done() for a command that needs the pool. NULL if the line is rejected. */
struct buddy_pool *buddy_script_pool(struct buddy_script *script)
{
	struct buddy_pool *pool = script->pool ?: buddy_pool_default();

	if (!buddy_args_done(script))
		return NULL;
	if (script->refused_pool)
		buddy_reject(script, "there is no pool: that of line %lu was refused",
			     script->refused_pool);
	else if (!pool)
		buddy_reject(script, "there is no default pool; start with 'pool size=SIZE'");
	return script->rejected ? NULL : pool;
}
