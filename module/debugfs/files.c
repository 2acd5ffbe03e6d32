// SPDX-License-Identifier: GPL-2.0-only
/*
 * debugfs_create_file() keeps both kinds of removal safe: an open file holds the
 * module, and removing a file waits for its running handlers and fails later ones.
 */
#include <linux/debugfs.h>
#include <linux/module.h>

#include "base/compat.h"
#include "debugfs/blocks.h"
#include "debugfs/control.h"
#include "debugfs/files.h"
#include "debugfs/reports.h"
#include "driver/space.h"
#include "pool/registry.h"

/* Built in, pools can be made even after a failed start, which leaves these NULL. */
static struct dentry *root, *pools, *spaces;

DEFINE_SHOW_ATTRIBUTE(buddy_overview);
DEFINE_SHOW_ATTRIBUTE(buddy_buddyinfo);
DEFINE_SHOW_ATTRIBUTE(buddy_slabinfo);
DEFINE_SHOW_ATTRIBUTE(buddy_stats);
DEFINE_SHOW_ATTRIBUTE(buddy_caches);
DEFINE_SHOW_ATTRIBUTE(buddy_owners);
DEFINE_SHOW_ATTRIBUTE(buddy_space_stats);

static int nth_get(void *data, u64 *value)
{
	const struct buddy_pool *pool = data;

	*value = atomic_read(&pool->guard.faults.nth);
	return 0;
}

static int nth_set(void *data, u64 value)
{
	struct buddy_pool *pool = data;

	return buddy_pool_fail(pool, min_t(u64, value, UINT_MAX),
			       READ_ONCE(pool->guard.faults.percent));
}

static int percent_get(void *data, u64 *value)
{
	const struct buddy_pool *pool = data;

	*value = READ_ONCE(pool->guard.faults.percent);
	return 0;
}

static int percent_set(void *data, u64 value)
{
	struct buddy_pool *pool = data;

	return buddy_pool_fail(pool, atomic_read(&pool->guard.faults.nth),
			       min_t(u64, value, UINT_MAX));
}

DEFINE_DEBUGFS_ATTRIBUTE(nth_fops, nth_get, nth_set, "%llu\n");
DEFINE_DEBUGFS_ATTRIBUTE(percent_fops, percent_get, percent_set, "%llu\n");

static void add_pool(struct buddy_pool *pool)
{
	struct dentry *dir = debugfs_create_dir(buddy_pool_name(pool), pools ?: ERR_PTR(-ENODEV));

	pool->view = dir;
	debugfs_create_file("stats", 0400, dir, pool, &buddy_stats_fops);
	debugfs_create_file("caches", 0400, dir, pool, &buddy_caches_fops);
	debugfs_create_file("blocks", 0400, dir, pool, &buddy_blocks_fops);
	debugfs_create_file("owners", 0400, dir, pool, &buddy_owners_fops);
	debugfs_create_file_unsafe("fail_nth", 0600, dir, pool, &nth_fops);
	debugfs_create_file_unsafe("fail_percent", 0600, dir, pool, &percent_fops);
#ifdef CONFIG_FAULT_INJECTION_DEBUG_FS
	fault_create_debugfs_attr("fail", dir, &pool->guard.faults.attr);
#endif
}

static void remove_pool(struct buddy_pool *pool)
{
	debugfs_remove(pool->view);
	pool->view = NULL;
#ifdef CONFIG_FAULT_INJECTION_DEBUG_FS
	buddy_fault_attr_forget(&pool->guard.faults.attr);
#endif
}

static void show_space(struct buddy_space *space)
{
	space->view = debugfs_create_dir(space->log.name, spaces ?: ERR_PTR(-ENODEV));
	debugfs_create_file("stats", 0400, space->view, space, &buddy_space_stats_fops);
	debugfs_create_file("blocks", 0400, space->view, space, &buddy_space_blocks_fops);
}

static void hide_space(struct buddy_space *space)
{
	debugfs_remove(space->view);
}

void buddy_debugfs_init(void)
{
	static const struct buddy_registry_watcher watcher = {
		.added = add_pool,
		.removed = remove_pool,
	};
	static const struct buddy_space_watcher space_watcher = {
		.added = show_space,
		.removed = hide_space,
	};

	buddy_registry_watch(&watcher);
	buddy_spaces_watch(&space_watcher);
	root = debugfs_create_dir("buddy", NULL);
	pools = debugfs_create_dir("pools", root);
	spaces = debugfs_create_dir("spaces", root);
}

void buddy_debugfs_add_files(void)
{
	debugfs_create_file("stats", 0400, root, NULL, &buddy_overview_fops);
	debugfs_create_file("buddyinfo", 0400, root, NULL, &buddy_buddyinfo_fops);
	debugfs_create_file("slabinfo", 0400, root, NULL, &buddy_slabinfo_fops);
	if (IS_ENABLED(CONFIG_BUDDY_CONTROL))
		debugfs_create_file("control", 0600, root, NULL, &buddy_control_fops);
}

void buddy_debugfs_exit(void)
{
	debugfs_remove(root);
	root = NULL;
	pools = NULL;
	spaces = NULL;
	if (IS_ENABLED(CONFIG_BUDDY_CONTROL))
		buddy_control_exit();
}
