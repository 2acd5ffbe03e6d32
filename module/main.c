// SPDX-License-Identifier: GPL-2.0-only
/* Parameters, the default pool, loading and unloading. */
#include <linux/cpuhotplug.h>
#include <linux/module.h>
#include <linux/moduleparam.h>

#include "base/compat.h"
#include "base/size.h"
#include "debugfs/files.h"
#include "driver/devm.h"
#include "driver/space.h"
#include "guard/patterns.h"
#include "page/linger.h"
#include "pool/reclaim.h"
#include "pool/registry.h"

static char *pool_size = "16M";
module_param(pool_size, charp, 0444);
MODULE_PARM_DESC(pool_size, "Size of the pool \"default\", with K, M or G; 0 for none (16M)");

static int set_patterns(const char *globs, const struct kernel_param *param)
{
	return buddy_patterns_set(param->arg, globs);
}

static int get_patterns(char *page, const struct kernel_param *param)
{
	char globs[BUDDY_PATTERNS_MAX];

	buddy_patterns_get(param->arg, globs);
	return scnprintf(page, PAGE_SIZE, "%s\n", globs);
}

static const struct kernel_param_ops patterns_ops = { .set = set_patterns, .get = get_patterns };

module_param_cb(debug, &patterns_ops, &buddy_debug_patterns, 0644);
MODULE_PARM_DESC(debug, "Globs, with commas: new pools and caches of such names are debugged");
module_param_cb(faults, &patterns_ops, &buddy_faults_patterns, 0644);
MODULE_PARM_DESC(faults, "Globs, with commas: new pools and caches of such names can be made to fail");

static enum cpuhp_state online_state, dead_state;

static void drain_pools(struct work_struct *work)
{
	struct buddy_pool *pool;

	mutex_lock(&buddy_registry_lock);
	buddy_for_each_pool(pool) {
		buddy_drain(pool, NULL);
		buddy_magazines_provide(&pool->objects);
	}
	mutex_unlock(&buddy_registry_lock);
}

static DECLARE_WORK(drain_work, drain_pools);

/*
 * A CPU's magazines go with it, and each CPU's share of the budget changes. This must
 * wait for no lock: the holder may sleep on a timer that a dead CPU still has.
 */
static int cpus_changed(unsigned int cpu)
{
	queue_work(system_dfl_wq, &drain_work);
	return 0;
}

static int watch_cpus(void)
{
	int state =
		cpuhp_setup_state_nocalls(CPUHP_BP_PREPARE_DYN, "buddy:dead", NULL, cpus_changed);

	if (state < 0)
		return state;
	dead_state = state;
	state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "buddy:online", cpus_changed, NULL);
	if (state < 0) {
		cpuhp_remove_state_nocalls(dead_state);
		cancel_work_sync(&drain_work);
		return state;
	}
	online_state = state;
	return 0;
}

static void stop_watching_cpus(void)
{
	cpuhp_remove_state_nocalls(online_state);
	cpuhp_remove_state_nocalls(dead_state);
	cancel_work_sync(&drain_work);
}

static int __init buddy_init(void)
{
	size_t size;
	const char *why = buddy_parse_size(pool_size, &size);
	int err;

	if (why) {
		pr_err("pool_size \"%*pE\" %s\n", (int)strnlen(pool_size, 64), pool_size, why);
		return -EINVAL;
	}
	err = buddy_objects_start(totalram_pages());
	if (err)
		return err;
	err = watch_cpus();
	if (err)
		goto stop_objects;

	buddy_debugfs_init();
	err = size ? buddy_default_create(size) : 0;
	if (err)
		goto stop_debugfs;
	/* Last: a file that is open holds the module, and a failed load does not wait for that. */
	buddy_debugfs_add_files();
	return 0;

stop_debugfs:
	buddy_debugfs_exit();
	stop_watching_cpus();
stop_objects:
	buddy_objects_stop();
	return err;
}

static void __exit buddy_exit(void)
{
	buddy_devm_exit();
	stop_watching_cpus();
	buddy_default_disown();
	buddy_registry_exit();
	buddy_spaces_exit();
	buddy_linger_exit();
	buddy_debugfs_exit();
	buddy_objects_stop();
}

/* Built in, it must be ready before the drivers that use it. */
subsys_initcall(buddy_init);
module_exit(buddy_exit);

MODULE_DESCRIPTION("Private buddy allocator with object caches and a heap");
MODULE_LICENSE("GPL");
MODULE_VERSION("1.0");
