// SPDX-License-Identifier: GPL-2.0-only
/* Puts the guest into a condition, mostly by hoarding its pages, and takes it out again. */
#include "oracle.h"

#include <linux/cpu.h>
#include <linux/fs.h>
#include <linux/irq_work.h>
#include <linux/oom.h>
#include <linux/swap.h>
#include <linux/version.h>

#define LARGE_ORDER	9
#define KTHREADD_PID	2
#define NO_RECLAIM	(__GFP_NOWARN | __GFP_NOMEMALLOC)
/* The guest's script mounts a tmpfs there. */
#define SWAPPABLE_FILE	"/swappable/file"
#define SWAPPABLE_BYTES	SZ_64M

static enum condition condition;
static LIST_HEAD(hoard);
static DEFINE_SPINLOCK(hoard_lock);
static unsigned long hoarded_pages;
static unsigned int ooms;
static atomic_t hotplugs;
static struct file *drop_caches, *swappable;
static struct task_struct *tester, *hotplugger, *reclaimer;

static void hoard_add(struct page *page)
{
	unsigned long flags;

	spin_lock_irqsave(&hoard_lock, flags);
	list_add(&page->lru, &hoard);
	hoarded_pages += compound_nr(page);
	spin_unlock_irqrestore(&hoard_lock, flags);
}

/* Newest first, and so single pages before large blocks. */
static unsigned long hoard_free(unsigned long pages)
{
	unsigned long freed = 0, flags;
	struct page *page;

	while (freed < pages) {
		spin_lock_irqsave(&hoard_lock, flags);
		page = list_first_entry_or_null(&hoard, struct page, lru);
		if (page) {
			list_del(&page->lru);
			hoarded_pages -= compound_nr(page);
		}
		spin_unlock_irqrestore(&hoard_lock, flags);
		if (!page)
			break;
		freed += compound_nr(page);
		put_page(page);
	}
	return freed;
}

static void hoard_down_to(long spare_kib, gfp_t gfp, unsigned int order)
{
	struct page *page;

	while (!spare_kib || free_kib() > spare_kib) {
		page = alloc_pages(gfp | __GFP_COMP, order);
		if (!page)
			break;
		hoard_add(page);
		cond_resched();
	}
}

/* Hoarding boosts the watermarks, and more comes within reach once kswapd has lowered them. */
static void exhaust(void)
{
	unsigned long before;

	hoard_down_to(SZ_64M / SZ_1K, NO_RECLAIM, LARGE_ORDER);
	do {
		before = hoarded_pages;
		hoard_down_to(0, NO_RECLAIM, 0);
		hoard_down_to(0, GFP_KERNEL | __GFP_NORETRY | NO_RECLAIM, 0);
		msleep(200);
	} while (hoarded_pages > before + 16);
}

/* Splits every free block of @period pages or more, and keeps one page in @period. */
static void fragment(unsigned int period)
{
	struct page *page;

	for (int order = LARGE_ORDER; 1 << order >= period; order--) {
		while ((page = alloc_pages(__GFP_HIGH | __GFP_NOWARN, order))) {
			split_page(page, order);
			for (int i = 0; i < 1 << order; i++) {
				if (i % period)
					__free_page(page + i);
				else
					hoard_add(page + i);
			}
			cond_resched();
		}
	}
}

/* All but the last of memory is hoarded, which is much faster than writing to it. */
static void fill_until_swapping(void)
{
	static const char text[PAGE_SIZE];
	const long free_swap = get_nr_swap_pages();
	loff_t at = 0;

	swappable = filp_open(SWAPPABLE_FILE, O_RDWR | O_CREAT | O_LARGEFILE, 0600);
	if (IS_ERR(swappable)) {
		expect(false, "cannot open %s: %pe", SWAPPABLE_FILE, swappable);
		return;
	}
	hoard_down_to(SWAPPABLE_BYTES / SZ_1K, NO_RECLAIM, LARGE_ORDER);
	while (at < SWAPPABLE_BYTES || free_swap - get_nr_swap_pages() < SZ_8M / PAGE_SIZE) {
		if (!free_swap || kernel_write(swappable, text, PAGE_SIZE, &at) != PAGE_SIZE) {
			expect(false, "the guest does not swap");
			return;
		}
	}
}

