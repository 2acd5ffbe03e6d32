// SPDX-License-Identifier: GPL-2.0-only
/*
 * buddy_bench.ko. Write one of these to buddy_bench/run in debugfs, and read the
 * result back:
 *
 *	clock [CASE...] [SETTING=VALUE...]			race.c
 *	limits							limits.c
 *	fill							fill.c
 *	idle							idle.c
 *	WORKLOAD SUBJECT SIZE COUNT POOL-SIZE ARENAS THREADS	measure.c
 *
 * A recording to replay goes to buddy_bench/trace first, as struct bench_op.
 */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "bench/measure.h"
#include "bench/race.h"

#define MAX_TRACE	SZ_64M

static DEFINE_MUTEX(bench_lock);	/* one measurement at a time; guards the next two */
static struct bench_text result;
static struct bench_trace trace;
static struct dentry *root;

static void print_cost(const struct bench_cost *cost)
{
	bench_print(&result, "median=%llu low=%llu high=%llu pairs=%llu locks=%lu\n", cost->median,
		    cost->low, cost->high, cost->pairs, cost->locks);
}

/* Three lines: the case, ours and the peer's. */
static void print_outcome(struct bench_judge *judge, const struct bench_outcome *outcome)
{
	bench_print(&result, "name=%s peer=%s headline=%d ratio=%llu\n", outcome->race->name,
		    outcome->race->peer, bench_is_headline(outcome->race), outcome->ratio);
	print_cost(&outcome->ours);
	print_cost(&outcome->theirs);
}

/* After an error, the result is the word or the case that caused it. */
static int run_races(char *words)
{
	struct bench_judge judge = { .finish = print_outcome };
	struct bench_run *run = bench_open(&trace);
	int err;

	if (!run)
		return -ENOMEM;
	err = bench_race(run, words, &judge);
	bench_close(run);
	if (err) {
		result.length = 0;
		bench_print(&result, "%s\n", judge.culprit);
	}
	return err;
}

static int run_line(char *line)
{
	if (sysfs_streq(line, "clock") || strstarts(line, "clock "))
		return run_races(line + strlen("clock"));
	if (sysfs_streq(line, "limits"))
		return bench_limits(&result);
	if (sysfs_streq(line, "fill"))
		return bench_fill(&result);
	if (sysfs_streq(line, "idle"))
		return bench_idle(&result);
	return bench_measure(line, &trace, &result);
}

static ssize_t run_write(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	char *line = count > SZ_4K ? ERR_PTR(-E2BIG) : memdup_user_nul(from, count);
	int err;

	if (IS_ERR(line))
		return PTR_ERR(line);
	err = mutex_lock_interruptible(&bench_lock);
	if (!err) {
		result.length = 0;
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
	done = simple_read_from_buffer(to, count, pos, result.bytes, result.length);
	mutex_unlock(&bench_lock);
	return done;
}

/* The whole recording in one write. */
static ssize_t trace_write(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	const struct bench_op *new;

	if (count > MAX_TRACE || count % sizeof(*new))
		return count > MAX_TRACE ? -EFBIG : -EINVAL;
	new = vmemdup_user(from, count);
	if (IS_ERR(new))
		return PTR_ERR(new);
	mutex_lock(&bench_lock);
	swap(trace.ops, new);
	trace.nr_ops = count / sizeof(*new);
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
	kvfree(trace.ops);
}

module_init(bench_init);
module_exit(bench_exit);

MODULE_DESCRIPTION("The buddy allocator beside the kernel's own");
MODULE_LICENSE("GPL");
