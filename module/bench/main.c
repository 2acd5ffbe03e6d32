// SPDX-License-Identifier: GPL-2.0-only
/*
 * buddy_bench.ko. Write "WORKLOAD SUBJECT SIZE COUNT POOL-SIZE ARENAS THREADS" to
 * buddy_bench/run in debugfs, and read the result back. A recording for the
 * workload "replay" goes to buddy_bench/trace first, as struct bench_op.
 */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>

#include "bench/measure.h"

#define MAX_TRACE	SZ_64M

static DEFINE_MUTEX(bench_lock);	/* one measurement at a time; guards the next three */
static char result[160];
static struct bench_op *ops;
static size_t nr_ops;
static struct dentry *root;

static const struct bench_subject *find_in(const struct bench_subject *const *list,
					   const char *name)
{
	while (*list && strcmp((*list)->name, name))
		list++;
	return *list;
}

static int run_line(const char *line)
{
	const struct bench_subject *drm = NULL;
	char workload[16], subject[16];
	struct bench_setup setup;
	int err;

	if (sscanf(line, "%15s %15s %zu %zu %zu %zu %zu", workload, subject, &setup.size,
		   &setup.count, &setup.pool_size, &setup.arenas, &setup.threads) != 7)
		return -EINVAL;
	/* drm_buddy has no lock, and sleeps. */
	if (!strcmp(subject, "drm_buddy") && setup.threads == 1 && setup.size &&
	    strcmp(workload, "latency"))
		drm = symbol_get(buddy_bench_drm);
	setup.subject = drm ?: find_in(buddy_bench_ours, subject);
	setup.subject = setup.subject ?: find_in(buddy_bench_peers, subject);
	if (!setup.subject)
		return -ENODEV;
	err = buddy_bench_measure(workload, &setup, ops, nr_ops, result, sizeof(result));
	if (drm)
		symbol_put(buddy_bench_drm);
	return err;
}

static ssize_t run_write(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	char *line = memdup_user_nul(from, min_t(size_t, count, SZ_256));
	int err;

	if (IS_ERR(line))
		return PTR_ERR(line);
	err = mutex_lock_interruptible(&bench_lock);
	if (!err) {
		*result = '\0';
		err = run_line(line);
		mutex_unlock(&bench_lock);
	}
	kfree(line);
	return err ? err : count;
}

static ssize_t run_read(struct file *file, char __user *to, size_t count, loff_t *pos)
{
	ssize_t done = mutex_lock_interruptible(&bench_lock);

	if (done)
		return done;
	done = simple_read_from_buffer(to, count, pos, result, strlen(result));
	mutex_unlock(&bench_lock);
	return done;
}

/* The whole recording in one write. */
static ssize_t trace_write(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	struct bench_op *new;

	if (count > MAX_TRACE || count % sizeof(*ops))
		return count > MAX_TRACE ? -EFBIG : -EINVAL;
	new = vmemdup_user(from, count);
	if (IS_ERR(new))
		return PTR_ERR(new);
	mutex_lock(&bench_lock);
	swap(ops, new);
	nr_ops = count / sizeof(*ops);
	mutex_unlock(&bench_lock);
	kvfree(new);
	return count;
}

static const struct file_operations run_fops = {
	.owner = THIS_MODULE,
	.write = run_write,
	.read = run_read,
};

static const struct file_operations trace_fops = {
	.owner = THIS_MODULE,
	.write = trace_write,
};

static int __init bench_init(void)
{
	root = debugfs_create_dir("buddy_bench", NULL);
	debugfs_create_file("run", 0600, root, NULL, &run_fops);
	debugfs_create_file("trace", 0200, root, NULL, &trace_fops);
	return 0;
}

static void __exit bench_exit(void)
{
	debugfs_remove(root);
	kvfree(ops);
}

module_init(bench_init);
module_exit(bench_exit);

MODULE_DESCRIPTION("The buddy allocator beside the kernel's own");
MODULE_LICENSE("GPL");
