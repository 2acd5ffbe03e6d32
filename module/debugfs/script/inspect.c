// SPDX-License-Identifier: GPL-2.0-only
/* Commands that look at a pool, which may be another's. */
#include "debugfs/script/command.h"
#include "pool/check.h"
#include "pool/reaper.h"
#include "pool/registry.h"
#include "pool/stats.h"

typedef void (*pool_fn)(struct buddy_script *script, struct buddy_pool *pool);

/* Run @act on the pool named by "pool=", or else on the script's own. */
static void with_pool(struct buddy_script *script, pool_fn act)
{
	const char *name = buddy_opt_word(script, "pool");
	struct buddy_pool *pool;

	if (!name) {
		pool = buddy_script_pool(script);
		if (pool)
			act(script, pool);
		return;
	}
	if (!buddy_args_done(script))
		return;
	mutex_lock(&buddy_registry_lock);
	pool = buddy_pool_lookup(name);
	if (pool)
		act(script, pool);
	else
		buddy_reject(script, "no pool is named '%.40s'", name);
	mutex_unlock(&buddy_registry_lock);
}

static void add_value(const char *key, unsigned long value, void *script)
{
	buddy_result(script, key, value);
}

static void show_stats(struct buddy_script *script, struct buddy_pool *pool)
{
	buddy_stats_for_each(pool, add_value, script);
}

void buddy_do_stats(struct buddy_script *script)
{
	with_pool(script, show_stats);
}

static void shrink(struct buddy_script *script, struct buddy_pool *pool)
{
	buddy_pool_shrink(pool);
}

void buddy_do_shrink(struct buddy_script *script)
{
	with_pool(script, shrink);
}

static void reap(struct buddy_script *script, struct buddy_pool *pool)
{
	buddy_reap(pool);
}

void buddy_do_barrier(struct buddy_script *script)
{
	with_pool(script, reap);
}

/* Returns whether the pool is sound. */
bool buddy_script_check(struct buddy_script *script, struct buddy_pool *pool)
{
	char fault[BUDDY_VERDICT_MAX];

	if (!buddy_pool_examine(pool, fault))
		return true;
	buddy_fail(script, "pool %s: %s", buddy_pool_name(pool), fault);
	return false;
}

static void check_one(struct buddy_script *script, struct buddy_pool *pool)
{
	buddy_script_check(script, pool);
	buddy_result(script, "pools", 1);
}

void buddy_do_check(struct buddy_script *script)
{
	unsigned long count = 0;
	struct buddy_pool *pool;

	if (!buddy_opt_switch(script, "all", false)) {
		with_pool(script, check_one);
		return;
	}
	if (!buddy_args_done(script))
		return;
	mutex_lock(&buddy_registry_lock);
	buddy_for_each_pool(pool) {
		buddy_script_check(script, pool);
		count++;
	}
	mutex_unlock(&buddy_registry_lock);
	buddy_result(script, "pools", count);
}

void buddy_add_listing(struct buddy_script *script, const struct buddy_lister *lister,
		       void *subject)
{
	struct buddy_listing listing = { lister, subject };

	while (script->verdict != -ENOBUFS && buddy_listing_next(&listing))
		buddy_detail(script, "%s", listing.line);
}

void buddy_do_blocks(struct buddy_script *script)
{
	struct buddy_pool *pool = buddy_script_pool(script);

	if (pool)
		buddy_add_listing(script, &buddy_pool_lister, pool);
}

void buddy_do_summary(struct buddy_script *script)
{
	const struct buddy_summary *summary = &script->summary;
	struct buddy_pool *pool = buddy_script_pool(script);
	struct buddy_pool_stats stats;

	if (!pool)
		return;
	buddy_pool_get_stats(pool, &stats);
	buddy_result(script, "ops", summary->ops);
	buddy_result(script, "failed", summary->failed);
	buddy_result(script, "corrupt", summary->corrupt);
	buddy_result(script, "peak_requested", summary->peak_requested);
	buddy_result(script, "peak_granted", summary->peak_granted);
	buddy_result(script, "peak_footprint", stats.peak);
	buddy_result(script, "metadata", stats.metadata);
}
