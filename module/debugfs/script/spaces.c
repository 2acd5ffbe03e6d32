// SPDX-License-Identifier: GPL-2.0-only
/* A script's spaces, and the ranges in them. */
#include "debugfs/script/command.h"
#include "driver/space.h"

void buddy_do_space(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	u64 size = buddy_arg_wide(script, "the size"), start = buddy_opt_wide(script, "start", 0);
	u64 unit = buddy_opt_wide(script, "unit", SZ_4K);
	struct buddy_space *space;
	struct buddy_name *name;

	name = buddy_args_done(script) ? buddy_name_claim(script, BUDDY_NAME_SPACE, text) : NULL;
	if (!name)
		return;
	space = buddy_space_create(text, start, size, unit);
	buddy_result_errno(script, IS_ERR(space) ? PTR_ERR(space) : 0);
	name->live = !IS_ERR(space);
	name->space = space;
	if (name->live)
		buddy_result_word(script, "space", name->text);
}

static struct buddy_name *arg_space(struct buddy_script *script)
{
	return buddy_name_known(script, BUDDY_NAME_SPACE, buddy_arg_word(script, "a space"));
}

void buddy_do_range(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	struct buddy_name *source = arg_space(script), *name;
	u64 size = buddy_arg_wide(script, "the size");
	struct buddy_space_args args = {};
	int err;

	args.align = buddy_opt_wide(script, "align", 0);
	args.from = buddy_opt_wide(script, "from", 0);
	args.to = buddy_opt_wide(script, "to", 0);
	args.top_down = buddy_opt_switch(script, "top_down", false);
	name = buddy_args_done(script) ? buddy_name_claim(script, BUDDY_NAME_RANGE, text) : NULL;
	if (!name)
		return;
	err = buddy_space_alloc(source->space, size, &args, &name->range.start);
	buddy_result_errno(script, err);
	name->live = !err;
	name->range.source = source;
	if (!err)
		buddy_result(script, "start", name->range.start);
}

void buddy_range_drop(struct buddy_script *script, struct buddy_name *name, void *unused)
{
	if (buddy_space_free(name->range.source->space, name->range.start))
		buddy_fail(script, "the space refused to free '%s'", name->text);
	name->live = false;
}

void buddy_do_free_range(struct buddy_script *script)
{
	struct buddy_name *name =
		buddy_name_known(script, BUDDY_NAME_RANGE, buddy_arg_word(script, "a range"));

	if (buddy_args_done(script))
		buddy_range_drop(script, name, NULL);
}

void buddy_space_drop(struct buddy_script *script, struct buddy_name *name, void *unused)
{
	name->live = buddy_space_destroy(name->space);
}

void buddy_do_destroy_space(struct buddy_script *script)
{
	struct buddy_name *name = arg_space(script);

	if (!buddy_args_done(script))
		return;
	buddy_space_drop(script, name, NULL);
	buddy_result_errno(script, name->live ? -EBUSY : 0);
}

static void add_figure(const char *key, u64 value, void *script)
{
	buddy_result(script, key, value);
}

void buddy_do_ranges(struct buddy_script *script)
{
	const struct buddy_name *name = arg_space(script);

	if (!buddy_args_done(script))
		return;
	buddy_space_figures(name->space, add_figure, script);
	buddy_add_listing(script, &buddy_space_lister, name->space);
}
