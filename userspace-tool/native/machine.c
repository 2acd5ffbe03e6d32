// SPDX-License-Identifier: GPL-2.0-only
/* Just enough of a two-CPU machine to boot the page allocator, SLUB and the module. */
#include <linux/dma-mapping.h>
#include <linux/ktime.h>
#include <linux/memblock.h>
#include <linux/mempolicy.h>
#include <linux/mm.h>
#include <linux/platform_device.h>
#include <linux/sched.h>
#include <linux/shrinker.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/version.h>
#include <linux/vmalloc.h>
#include <asm/sections.h>

#include "bench/bench.h"
#include "host.h"
#include "machine.h"

#define MACHINE_CPUS	2
#define RAM		SZ_2G
/* Nothing per-CPU is given back, and some cases make a pool for every round. */
#define PERCPU_AREA	SZ_128M

unsigned long page_offset_base, vmemmap_base, __per_cpu_offset[NR_CPUS];
unsigned int nr_cpu_ids = MACHINE_CPUS;
struct cpumask __cpu_possible_mask, __cpu_online_mask, __cpu_present_mask;
atomic_t __num_online_cpus = ATOMIC_INIT(MACHINE_CPUS);
struct cpuinfo_x86 boot_cpu_data;

/* Linux 6.12, as against the newest. */
#define OLD_KERNEL (LINUX_VERSION_MAJOR < 7)

#if OLD_KERNEL
DEFINE_PER_CPU_ALIGNED(struct pcpu_hot, pcpu_hot);
DEFINE_PER_CPU_READ_MOSTLY(unsigned long, this_cpu_off);
unsigned long physmem_end = RAM - 1;
#define cpu_number	pcpu_hot.cpu_number
#define current_task	pcpu_hot.current_task
#define __preempt_count	pcpu_hot.preempt_count
#else
DEFINE_PER_CPU_CACHE_HOT(unsigned long, this_cpu_off);
DEFINE_PER_CPU_CACHE_HOT(int, cpu_number);
DEFINE_PER_CPU_CACHE_HOT(struct task_struct *, current_task);
DEFINE_PER_CPU_CACHE_HOT(unsigned long, __preempt_count);
DEFINE_PER_CPU(unsigned long, local_interrupt_disable_state);
unsigned int __num_possible_cpus = MACHINE_CPUS;
unsigned long direct_map_physmem_end = RAM - 1;
#endif

static struct task_struct tasks[MACHINE_CPUS];
static unsigned long percpu_used;

int _printk(const char *format, ...)
{
	char line[512];
	va_list args;

	/* Warnings and worse. */
	if (printk_get_level(format) > '4')
		return 0;
	va_start(args, format);
	vsnprintf(line, sizeof(line), printk_skip_level(format), args);
	va_end(args);
	host_log(line);
	return 0;
}

void panic(const char *format, ...)
{
	host_die(format);
}

void __rcu_read_lock(void)
{
	WRITE_ONCE(current->rcu_read_lock_nesting, current->rcu_read_lock_nesting + 1);
}

void __rcu_read_unlock(void)
{
	WRITE_ONCE(current->rcu_read_lock_nesting, current->rcu_read_lock_nesting - 1);
}

void __percpu *pcpu_alloc_noprof(size_t size, size_t align, bool reserved, gfp_t gfp)
{
	unsigned long start = ALIGN(percpu_used, align);

	percpu_used = start + size;
	if (percpu_used > PERCPU_AREA)
		host_die("out of per-CPU memory");
	return (void __percpu *)(__per_cpu_start + start);
}

ktime_t ktime_get(void)
{
	return host_now_ns();
}

/* A growing pool asks for small tables on the clock, and must not wait for the host's faults. */
void *vzalloc_node_noprof(unsigned long size, int node)
{
	return size <= SZ_256K ? kzalloc(size, GFP_KERNEL) : host_map(size);
}

void vfree(const void *addr)
{
	if (!is_vmalloc_addr(addr))
		kfree(addr);
}

bool is_vmalloc_addr(const void *addr)
{
	return (unsigned long)addr - page_offset_base >= RAM && !ZERO_OR_NULL_PTR(addr);
}

long copy_from_kernel_nofault(void *to, const void *from, size_t size)
{
	memcpy(to, from, size);
	return 0;
}

struct shrinker *shrinker_alloc(unsigned int flags, const char *format, ...)
{
	return kzalloc(sizeof(struct shrinker), GFP_KERNEL);
}