static unsigned long count_hoard(struct shrinker *shrinker, struct shrink_control *control)
{
	return READ_ONCE(condition) == BEHIND_SHRINKER ? READ_ONCE(hoarded_pages) : 0;
}

static unsigned long scan_hoard(struct shrinker *shrinker, struct shrink_control *control)
{
	return hoard_free(control->nr_to_scan);
}

/* As a balloon driver does, so that a sleeping caller gets its page and nothing is killed. */
static int deflate(struct notifier_block *block, unsigned long unused, void *freed)
{
	const enum condition now = READ_ONCE(condition);

	if (current == tester)
		ooms++;
	if (now == EXHAUSTED) {
		*(unsigned long *)freed += hoard_free(SZ_1M / PAGE_SIZE);
	} else if (now == STARVED) {
		/* A claim of progress makes the caller try again. */
		*(unsigned long *)freed += 1;
	} else if (now == SINGLE_PAGES && current->pid == KTHREADD_PID) {
		/* A workqueue wants a new thread, whose task_struct takes four pages. */
		*(unsigned long *)freed += hoard_free(16);
	} else if (now == FRAGMENTED || now == SINGLE_PAGES) {
		expect(false, "%s woke the OOM killer, with %ld KiB free", current->comm,
		       free_kib());
		dump_stack();
		*(unsigned long *)freed += hoard_free(ULONG_MAX);
	}
	return NOTIFY_OK;
}

static int keep_hotplugging(void *unused)
{
	while (!kthread_should_stop()) {
		int err = remove_cpu(1) ?: add_cpu(1);

		if (err)
			expect(false, "cannot take CPU 1 down and up: error %d", err);
		atomic_inc(&hotplugs);
		msleep(100);
	}
	return 0;
}

static int keep_reclaiming(void *unused)
{
	while (!kthread_should_stop()) {
		run_shrinkers();
		usleep_range(10000, 11000);
	}
	return 0;
}

/*
 * kswapd gives up on a node where an earlier test left it nothing to reclaim. A GFP_NOIO
 * caller cannot swap for itself, and would then loop for ever on either side.
 */
static void revive_kswapd(void)
{
	int node;

	/* The count is an int in 6.1, and an atomic_t in 7.3. */
	for_each_online_node(node)
		memset(&NODE_DATA(node)->kswapd_failures, 0, sizeof(int));
}

void machine_enter(enum condition wanted)
{
	settle();
	revive_kswapd();
	tester = current;
	WRITE_ONCE(condition, wanted);
	switch (wanted) {
	case SWAPPING:
		fill_until_swapping();
		break;
	case BEHIND_SHRINKER:
		hoard_down_to(0, NO_RECLAIM, 0);
		/* Above the watermarks, or kswapd would make room before anyone had to ask. */
		machine_give_back(SZ_4M);
		break;
	case FRAGMENTED:
		fragment(16);
		break;
	case SINGLE_PAGES:
		fragment(2);
		break;
	case EXHAUSTED:
	case STARVED:
		exhaust();
		break;
	case HOTPLUG:
		atomic_set(&hotplugs, 0);
		hotplugger = spawn(keep_hotplugging, NULL, -1);
		reclaimer = spawn(keep_reclaiming, NULL, -1);
		break;
	default:
		break;
	}
	ooms = 0;
}

void machine_leave(void)
{
	if (condition == HOTPLUG) {
		join(hotplugger);
		join(reclaimer);
	}
	while (hoard_free(SZ_1M / PAGE_SIZE))
		cond_resched();
	if (condition == SWAPPING && !IS_ERR(swappable)) {
		vfs_truncate(&swappable->f_path, 0);
		filp_close(swappable, NULL);
	}
	WRITE_ONCE(condition, PLENTY);
}

bool machine_wants_more(void)
{
	return condition == HOTPLUG && hotplugger && atomic_read(&hotplugs) < 2;
}

