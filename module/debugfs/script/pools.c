// SPDX-License-Identifier: GPL-2.0-only
/* The pool that a script works on. */
#include <linux/string.h>

#include "debugfs/script/command.h"
#include "pool/registry.h"

/* Free everything, in the order in which it depends on each other. */
void buddy_script_clear(struct buddy_script *script)
{
	buddy_names_visit(script, BUDDY_NAME_RANGE, buddy_range_drop, NULL);
	buddy_names_visit(script, BUDDY_NAME_SPACE, buddy_space_drop, NULL);
	buddy_names_visit(script, BUDDY_NAME_MEMORY, buddy_memory_drop, NULL);
	buddy_names_visit(script, BUDDY_NAME_CACHE, buddy_cache_drop, NULL);
	if (buddy_pool_destroy(script->pool)) {
		buddy_fail(script, "pool %s is not empty at the end",
			   buddy_pool_name(script->pool));
		buddy_pool_abandon(script->pool);
	} else {
		buddy_names_visit(script, BUDDY_NAME_REGION, buddy_region_drop, NULL);
	}
	buddy_names_clear(&script->names);
	script->pool = NULL;
	script->summary = (struct buddy_summary){};
}

static enum buddy_policy to_policy(struct buddy_script *script, const char *text)
{
	return buddy_to_choice(script, "policy", text, "best", "first") ? BUDDY_FIRST_FIT :
									  BUDDY_BEST_FIT;
}

static void read_pool_args(struct buddy_script *script, struct buddy_pool_args *args)
{
	const char *node = buddy_opt_word(script, "node");

	args->policy = to_policy(script, buddy_opt_word(script, "policy") ?: "best");
	args->max_size = buddy_opt_size(script, "max", 0);
	args->grow_size = buddy_opt_size(script, "grow", 0);
	args->min_block = buddy_opt_size(script, "min_block", 0);
	args->max_block = buddy_opt_size(script, "max_block", 0);
	/* A script expects the same on every kernel. */
	args->flags = BUDDY_PLAIN | buddy_opt_flags(script) |
		      (buddy_opt_switch(script, "contiguous", false) ? BUDDY_CONTIGUOUS : 0) |
		      (buddy_opt_switch(script, "grow_atomic", false) ? BUDDY_GROW_ATOMIC : 0) |
		      (buddy_opt_switch(script, "regions", false) ? BUDDY_REGIONS : 0) |
		      (buddy_opt_switch(script, "self_hosted", false) ? BUDDY_SELF_HOSTED : 0);
	if (node && !strcasecmp(node, "all")) {
		args->flags |= BUDDY_PER_NODE;
	} else if (node) {
		args->flags |= BUDDY_BIND_NODE;
		args->node = min_t(size_t, buddy_to_size(script, "node", node), INT_MAX);
	}
}

void buddy_do_pool(struct buddy_script *script)
{
	static atomic_t serial;
	const char *size_text = buddy_opt_word(script, "size"), *why;
	size_t size = size_text ? buddy_to_size(script, "size", size_text) : 0;
	struct buddy_pool_args args = {};
	char name[BUDDY_NAME_MAX];
	struct buddy_pool *pool;

	read_pool_args(script, &args);
	if (buddy_args_done(script) && !size_text &&
	    !(args.flags & (BUDDY_REGIONS | BUDDY_SELF_HOSTED)))
		buddy_reject(script, "pool needs size=SIZE");
	if (script->rejected)
		return;

	buddy_script_clear(script);
	snprintf(name, sizeof(name), "script-%u", atomic_inc_return(&serial));
	pool = buddy_pool_make(name, size, &args, &why);
	script->refused_pool = IS_ERR(pool) ? script->line_number : 0;
	if (IS_ERR(pool)) {
		buddy_result_errno(script, PTR_ERR(pool));
		buddy_detail(script, "%s", why);
		return;
	}
	script->pool = pool;
	buddy_result_word(script, "pool", buddy_pool_name(pool));
}

void buddy_do_policy(struct buddy_script *script)
{
	enum buddy_policy policy = to_policy(script, buddy_arg_word(script, "best or first"));
	struct buddy_pool *pool = buddy_script_pool(script);

	if (pool)
		buddy_result_errno(script, buddy_pool_set_policy(pool, policy));
}

void buddy_do_fail(struct buddy_script *script)
{
	unsigned int nth = min_t(size_t, buddy_opt_size(script, "nth", 0), UINT_MAX);
	unsigned int percent = min_t(size_t, buddy_opt_size(script, "percent", 0), UINT_MAX);
	struct buddy_pool *pool = buddy_script_pool(script);

	if (pool)
		buddy_result_errno(script, buddy_pool_fail(pool, nth, percent));
}
