/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between kernel versions, and between their configurations. Nothing
 * here goes by the version number: compat.mk finds the BUDDY_LACKS_ macros in the headers.
 */
#ifndef BUDDY_COMPAT_H
#define BUDDY_COMPAT_H

#include <linux/export.h>
#include <linux/glob.h>
#include <linux/hrtimer.h>
#include <linux/mm.h>
#include <linux/parser.h>
#include <linux/shrinker.h>
#include <linux/slab.h>
#include <linux/workqueue.h>
#ifdef CONFIG_FAULT_INJECTION_DEBUG_FS
#include <linux/debugfs.h>
#include <linux/fault-inject.h>
#endif

/* hex_to_bin() left <linux/kernel.h> in 6.4. By 7.2 that no longer includes its new header. */
#ifndef BUDDY_LACKS_HEX_H
#include <linux/hex.h>
#else
#include <linux/kernel.h>
#endif

/* The largest order of alloc_pages(). MAX_ORDER became inclusive in 6.4, and was renamed in 6.8. */
#ifdef MAX_PAGE_ORDER
#define BUDDY_KERNEL_ORDER	MAX_PAGE_ORDER
#else
#define BUDDY_KERNEL_ORDER	ilog2(MAX_ORDER_NR_PAGES)
#endif

/* hrtimer_setup() came with 6.13. */
#ifdef BUDDY_LACKS_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*callback)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = callback;
}
#endif

/* system_dfl_wq came with 6.17. By 7.2, work on its predecessor is logged as deprecated. */
#ifdef BUDDY_LACKS_SYSTEM_DFL_WQ
#define system_dfl_wq		system_unbound_wq
#endif

/* kmem_cache_destroy() waits for kfree_rcu() since 6.12, which brought that barrier. */
#ifdef BUDDY_LACKS_KVFREE_RCU_BARRIER
#define BUDDY_SLAB_AWAITS_RCU	false
#else
#define BUDDY_SLAB_AWAITS_RCU	true
#endif

/* vm_flags_set() came with 6.3, which made vm_flags const. */
#ifdef BUDDY_LACKS_VM_FLAGS_SET
#define vm_flags_set(vma, flags)	((vma)->vm_flags |= (flags))
#endif

/* alloc_contig_range() takes flags by 7.3, and a migrate type in 6.12. */
#ifndef CONFIG_CONTIG_ALLOC
#define buddy_alloc_contig_range(...)	(-ENOMEM)
#elif defined(ACR_FLAGS_NONE)
#define buddy_alloc_contig_range(...) \
	alloc_contig_range(__VA_ARGS__, ACR_FLAGS_NONE, GFP_KERNEL | __GFP_NOWARN)
#else
#define buddy_alloc_contig_range(...) \
	alloc_contig_range(__VA_ARGS__, MIGRATE_MOVABLE, GFP_KERNEL | __GFP_NOWARN)
#endif

/* A module cannot select CONFIG_GLOB. The stand-in knows * and ?, but no brackets. */
#ifdef CONFIG_GLOB
#define buddy_glob_match	glob_match
#else
#define buddy_glob_match	match_wildcard
#endif

/* CONFIG_CFI_CLANG is CONFIG_CFI by 7.3. */
#define BUDDY_HAS_CFI		(IS_ENABLED(CONFIG_CFI) || IS_ENABLED(CONFIG_CFI_CLANG))

/* Internals that buddy_kunit.ko tests. <kunit/visibility.h> came with 6.2. */
#if IS_ENABLED(CONFIG_KUNIT)
#define EXPORT_SYMBOL_FOR_TESTS(symbol)	EXPORT_SYMBOL_GPL(symbol)
#else
#define EXPORT_SYMBOL_FOR_TESTS(...)
#endif

/*
 * Before 7.3 a fault_attr holds a reference on its folder, and no call drops it.
 * Later releases of 6.1 and 6.12 have the fix, so the version does not tell.
 */
#ifdef CONFIG_FAULT_INJECTION_DEBUG_FS
static inline void buddy_fault_attr_forget(struct fault_attr *attr)
{
#ifndef FAULT_ATTR_DNAME_LEN
	attr->verbose = 0;
	dput(attr->dname);
	attr->dname = NULL;
#endif
}
#endif

/* drm_buddy, a peer in the benchmark, is gpu_buddy by 7.2, and in later 6.12 releases. */
#if IS_ENABLED(CONFIG_GPU_BUDDY)
#define BUDDY_DRM_HEADER	"linux/gpu_buddy.h"
#define drm_buddy		gpu_buddy
#define drm_buddy_block		gpu_buddy_block
#define drm_buddy_init		gpu_buddy_init
#define drm_buddy_fini		gpu_buddy_fini
#define drm_buddy_alloc_blocks	gpu_buddy_alloc_blocks
#define drm_buddy_free_block	gpu_buddy_free_block
#else
#define BUDDY_DRM_HEADER	"drm/drm_buddy.h"
#endif

typedef unsigned long (*buddy_shrinker_fn)(struct shrinker *shrinker, struct shrink_control *sc);

/* Since 6.7 the kernel allocates a shrinker, and it carries a pointer for its owner. */
#ifndef BUDDY_LACKS_SHRINKER_ALLOC

static inline struct shrinker *buddy_shrinker_start(const char *name, buddy_shrinker_fn count,
						    buddy_shrinker_fn scan, void *data)
{
	struct shrinker *shrinker = shrinker_alloc(0, "buddy-%s", name);

	if (!shrinker)
		return NULL;
	shrinker->count_objects = count;
	shrinker->scan_objects = scan;
	shrinker->private_data = data;
	shrinker_register(shrinker);
	return shrinker;
}

static inline void *buddy_shrinker_data(struct shrinker *shrinker)
{
	return shrinker->private_data;
}

static inline void buddy_shrinker_stop(struct shrinker *shrinker)
{
	shrinker_free(shrinker);
}

#else

struct buddy_shrinker {
	struct shrinker shrinker;
	void *data;
};

static inline struct shrinker *buddy_shrinker_start(const char *name, buddy_shrinker_fn count,
						    buddy_shrinker_fn scan, void *data)
{
	struct buddy_shrinker *outer = kzalloc(sizeof(*outer), GFP_KERNEL);

	if (!outer)
		return NULL;
	outer->shrinker.count_objects = count;
	outer->shrinker.scan_objects = scan;
	outer->shrinker.seeks = DEFAULT_SEEKS;
	outer->data = data;
	if (!register_shrinker(&outer->shrinker, "buddy-%s", name))
		return &outer->shrinker;
	kfree(outer);
	return NULL;
}

static inline void *buddy_shrinker_data(struct shrinker *shrinker)
{
	return container_of(shrinker, struct buddy_shrinker, shrinker)->data;
}

static inline void buddy_shrinker_stop(struct shrinker *shrinker)
{
	unregister_shrinker(shrinker);
	kfree(container_of(shrinker, struct buddy_shrinker, shrinker));
}

#endif

#endif /* BUDDY_COMPAT_H */
