// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each open file of /dev/per_file or /proc/per_file has a pool, which its release method
 * destroys. The parameter "destroyed" counts the times that this succeeded.
 */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/sizes.h>

#include <buddy.h>

struct context {
	struct buddy_pool *pool;
	void *block;
};

static unsigned int destroyed;
module_param(destroyed, uint, 0400);

static int per_file_open(struct inode *inode, struct file *file)
{
	static atomic_t serial;
	struct context *context = kzalloc(sizeof(*context), GFP_KERNEL);
	char name[32];

	if (!context)
		return -ENOMEM;
	snprintf(name, sizeof(name), "per-file-%d", atomic_inc_return(&serial));
	context->pool = buddy_pool_create(name, SZ_1M, NULL);
	if (IS_ERR(context->pool)) {
		kfree(context);
		return -ENOMEM;
	}
	context->block = buddy_block_alloc_user(context->pool, SZ_256K, GFP_KERNEL);
	file->private_data = context;
	return 0;
}

static int per_file_mmap(struct file *file, struct vm_area_struct *vma)
{
	const struct context *context = file->private_data;

	return buddy_mmap(context->pool, context->block, vma);
}

static int per_file_release(struct inode *inode, struct file *file)
{
	struct context *context = file->private_data;

	buddy_free(context->pool, context->block);
	destroyed += !buddy_pool_destroy(context->pool);
	kfree(context);
	return 0;
}

static const struct file_operations fops = {
	.owner = THIS_MODULE,
	.open = per_file_open,
	.mmap = per_file_mmap,
	.release = per_file_release,
};

static const struct proc_ops proc_ops = {
	.proc_open = per_file_open,
	.proc_mmap = per_file_mmap,
	.proc_release = per_file_release,
};

static struct miscdevice misc = { .minor = MISC_DYNAMIC_MINOR, .name = "per_file", .fops = &fops };

static int __init per_file_init(void)
{
	int err;

	if (!proc_create("per_file", 0600, NULL, &proc_ops))
		return -ENOMEM;
	err = misc_register(&misc);
	if (err)
		remove_proc_entry("per_file", NULL);
	return err;
}

static void __exit per_file_exit(void)
{
	misc_deregister(&misc);
	remove_proc_entry("per_file", NULL);
}

module_init(per_file_init);
module_exit(per_file_exit);
MODULE_DESCRIPTION("Destroys a pool in a file's release method");
MODULE_LICENSE("GPL");
