/* SPDX-License-Identifier: GPL-2.0-only */
/* What a process does not have: NUMA nodes, devices, reclaim, lockdep, tracing and stacks. */
#ifndef BUDDY_SHIM_ABSENT_H
#define BUDDY_SHIM_ABSENT_H

#define NUMA_NO_NODE			(-1)
#define nr_node_ids			1
#define numa_node_id()			0
#define node_distance(...)		0
#define node_state(...)			true
#define node_online(...)		true
#define mod_node_page_state(...)	((void)0)
#define num_node_state(...)		1
#define for_each_online_node(node)	for (node = 0; !node; node++)
#define for_each_node_state(node, ...)	for_each_online_node(node)

/* With no DMA mask, a pool for one is refused. */
struct device {
	const u64 *dma_mask;
	u64 coherent_dma_mask;
};

#define get_device(dev)			(dev)
#define put_device(dev)			((void)(dev))
#define dma_get_cache_alignment()	1

#define SHRINK_STOP	ULONG_MAX

struct shrink_control {
	gfp_t gfp_mask;
	unsigned long nr_to_scan;
};

struct shrinker {
	unsigned long (*count_objects)(struct shrinker *shrinker, struct shrink_control *sc);
	unsigned long (*scan_objects)(struct shrinker *shrinker, struct shrink_control *sc);
	void *private_data;
};

#define shrinker_alloc(...)		shim_zalloc(sizeof(struct shrinker))
#define shrinker_register(...)
#define shrinker_free			kfree
#define memalloc_noio_save()		0
#define memalloc_noio_restore(flags)	((void)(flags))

#define is_vmalloc_addr(...)		false
#define memset_io			memset
#define __iomem
#define __force
#define __acquire(...)			((void)0)
#define __release(...)			((void)0)
#define want_init_on_alloc(gfp)		((gfp) & __GFP_ZERO)
#define want_init_on_free()		false
#define kasan_disable_current()		((void)0)
#define kasan_enable_current()		((void)0)

#define cond_resched()			((void)0)
#define might_sleep_if(...)		((void)0)
#define in_task()			true
#define signal_pending(...)		false
#define fatal_signal_pending(...)	false
#define lockdep_assert_held(...)
#define lockdep_is_held(...)		true
#define rcu_read_lock_any_held()	true

/* A counter stands in for the patched branch. Only a script's "explain" raises it. */
#define DECLARE_STATIC_KEY_FALSE(name)	extern __attribute((__visibility__("hidden"))) atomic_t name
#define DEFINE_STATIC_KEY_FALSE(name)	atomic_t name
#define static_branch_unlikely(key)	(!SHIM_IN_MALLOC && unlikely(atomic_read(key)))
#define static_branch_inc		atomic_inc
#define static_branch_dec		atomic_dec

#define DECLARE_EVENT_CLASS(...)
#define TP_PROTO(...)			(__VA_ARGS__)
#define DEFINE_EVENT_FN(class, name, parameters, ...) \
	static inline void trace_##name parameters {}

typedef u32 depot_stack_handle_t;

#define stack_depot_init()		0
#define stack_depot_save(frames, ...)	((void)(frames), 0)
#define stack_depot_fetch(...)		0

#endif /* BUDDY_SHIM_ABSENT_H */
