// SPDX-License-Identifier: GPL-2.0-only
/* From bytes to lines, and from a line to its command. */
#include <linux/sched/signal.h>
#include <linux/string.h>

#include "debugfs/script/command.h"

#define BYTE_ORDER_MARK	"\xef\xbb\xbf"

static void do_quiet(struct buddy_script *script)
{
	bool on =
		buddy_to_choice(script, "quiet", buddy_arg_word(script, "on or off"), "off", "on");

	if (buddy_args_done(script))
		script->quiet = on;
}

static int run_and_check(const char *text, struct buddy_text *output)
{
	static const char ending[] = "check\n";
	struct buddy_script *script = buddy_script_create();

	if (!script)
		return -ENOMEM;
	buddy_script_feed(script, text, strlen(text));
	buddy_script_feed(script, ending, strlen(ending));
	return buddy_script_destroy(script, output);
}

static void do_selftest(struct buddy_script *script)
{
	buddy_do_selftest(script, run_and_check);
}

enum command_flags {
	FREQUENT = BIT(0),	/* silent under "quiet" */
	EXPLAINED = BIT(1),
};

static const struct command {
	const char *name;
	void (*run)(struct buddy_script *script);
	unsigned int flags;
} commands[] = {
	{ "free", buddy_do_free, FREQUENT | EXPLAINED },
	{ "alloc", buddy_do_alloc, FREQUENT | EXPLAINED },
	{ "object", buddy_do_object, FREQUENT | EXPLAINED },
	{ "block", buddy_do_block, FREQUENT | EXPLAINED },
	{ "realloc", buddy_do_realloc, FREQUENT | EXPLAINED },
	{ "bulk", buddy_do_bulk, FREQUENT | EXPLAINED },
	{ "free_bulk", buddy_do_free_bulk, FREQUENT | EXPLAINED },
	{ "free_rcu", buddy_do_free_rcu, FREQUENT },
	{ "granted", buddy_do_granted },
	{ "scribble", buddy_do_scribble },
	{ "cache", buddy_do_cache, EXPLAINED },
	{ "destroy", buddy_do_destroy, EXPLAINED },
	{ "compact", buddy_do_compact, EXPLAINED },
	{ "pool", buddy_do_pool },
	{ "policy", buddy_do_policy },
	{ "fail", buddy_do_fail },
	{ "region", buddy_do_region, EXPLAINED },
	{ "remove", buddy_do_remove, EXPLAINED },
	{ "reserve", buddy_do_reserve, EXPLAINED },
	{ "unreserve", buddy_do_unreserve, EXPLAINED },
	{ "space", buddy_do_space },
	{ "range", buddy_do_range, FREQUENT },
	{ "free_range", buddy_do_free_range, FREQUENT },
	{ "ranges", buddy_do_ranges },
	{ "destroy_space", buddy_do_destroy_space },
	{ "shrink", buddy_do_shrink, EXPLAINED },
	{ "barrier", buddy_do_barrier, EXPLAINED },
	{ "stats", buddy_do_stats },
	{ "blocks", buddy_do_blocks },
	{ "check", buddy_do_check },
	{ "summary", buddy_do_summary },
	{ "explain", buddy_do_explain },
	{ "quiet", do_quiet },
	{ "selftest", do_selftest },
	{ "stress", buddy_do_stress },
};

static const struct command *find_command(struct buddy_script *script)
{
	const char *name = buddy_arg_word(script, "a command");
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcasecmp(commands[i].name, name))
			return &commands[i];
	buddy_reject(script, "unknown command '%.40s'", name);
	return NULL;
}

static void run_line(struct buddy_script *script)
{
	const struct command *command;
	bool explained;

	script->line[script->length] = '\0';
	if (script->line_number == 1 && !strncmp(script->line, BYTE_ORDER_MARK, 3))
		memset(script->line, ' ', 3);
	script->rejected = false;
	script->nr_results = 0;
	script->details.length = 0;
	command = buddy_split_line(script) ? find_command(script) : NULL;
	if (!command)
		return;

	explained = (command->flags & EXPLAINED) && buddy_explain_begin(script);
	command->run(script);
	if (explained)
		buddy_explain_end(script);
	if (!script->rejected)
		buddy_print_results(script, command->name,
				    !script->quiet || !(command->flags & FREQUENT));
}

static bool is_stopped(struct buddy_script *script)
{
	if (fatal_signal_pending(current))
		script->verdict = -EINTR;
	return script->verdict && script->verdict != -EIO;
}

static void finish_line(struct buddy_script *script)
{
	if (!script->spoiled && !is_stopped(script))
		run_line(script);
	script->line_number++;
	script->length = 0;
	script->spoiled = false;
	cond_resched();
}

static void extend_line(struct buddy_script *script, const char *bytes, size_t length)
{
	if (!length || script->spoiled)
		return;
	/* Running the rest of a line whose start was dropped would misread it. */
	script->spoiled = is_stopped(script);
	if (!script->spoiled && length > BUDDY_LINE_MAX - script->length) {
		script->rejected = false;
		buddy_reject(script, "the line is longer than %d bytes", BUDDY_LINE_MAX);
		script->spoiled = true;
	}
	if (script->spoiled)
		return;
	memcpy(script->line + script->length, bytes, length);
	script->length += length;
}

/* Run the lines that @bytes completes. After an error, none is run until the verdict is taken. */
void buddy_script_feed(struct buddy_script *script, const char *bytes, size_t length)
{
	const char *end = bytes + length, *newline;

	while ((newline = memchr(bytes, '\n', end - bytes))) {
		extend_line(script, bytes, newline - bytes);
		finish_line(script);
		bytes = newline + 1;
	}
	extend_line(script, bytes, end - bytes);
}

/* Run a last line that has no newline. */
void buddy_script_end_line(struct buddy_script *script)
{
	if (script->length || script->spoiled)
		finish_line(script);
}

/* Since the last call: 0, -EIO for a failure, or -EINVAL, -EINTR or -ENOBUFS for a stop. */
int buddy_script_verdict(struct buddy_script *script)
{
	int verdict = script->verdict;

	script->verdict = 0;
	return verdict;
}

/* The caller may empty it by setting its length. */
struct buddy_text *buddy_script_output(struct buddy_script *script)
{
	return &script->output;
}

struct buddy_script *buddy_script_create(void)
{
	struct buddy_script *script = kzalloc(sizeof(*script), GFP_KERNEL);

	if (script)
		script->line_number = 1;
	return script;
}

/* Free all that the script holds. Hands over its output, and returns its last verdict. */
int buddy_script_destroy(struct buddy_script *script, struct buddy_text *output)
{
	int verdict;

	buddy_script_end_line(script);
	buddy_explain_stop(script);
	script->details.length = 0;
	script->nr_results = 0;
	script->nr_words = script->nr_args;
	buddy_script_clear(script);
	buddy_print_results(script, NULL, false);
	verdict = script->verdict;
	*output = script->output;
	kvfree(script->details.bytes);
	kfree(script);
	return verdict;
}
