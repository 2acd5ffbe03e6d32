// SPDX-License-Identifier: GPL-2.0-only
/* What a cache takes from the machine when it has little to do. */
#include "oracle.h"

#include <linux/kallsyms.h>
#include <linux/namei.h>
#include <linux/tracepoint.h>

#define PEAK_OBJECTS	(SZ_256M / 256)
#define NR_CACHES	500

static void free_all_but_survivors(struct allocator *a)
{
	struct held_object *survivors = NULL, *object;
	struct rnd_state random;

	prandom_seed_state(&random, seed);
	while ((object = a->held)) {
		if (prandom_u32_state(&random) % 4000) {
			release(a, 1);
			continue;
		}
		a->held = object->next;
		object->next = survivors;
		survivors = object;
	}
	a->held = survivors;
}

static long kib_kept_by_survivors(enum side side, bool shrink)
{
	struct allocator a;
	long kib;

	settle();
	kib = free_kib();
	allocator_create(&a, side, SLAB, 256);
	if (hold(&a, PEAK_OBJECTS, GFP_KERNEL) < PEAK_OBJECTS)
		expect(false, "%s did not reach the peak", side_name(side));
	free_all_but_survivors(&a);
	if (shrink && a.slab)
		kmem_cache_shrink(a.slab);
	if (shrink && !IS_ERR_OR_NULL(a.cache))
		buddy_cache_shrink(a.cache);
	settle();
	kib -= free_kib();
	allocator_destroy(&a);
	return kib;
}

/* One object in 4,000 outlives a peak of 256 MiB. */
void test_survivors(void)
{
	for (int shrink = 0; shrink < 2; shrink++) {
		const long theirs = kib_kept_by_survivors(THEIRS, shrink);
		const long ours = kib_kept_by_survivors(OURS, shrink);

		expect(ours <= 4 * theirs + 4096, "after %s: ours keeps %ld KiB, theirs %ld",
		       shrink ? "a shrink" : "the shrinkers alone", ours, theirs);
	}
}

static struct allocator caches[NR_CACHES];

static void create_caches(enum side side, unsigned long objects)
{
	unsigned long got = 0;

	for (int i = 0; i < NR_CACHES; i++) {
		allocator_create(&caches[i], side, DMA, 256);
		got += hold(&caches[i], objects, GFP_KERNEL);
	}
	if (got < NR_CACHES * objects)
		expect(false, "%s gave only %lu objects", side_name(side), got);
}

static void destroy_caches(void)
{
	for (int i = 0; i < NR_CACHES; i++)
		allocator_destroy(&caches[i]);
}

static void expect_debugfs_files(const struct allocator *a)
{
	static const char *const names[] = {
		"stats", "caches", "blocks", "owners", "fail_nth", "fail_percent",
	};

	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		struct path path;
		char name[96];

		snprintf(name, sizeof(name), "/sys/kernel/debug/buddy/pools/%s/%s", a->name,
			 names[i]);
		if (kern_path(name, 0, &path))
			expect(false, "there is no %s", name);
		else
			path_put(&path);
	}
}

static long bytes_per_cache(enum side side, unsigned long objects)
{
	long kib;

	settle();
	kib = free_kib();
	create_caches(side, objects);
	/* No shrinker runs: this is what the caches take while memory is plentiful. */
	rcu_barrier();
	kib -= free_kib();
	if (side == OURS)
		expect_debugfs_files(&caches[NR_CACHES - 1]);
	destroy_caches();
	return kib * SZ_1K / NR_CACHES;
}

/* A driver with a DMA cache for each of many rings. */
void test_many_caches(void)
{
	const long allowance = SZ_16K + 256 * (max(num_possible_cpus(), 2U) - 2);
	static const unsigned long counts[] = { 1, 300 };

	for (int i = 0; i < ARRAY_SIZE(counts); i++) {
		const long theirs = bytes_per_cache(THEIRS, counts[i]);
		const long ours = bytes_per_cache(OURS, counts[i]);

		expect(ours <= theirs + allowance,
		       "%lu objects, %u possible CPUs: ours takes %ld bytes, theirs %ld", counts[i],
		       num_possible_cpus(), ours, theirs);
	}
}

static atomic_t callbacks[NR_SIDES];

static void count_callback(const void *function)
{
	char symbol[KSYM_SYMBOL_LEN];

	sprint_symbol(symbol, (unsigned long)function);
	atomic_inc(&callbacks[strstr(symbol, "[buddy]") ? OURS : THEIRS]);
}

static void see_timer(void *unused, struct timer_list *timer, unsigned long now)
{
	count_callback(timer->function);
}

static void see_work(void *unused, struct work_struct *work)
{
	count_callback(work->func);
}

static void switch_probe(struct tracepoint *point, void *on)
{
	void *probe = !strcmp(point->name, "timer_expire_entry") ? (void *)see_timer :
		      !strcmp(point->name, "workqueue_execute_start") ? (void *)see_work : NULL;

	if (probe && on)
		WARN_ON(tracepoint_probe_register(point, probe, NULL));
	else if (probe)
		WARN_ON(tracepoint_probe_unregister(point, probe, NULL));
}

/* Once idle memory has gone back, no timer or work runs. Under --icount the waits take no time. */
void test_rest(void)
{
	if (!IS_ENABLED(CONFIG_TRACEPOINTS)) {
		expect(false, "this kernel has no tracepoints");
		return;
	}
	create_caches(OURS, 300);
	for (int i = 0; i < NR_CACHES; i += 2)
		release(&caches[i], 299);
	ssleep(40);
	for (enum side side = THEIRS; side < NR_SIDES; side++)
		atomic_set(&callbacks[side], 0);
	for_each_kernel_tracepoint(switch_probe, callbacks);
	ssleep(20);
	for_each_kernel_tracepoint(switch_probe, NULL);
	tracepoint_synchronize_unregister();
	expect(!atomic_read(&callbacks[OURS]) && atomic_read(&callbacks[THEIRS]),
	       "timers and work items in 20 s: ours %d, the rest of the kernel's %d",
	       atomic_read(&callbacks[OURS]), atomic_read(&callbacks[THEIRS]));
	destroy_caches();
}
