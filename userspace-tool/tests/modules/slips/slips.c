// SPDX-License-Identifier: GPL-2.0-only
/* What drivers do, by mistake or not. Writing a word to the parameter "do" does it. */
#include <linux/device.h>
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/sizes.h>
#include <linux/version.h>

#include <buddy.h>

static struct buddy_pool *pool;
static void *block;

static noinline void use_after_free(void)
{
	char *ptr = buddy_alloc(pool, 64, GFP_KERNEL);

	buddy_free(pool, ptr);
	WRITE_ONCE(ptr[8], 1);
}

static noinline void overrun(void)
{
	char *ptr = buddy_alloc(pool, 64, GFP_KERNEL), *next = buddy_alloc(pool, 64, GFP_KERNEL);

	WRITE_ONCE(ptr[64], 1);
	buddy_free(pool, next);
	buddy_free(pool, ptr);
}

static void wrong_free(void)
{
	struct buddy_pool *own = buddy_pool_create("kfreed", SZ_64K, NULL);
	void *ptr = buddy_block_alloc(own, PAGE_SIZE, GFP_KERNEL);
	int count = page_count(virt_to_page(ptr));

	kfree(ptr);
	pr_info("slips: refused=%d check=%d\n", page_count(virt_to_page(ptr)) == count,
		buddy_pool_check(own));
	pr_info("slips: page_kept=%d\n", page_count(virt_to_page(ptr)) > 0);
	buddy_free(own, ptr);
	pr_info("slips: destroy=%d\n", buddy_pool_destroy(own));
}

/* The only pointers to these lie in pool memory; those to the last nowhere. */
static void keep_pointers(void)
{
	void **kept = block;
	unsigned int i;

	for (i = 0; i < 16; i++)
		kept[i] = kmalloc(3000, GFP_KERNEL);
	for (i = 0; i < 16; i++)
		kept[16] = kmalloc(1500, GFP_KERNEL);
}

static void manage_on_a_strangers_device(void)
{
	devm_buddy_pool_create(__root_device_register("stranger", NULL), "managed", SZ_64K, NULL);
}

static int act(const char *word, const struct kernel_param *param)
{
	if (sysfs_streq(word, "use_after_free"))
		use_after_free();
	else if (sysfs_streq(word, "overrun"))
		overrun();
	else if (sysfs_streq(word, "kfree"))
		wrong_free();
	else if (sysfs_streq(word, "pointers"))
		keep_pointers();
	else if (sysfs_streq(word, "devm"))
		manage_on_a_strangers_device();
	else
		return -EINVAL;
	return 0;
}

module_param_call(do, act, NULL, NULL, 0200);

static int map_through_proc(struct file *file, struct vm_area_struct *vma)
{
	return buddy_mmap(pool, block, vma);
}

static const struct proc_ops proc_ops = { .proc_mmap = map_through_proc };

#if KERNEL_VERSION(6, 13, 0) <= LINUX_VERSION_CODE
#define CONST_SINCE_6_13	const
#else
#define CONST_SINCE_6_13
#endif

static int map_through_sysfs(struct file *file, struct kobject *kobject,
			     CONST_SINCE_6_13 struct bin_attribute *attribute,
			     struct vm_area_struct *vma)
{
	return buddy_mmap(pool, block, vma);
}

static struct bin_attribute attribute = {
	.attr = { .name = "slips", .mode = 0600 },
	.size = PAGE_SIZE,
	.mmap = map_through_sysfs,
};

static int __init slips_init(void)
{
	pool = buddy_pool_default();
	block = buddy_block_alloc_user(pool, PAGE_SIZE, GFP_KERNEL);
	proc_create("slips", 0600, NULL, &proc_ops);
	return sysfs_create_bin_file(kernel_kobj, &attribute);
}

static void __exit slips_exit(void)
{
	sysfs_remove_bin_file(kernel_kobj, &attribute);
	remove_proc_entry("slips", NULL);
	buddy_free(pool, block);
}

module_init(slips_init);
module_exit(slips_exit);
MODULE_DESCRIPTION("Uses the buddy allocator as careless drivers do");
MODULE_LICENSE("GPL");