unsigned int machine_ooms(void)
{
	return ooms;
}

/*
 * All that GFP_ATOMIC can reach. A larger order would set the last free pages aside
 * for such requests, and on Linux 6.1 even __GFP_MEMALLOC could then not have them.
 */
void machine_take_atomic_reserve(void)
{
	hoard_down_to(0, GFP_ATOMIC | __GFP_NOWARN, 0);
}

void machine_give_back(unsigned long bytes)
{
	hoard_free(bytes / PAGE_SIZE);
}

/* With the pages on the CPUs' own lists, which the kernel's figure leaves out. */
long free_kib(void)
{
	long pages = 0;
	int node, cpu;

	for_each_online_node(node) {
		for (int i = 0; i < MAX_NR_ZONES; i++) {
			struct zone *zone = &NODE_DATA(node)->node_zones[i];

			if (!populated_zone(zone))
				continue;
			pages += zone_page_state_snapshot(zone, NR_FREE_PAGES);
			for_each_online_cpu(cpu)
				pages += READ_ONCE(per_cpu_ptr(zone->per_cpu_pageset, cpu)->count);
		}
	}
	return pages * (PAGE_SIZE / SZ_1K);
}

static void write_drop_caches(const char *digit)
{
	loff_t at = 0;

	if (kernel_write(drop_caches, digit, 1, &at) != 1)
		expect(false, "cannot write to drop_caches");
}

void run_shrinkers(void)
{
	write_drop_caches("2");
}

void settle(void)
{
	for (int pass = 0; pass < 2; pass++) {
		run_shrinkers();
		synchronize_rcu();
		rcu_barrier();
	}
}

struct interrupt_call {
	struct irq_work work;
	void (*function)(void *data);
	void *data;
};

static void interrupt_handler(struct irq_work *work)
{
	struct interrupt_call *call = container_of(work, struct interrupt_call, work);

	call->function(call->data);
}

/* A hard interrupt, except on PREEMPT_RT, where nothing may allocate in one. */
void call_in_interrupt(void (*function)(void *data), void *data)
{
	struct interrupt_call call = { IRQ_WORK_INIT(interrupt_handler), function, data };

	irq_work_queue(&call.work);
	irq_work_sync(&call.work);
}

struct task_struct *spawn(int (*function)(void *data), void *data, int cpu)
{
	struct task_struct *task = kthread_create(function, data, "oracle");

	if (IS_ERR(task)) {
		expect(false, "cannot start a thread: %pe", task);
		return NULL;
	}
	if (cpu >= 0)
		kthread_bind(task, cpu);
	get_task_struct(task);
	wake_up_process(task);
	return task;
}

void join(struct task_struct *task)
{
	if (!task)
		return;
	kthread_stop(task);
	put_task_struct(task);
}

/* Since 6.7 the kernel allocates a shrinker. */
#if KERNEL_VERSION(6, 7, 0) > LINUX_VERSION_CODE
static struct shrinker own_shrinker = { .seeks = DEFAULT_SEEKS };
#define shrinker_alloc(...)		(&own_shrinker)
#define shrinker_register(shrinker)	WARN_ON(register_shrinker(shrinker, "oracle"))
#define shrinker_free			unregister_shrinker
#endif

static struct shrinker *shrinker;
static struct notifier_block balloon = { .notifier_call = deflate };

int machine_init(void)
{
	drop_caches = filp_open("/proc/sys/vm/drop_caches", O_WRONLY, 0);
	if (IS_ERR(drop_caches))
		return PTR_ERR(drop_caches);
	shrinker = shrinker_alloc(0, "oracle");
	if (!shrinker) {
		filp_close(drop_caches, NULL);
		return -ENOMEM;
	}
	shrinker->count_objects = count_hoard;
	shrinker->scan_objects = scan_hoard;
	shrinker_register(shrinker);
	register_oom_notifier(&balloon);
	/* This keeps each later write out of the log. */
	write_drop_caches("4");
	return 0;
}

void machine_exit(void)
{
	unregister_oom_notifier(&balloon);
	shrinker_free(shrinker);
	filp_close(drop_caches, NULL);
}