struct page *__populate_section_memmap(unsigned long pfn, unsigned long pages, int node,
				       struct vmem_altmap *altmap, struct dev_pagemap *pgmap)
{
	return pfn_to_page(pfn);
}

/* A device for which all memory is coherent. */
struct platform_device *platform_device_register_full(const struct platform_device_info *info)
{
	static struct platform_device device = { .dev.coherent_dma_mask = ~0ULL };

	INIT_LIST_HEAD(&device.dev.dma_pools);
	return &device;
}

struct device *get_device(struct device *dev)
{
	return dev;
}

void *dma_alloc_attrs(struct device *dev, size_t size, dma_addr_t *dma, gfp_t gfp,
		      unsigned long attrs)
{
	struct page *page = alloc_pages(gfp | __GFP_ZERO, get_order(size));

	*dma = page ? PFN_PHYS(page_to_pfn(page)) : 0;
	return page ? page_address(page) : NULL;
}

#ifdef CONFIG_NUMA
/* The machine has one node. No memory policy is looked up, which spares the peers a little. */
static struct pglist_data node_zero;
struct pglist_data *node_data[MAX_NUMNODES] = { &node_zero };
cpumask_var_t node_to_cpumask_map[MAX_NUMNODES];

int __node_distance(int from, int to)
{
	return LOCAL_DISTANCE;
}

unsigned int mempolicy_slab_node(void)
{
	return 0;
}

struct page *alloc_pages_noprof(gfp_t gfp, unsigned int order)
{
	return __alloc_pages_noprof(gfp, order, 0, NULL, 0);
}

struct page *alloc_frozen_pages_noprof(gfp_t gfp, unsigned int order)
{
	return __alloc_frozen_pages_noprof(gfp, order, 0, NULL, 0);
}

static void make_node(void)
{
	node_possible_map = nodemask_of_node(0);
	cpumask_copy(node_to_cpumask_map[0], cpu_online_mask);
}
#else
static void make_node(void)
{
}
#endif

int bench_on_cpus(unsigned int cpus, void (*job)(unsigned int cpu, void *data), void *data)
{
	host_run(cpus, __per_cpu_offset, job, data);
	return 0;
}

static void make_cpus(void)
{
	char *areas = host_map(MACHINE_CPUS * (PERCPU_AREA + SZ_64K));
	int cpu;

	percpu_used = __per_cpu_end - __per_cpu_start;
	for (cpu = MACHINE_CPUS - 1; cpu >= 0; cpu--) {
		char *area = areas + cpu * (PERCPU_AREA + SZ_64K);

		memcpy(area, __per_cpu_start, percpu_used);
		__per_cpu_offset[cpu] = area - __per_cpu_start;
		per_cpu(this_cpu_off, cpu) = __per_cpu_offset[cpu];
		per_cpu(cpu_number, cpu) = cpu;
		per_cpu(current_task, cpu) = &tasks[cpu];
		per_cpu(__preempt_count, cpu) = PREEMPT_ENABLED;
		cpumask_set_cpu(cpu, &__cpu_possible_mask);
		cpumask_set_cpu(cpu, &__cpu_online_mask);
		cpumask_set_cpu(cpu, &__cpu_present_mask);
	}
	host_become_cpu(0, __per_cpu_offset[0]);
}

#if OLD_KERNEL
/* kfree() of more than two pages comes this way. */
void __folio_put(struct folio *folio)
{
	free_unref_page(&folio->page, folio_order(folio));
}

static void mm_core_init_early(void)
{
	unsigned long last_pfn[MAX_NR_ZONES] = { [ZONE_NORMAL] = max_pfn };

	sparse_init();
	free_area_init(last_pfn);
}
#else
void arch_zone_limits_init(unsigned long *last_pfn)
{
	last_pfn[ZONE_NORMAL] = max_pfn;
}
#endif

void machine_boot(void)
{
	machine_patch();
	make_cpus();
	make_node();
	page_offset_base = (unsigned long)host_map(RAM);
	vmemmap_base = (unsigned long)host_map((RAM >> PAGE_SHIFT) * sizeof(struct page));
	max_pfn = RAM >> PAGE_SHIFT;
	max_low_pfn = max_pfn;
	memblock_add_node(0, RAM, 0, MEMBLOCK_NONE);
	memblock_reserve(0, SZ_4M);
	mm_core_init_early();
	build_all_zonelists(NULL);
	memblock_free_all();
	kmem_cache_init();
	setup_per_cpu_pageset();
	init_per_zone_wmark_min();
	refresh_zone_stat_thresholds();
	gfp_allowed_mask = __GFP_BITS_MASK;
}
