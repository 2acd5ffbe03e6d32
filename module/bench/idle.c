// SPDX-License-Identifier: GPL-2.0-only
/* What a cache costs while nobody uses it: memory, and timers and work items that run. */
#include <linux/delay.h>
#include <linux/mm.h>
#include <linux/vmstat.h>

#include "bench/kinds.h"
#include "bench/measure.h"
#include "bench/wakeups.h"

#define OBJECT_SIZE	256
/* The kernel counts whole pages, so a cache's memory is the mean of many. */
#define WEIGHED_CACHES	512
#define RESTING_CACHES	16
#define BURST		1024
/* Seconds: for deferred frees, for a cache to give back what it no longer needs, and at rest. */
#define SETTLE_TIME	2
#define TRIM_TIME	30
#define REST_TIME	30

/* Caches of one kind. */
struct group {
	const struct bench_kind *kind;
	unsigned int count;
	struct member {
		void *cache;
		struct bench_object *live;
	} members[WEIGHED_CACHES];
	long bytes_each;
};

/* With the pages on the CPUs' lists, and the changes that CPUs have yet to report. */
static long free_pages_in(struct zone *zone)
{
	long pages = zone_page_state_snapshot(zone, NR_FREE_PAGES);
	unsigned int cpu;

	for_each_online_cpu(cpu)
		pages += READ_ONCE(per_cpu_ptr(zone->per_cpu_pageset, cpu)->count);
	return pages;
}

static long settled_free_pages(void)
{
	long pages = 0;
	int node, i;

	ssleep(SETTLE_TIME);
	for_each_online_node(node) {
		struct zone *zones = NODE_DATA(node)->node_zones;

		for (i = 0; i < MAX_NR_ZONES; i++)
			if (populated_zone(&zones[i]))
				pages += free_pages_in(&zones[i]);
	}
	return pages;
}

static int alloc_objects(const struct bench_kind *kind, struct member *member, unsigned int count)
{
	while (count--) {
		struct bench_object *object = kind->alloc(member->cache, GFP_KERNEL);

		if (!object)
			return -ENOMEM;
		object->next = member->live;
		member->live = object;
	}
	return 0;
}

static void free_objects(const struct bench_kind *kind, struct member *member, unsigned int most)
{
	struct bench_object *object;

	while (most-- && (object = member->live)) {
		member->live = object->next;
		kind->free(member->cache, object);
	}
}

/* Each cache allocates @peak objects and keeps @kept. After an error too, call group_destroy(). */
static int group_create(struct group *group, struct bench_site *site, unsigned int caches,
			unsigned int peak, unsigned int kept)
{
	int err = 0;

	while (!err && group->count < caches) {
		struct member *member = &group->members[group->count];

		member->cache = group->kind->create(site);
		if (!member->cache)
			return -ENOMEM;
		group->count++;
		err = alloc_objects(group->kind, member, peak);
		free_objects(group->kind, member, peak - kept);
		cond_resched();
	}
	return err;
}

static int group_destroy(struct group *group)
{
	int err = 0;

	while (group->count) {
		struct member *member = &group->members[--group->count];

		free_objects(group->kind, member, UINT_MAX);
		err = group->kind->destroy(member->cache) ?: err;
		cond_resched();
	}
	return err;
}

/* All groups stay to the end, or one would fill the holes that another left in the slabs. */
static int weigh(struct group *groups, unsigned int count, struct bench_site *site)
{
	long before, after = settled_free_pages();
	int err = 0, i;

	for (i = 0; !err && i < count; i++) {
		before = after;
		err = group_create(&groups[i], site, WEIGHED_CACHES, 1, 1);
		after = settled_free_pages();
		groups[i].bytes_each = max(before - after, 0L) * PAGE_SIZE / WEIGHED_CACHES;
	}
	for (i = 0; i < count; i++)
		err = group_destroy(&groups[i]) ?: err;
	return err;
}

/* The caches have grown and have memory to spare, which is what might keep a timer going. */
static int rest(struct group *group, struct bench_site *site, struct bench_wakeups *wakeups)
{
	int err = group_create(group, site, RESTING_CACHES, BURST, BURST / 2);

	if (!err && msleep_interruptible(TRIM_TIME * MSEC_PER_SEC))
		err = -EINTR;
	err = err ?: bench_count_wakeups(wakeups, REST_TIME);
	return group_destroy(group) ?: err;
}

static int measure(struct bench_text *text, struct group *groups, struct bench_site *site)
{
	unsigned int count = 0, i;
	int err;

	for (i = 0; i < BENCH_KINDS; i++)
		if (bench_site_has(site, &bench_kinds[i]))
			groups[count++].kind = &bench_kinds[i];
	err = weigh(groups, count, site);
	for (i = 0; !err && i < count; i++) {
		struct bench_wakeups wakeups = {};

		err = rest(&groups[i], site, &wakeups);
		if (!err)
			bench_print(text,
				    "kind=%s cpus=%u bytes=%ld seconds=%u runs=%d all_runs=%d\n",
				    groups[i].kind->name, num_possible_cpus(), groups[i].bytes_each,
				    REST_TIME, atomic_read(&wakeups.ours),
				    atomic_read(&wakeups.all));
	}
	return err;
}

int bench_idle(struct bench_text *text)
{
	struct bench_site site;
	struct group *groups;
	int err;

	if (!bench_can_count_wakeups())
		return -ENODEV;
	err = bench_site_open(&site, OBJECT_SIZE);
	if (err)
		return err;
	groups = kvcalloc(BENCH_KINDS, sizeof(*groups), GFP_KERNEL);
	err = groups ? measure(text, groups, &site) : -ENOMEM;
	kvfree(groups);
	bench_site_close(&site);
	return err;
}
