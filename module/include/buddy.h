/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * buddy: private pools of contiguous memory, with object caches and a heap.
 *
 * "Any context" below means process, softirq and hard-IRQ context, but not
 * NMI; on PREEMPT_RT it means wherever kmalloc() works. buddy_alloc() says
 * what each gfp flag does.
 *
 * "Bounded time" leaves out what grows with a size: zeroing, wiping, debugging,
 * and a slab's constructors and destructors. In a pool that grows, it also leaves
 * out the kernel's own allocators. "Whole pages" are whole smallest blocks, where
 * those are larger.
 *
 * For memory that a pool took from the kernel, init_on_alloc and init_on_free
 * apply, and generic KASAN sees into it. Any page may be referenced. That keeps
 * the page, or its slab, from the kernel but not from reuse, so free only afterwards.
 *
 * The commonest calls try this CPU's magazine inline, except under KASAN.
 * Define BUDDY_NO_INLINE before including this for plain calls, and smaller code.
 * With BUDDY_FALLBACK, this is <buddy_fallback.h>, and needs no buddy.ko.
 */
#ifdef BUDDY_FALLBACK
#include "buddy_fallback.h"
#endif

#if !defined(_BUDDY_H) && !defined(_BUDDY_FALLBACK_H)
#define _BUDDY_H

#include <linux/bits.h>
#include <linux/err.h>
#include <linux/gfp.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/types.h>

struct buddy_cache;
struct buddy_pool;
struct buddy_space;
struct device;
struct vm_area_struct;

/* Room for a name and its NUL. Names hold letters, digits and "_.:-", and start with no dot. */
#define BUDDY_NAME_MAX	32

/**
 * enum buddy_flags - options of a pool or a cache
 * @BUDDY_NO_PERCPU: No per-CPU magazines: slower, but placement is exact.
 * @BUDDY_DEBUG: Red zones (not for blocks), poison, a quarantine and, with
 *	CONFIG_STACKDEPOT, stacks. Implies @BUDDY_FAULTS.
 * @BUDDY_FAULTS: Allocations obey buddy_pool_fail(), except those that a reserve
 *	promises. Implies @BUDDY_NO_PERCPU.
 * @BUDDY_WIPE: Freed memory is overwritten at once; a mapped block at its last
 *	unmap. A cache that has a constructor or is type-safe cannot have it, nor
 *	inherit it.
 * @BUDDY_CONTIGUOUS: Start as one physically contiguous arena, or fail. Where
 *	it must, the kernel moves pages away, so that one block can span the arena.
 * @BUDDY_BIND_NODE: Take memory from the node in the arguments alone.
 * @BUDDY_PER_NODE: Spread the pool over all nodes, and serve each caller from
 *	its own node first.
 * @BUDDY_REGIONS: Manage the caller's memory. Implied by a list of regions.
 * @BUDDY_SELF_HOSTED: Keep each region's tables in the region itself.
 * @BUDDY_COHERENT: For a device: coherent memory, so the sync calls do nothing.
 *	Beyond a page, it is the DMA address that is aligned, and not the CPU's.
 * @BUDDY_GROW_ATOMIC: An atomic caller that finds no room adds an arena itself.
 *	That adds the time of the kernel's allocators. Needs a max_size.
 * @BUDDY_WAIT: For a cache with a reserve, and not for a pool: a caller of
 *	buddy_cache_alloc() that may sleep waits for a free, as in mempool_alloc(),
 *	and never gets NULL. A free lets it go on, however short of memory the
 *	machine is. Growth for such a cache always has __GFP_NORETRY and
 *	__GFP_NOMEMALLOC, whatever the caller's flags.
 * @BUDDY_TYPESAFE_BY_RCU: For a cache: a slab's memory holds objects of this cache
 *	until a grace period after it empties. As with SLAB_TYPESAFE_BY_RCU, a freed
 *	object may be reused at once. Its contents are left alone: it is neither
 *	poisoned nor wiped, and init_on_alloc does not apply.
 * @BUDDY_RECLAIMABLE: For a standalone cache: as with SLAB_RECLAIM_ACCOUNT, its pages
 *	are grouped with reclaimable ones, and count in KReclaimable and MemAvailable.
 *
 * The first four also apply to a cache, which inherits them from its pool. The module's
 * parameters debug= and faults= add %BUDDY_DEBUG and %BUDDY_FAULTS by name.
 */
enum buddy_flags {
	BUDDY_NO_PERCPU		= BIT(0),
	BUDDY_DEBUG		= BIT(1),
	BUDDY_FAULTS		= BIT(2),
	BUDDY_WIPE		= BIT(3),
	BUDDY_CONTIGUOUS	= BIT(4),
	BUDDY_BIND_NODE		= BIT(5),
	BUDDY_PER_NODE		= BIT(6),
	BUDDY_REGIONS		= BIT(7),
	BUDDY_SELF_HOSTED	= BIT(8),
	BUDDY_COHERENT		= BIT(9),
	BUDDY_GROW_ATOMIC	= BIT(10),
	BUDDY_WAIT		= BIT(11),
	BUDDY_TYPESAFE_BY_RCU	= BIT(12),
	BUDDY_RECLAIMABLE	= BIT(13),
};

/**
 * enum buddy_policy - which free block serves a request
 * @BUDDY_BEST_FIT: The smallest that fits, lowest address first.
 * @BUDDY_FIRST_FIT: The lowest that fits.
 *
 * Between arenas, the one with the lower number counts as lower. An arena that a
 * pool has grown by serves only what no lower one can, under either policy.
 */
enum buddy_policy {
	BUDDY_BEST_FIT,
	BUDDY_FIRST_FIT,
};

/**
 * struct buddy_range - a stretch of the caller's memory
 * @start: Its first byte.
 * @size: Its length in bytes.
 */
struct buddy_range {
	void *start;
	size_t size;
};

/**
 * struct buddy_pool_args - options of a pool; zero means the default
 * @flags: Any of &enum buddy_flags but the last three.
 * @policy: Placement policy.
 * @max_size: Let the pool grow to this many bytes. By default it is fixed.
 * @grow_size: Bytes in each added arena, if the kernel has them at hand, and else
 *	fewer. By default the initial size. An added arena goes back once it has
 *	been empty for 5 to 10 seconds, or under the shrinker.
 * @min_block: Smallest block, a power of two from 16 to 4 MiB. By default a page.
 *	For streaming DMA it is at least a cache line.
 * @max_block: Largest block, a power of two; no allocation is larger.
 * @node: The node for %BUDDY_BIND_NODE.
 * @regions: The caller's memory to manage, in place of reserved pages.
 * @nr_regions: Length of @regions.
 * @reserved: Ranges never to hand out; see buddy_pool_reserve().
 * @nr_reserved: Length of @reserved.
 * @dev: Take memory that this device can reach, mapped for DMA both ways.
 */
struct buddy_pool_args {
	unsigned int flags;
	enum buddy_policy policy;
	size_t max_size;
	size_t grow_size;
	size_t min_block;
	size_t max_block;
	int node;
	const struct buddy_range *regions;
	unsigned int nr_regions;
	const struct buddy_range *reserved;
	unsigned int nr_reserved;
	struct device *dev;
};

/**
 * struct buddy_cache_args - options of a cache; zero means the default
 * @flags: Any of the first four and the last three of &enum buddy_flags.
 * @align: Alignment, a power of two. At least 8; at least 64 in a pool for a
 *	device, or of regions that is not self-hosted.
 * @boundary: No object crosses a multiple of this power of two.
 * @limit: The most objects that may be live. A caller may be refused one object
 *	early for each other CPU whose allocation is interrupted at that moment.
 * @reserve: Hold slabs for this many objects for the cache's whole life, so
 *	that allocation cannot fail while fewer are live, under any flag.
 * @ctor: Called on each object when its slab is made. Free objects in the
 *	constructed state and they come back in it. Must not sleep.
 * @dtor: Called on each object when its slab is released. Must not sleep.
 * @move: Lets buddy_cache_compact() move objects. Under the lock that guards
 *	the object, copy it from the first argument to the second, repoint its
 *	users and return true; or return false to refuse. Refuse an object that
 *	you do not know: it may be just allocated, or just freed. May sleep.
 * @data: The last argument of @ctor, @dtor and @move.
 */
struct buddy_cache_args {
	unsigned int flags;
	size_t align;
	size_t boundary;
	unsigned long limit;
	unsigned long reserve;
	void (*ctor)(void *object, void *data);
	void (*dtor)(void *object, void *data);
	bool (*move)(void *from, void *to, void *data);
	void *data;
};

/**
 * struct buddy_pool_stats - a pool's figures; sizes are in bytes
 * @total: Memory managed. At rest, the sum of the next three.
 * @used: Granted to live allocations.
 * @idle: Held by slabs, magazines and the quarantine.
 * @free: In the buddy trees.
 * @requested: What the live allocations asked for.
 * @peak: The highest that @total - @free has been.
 * @largest_free: The largest free block.
 * @reserved: In reserved ranges and self-hosted tables; not part of @total.
 * @metadata: Everything that the allocator keeps about the pool.
 * @page_metadata: The part of @metadata that grows with the arenas.
 * @arenas: Number of arenas.
 * @fragmentation: Percentage of @free that lies outside the largest block.
 * @live: Number of live allocations.
 * @allocs: Allocations served.
 * @failures: Allocations refused.
 * @double_frees: Frees refused because the memory was already free.
 * @invalid_frees: Frees refused for a foreign, interior or wrong-cache pointer.
 * @corruptions: Overruns, underruns and writes after free that were noticed.
 * @splits: Blocks halved.
 * @merges: Buddies joined.
 * @locks: Times that a lock shared between CPUs was taken.
 */
struct buddy_pool_stats {
	size_t total;
	size_t used;
	size_t idle;
	size_t free;
	size_t requested;
	size_t peak;
	size_t largest_free;
	size_t reserved;
	size_t metadata;
	size_t page_metadata;
	unsigned long arenas;
	unsigned long fragmentation;
	unsigned long live;
	unsigned long allocs;
	unsigned long failures;
	unsigned long double_frees;
	unsigned long invalid_frees;
	unsigned long corruptions;
	unsigned long splits;
	unsigned long merges;
	unsigned long locks;
};

/**
 * struct buddy_cache_stats - a cache's figures
 * @stride: Bytes that one object takes.
 * @slab_size: Bytes in one slab. A standalone cache may also have smaller ones.
 * @per_slab: Objects in a slab of that size.
 * @slabs: Slabs held.
 * @live: Objects handed out.
 * @cached: Free objects in magazines.
 * @requested: Bytes that the live objects asked for.
 * @allocs: Allocations served.
 */
struct buddy_cache_stats {
	size_t stride;
	size_t slab_size;
	unsigned long per_slab;
	unsigned long slabs;
	unsigned long live;
	unsigned long cached;
	size_t requested;
	unsigned long allocs;
};

/**
 * buddy_pool_create() - make a pool
 * @name: Its name in debugfs and in reports; copied.
 * @size: Bytes to reserve, rounded up to whole pages; 0 for a pool of regions.
 * @args: Options, or NULL.
 *
 * Context: May sleep.
 * Return: The pool, or an ERR_PTR() with the cause in the log: -EINVAL, -EEXIST
 * if the name is taken, -ENOMEM, or an error of buddy_pool_add_region().
 */
struct buddy_pool *buddy_pool_create(const char *name, size_t size,
				     const struct buddy_pool_args *args);

/**
 * buddy_pool_destroy() - give a pool's memory back
 * @pool: The pool; NULL or an ERR_PTR() does nothing.
 *
 * Context: May sleep. No other call on @pool may be running.
 * Return: 0, or -EBUSY for the default pool, and while it has caches or live
 * allocations; a freed block that is still mapped counts. The log then lists
 * them, and the pool stays usable. See devm_buddy_pool_create() for an owner that
 * cannot try again. A page that others still refer to goes back to the kernel
 * after their last reference.
 */
int buddy_pool_destroy(struct buddy_pool *pool);

/**
 * buddy_pool_default() - the pool that the module made when it loaded
 *
 * Context: Any context.
 * Return: The pool, or NULL if the module was loaded with pool_size=0.
 */
struct buddy_pool *buddy_pool_default(void);

/**
 * buddy_pool_set_policy() - change the placement policy of a live pool
 * @pool: The pool.
 * @policy: The new policy.
 *
 * Context: Any context.
 * Return: 0, or -EINVAL.
 */
int buddy_pool_set_policy(struct buddy_pool *pool, enum buddy_policy policy);

/**
 * buddy_pool_shrink() - give back all that is idle
 * @pool: The pool.
 *
 * Magazines and empty slabs go to the trees, empty added arenas to the kernel.
 *
 * Context: May sleep.
 */
void buddy_pool_shrink(struct buddy_pool *pool);

/**
 * buddy_pool_get_stats() - read a pool's figures
 * @pool: The pool.
 * @stats: Filled in; exact if the pool is at rest.
 *
 * Context: Any context. Takes time in proportion to caches times CPUs, and to
 *	the pool's magazines. Once two frees of heap memory or of a block have
 *	raced, it also takes time in proportion to the pool.
 */
void buddy_pool_get_stats(struct buddy_pool *pool, struct buddy_pool_stats *stats);

/**
 * buddy_pool_deferred() - count the frees that wait for a grace period
 * @pool: The pool.
 *
 * Context: Any context. Takes time in proportion to the CPUs.
 * Return: Their number. In the pool's other figures they still count as live.
 */
unsigned long buddy_pool_deferred(struct buddy_pool *pool);

/**
 * buddy_pool_check() - verify every invariant of a live pool
 * @pool: The pool.
 *
 * It also finds memory that was given to kfree(), on kernels that allow that.
 *
 * Context: May sleep. Holds interrupts off for a small step at a time.
 * Return: 0, -EUCLEAN with the fault in the log, or -ENOMEM.
 */
int buddy_pool_check(struct buddy_pool *pool);

/**
 * buddy_pool_fail() - make allocations fail, to test error paths
 * @pool: The pool.
 * @nth: Fail the @nth allocation from now, once; 0 for none.
 * @percent: Fail each allocation with this probability.
 *
 * Applies to a pool made with %BUDDY_FAULTS, or else to those of its caches
 * that were.
 *
 * Context: Any context.
 * Return: 0, or -EINVAL if @nth is above INT_MAX, @percent is above 100, or
 * nothing has the flag.
 */
int buddy_pool_fail(struct buddy_pool *pool, unsigned int nth, unsigned int percent);

/**
 * buddy_pool_add_region() - add the caller's memory to a pool of regions
 * @pool: A pool made with %BUDDY_REGIONS.
 * @region: The memory. Only the whole pages in it are used.
 * @reserved: Ranges never to hand out, or NULL.
 * @nr_reserved: Length of @reserved.
 *
 * Unless the pool is %BUDDY_SELF_HOSTED, the allocator touches this memory only
 * when asked to zero, copy, wipe or debug it.
 *
 * Context: May sleep.
 * Return: 0, -EINVAL, -EEXIST if it overlaps a region of the pool, -ENOSPC if
 * self-hosted tables do not fit, or -ENOMEM.
 */
int buddy_pool_add_region(struct buddy_pool *pool, const struct buddy_range *region,
			  const struct buddy_range *reserved, unsigned int nr_reserved);

/**
 * buddy_pool_add_bus_region() - add memory that a device sees, such as SRAM or a BAR
 * @pool: A pool made with %BUDDY_REGIONS.
 * @region: The memory. Only the whole pages in it are used.
 * @bus: The device's address of its first byte.
 *
 * buddy_dma_addr() works in it, and the sync calls do nothing. Alignment goes
 * by the CPU's address, so map the memory as aligned as @bus is.
 *
 * Context: May sleep.
 * Return: As buddy_pool_add_region().
 */
int buddy_pool_add_bus_region(struct buddy_pool *pool, const struct buddy_range *region,
			      dma_addr_t bus);

/**
 * buddy_pool_remove_region() - take a region out of a pool
 * @pool: The pool.
 * @region: The range that was added. Its reserved ranges go with it.
 *
 * Context: May sleep.
 * Return: 0, -EINVAL, -ENOENT, or -EBUSY if some of it is allocated.
 */
int buddy_pool_remove_region(struct buddy_pool *pool, const struct buddy_range *region);

/**
 * buddy_pool_reserve() - keep a range from being handed out
 * @pool: A pool of regions.
 * @range: Widened to whole pages. May span holes and overlap other ranges.
 *
 * Context: May sleep.
 * Return: 0, -EINVAL, -ENOENT if it lies in no region, or -EBUSY if some of it
 * is allocated. Nothing is reserved after an error.
 */
int buddy_pool_reserve(struct buddy_pool *pool, const struct buddy_range *range);

/**
 * buddy_pool_unreserve() - undo buddy_pool_reserve()
 * @pool: A pool of regions.
 * @range: A range that was reserved.
 *
 * Context: May sleep.
 * Return: 0, -EINVAL, or -ENOENT if some of it is not reserved.
 */
int buddy_pool_unreserve(struct buddy_pool *pool, const struct buddy_range *range);

/**
 * buddy_block_alloc() - allocate a buddy block
 * @pool: The pool.
 * @size: Rounded up to a power of two, and to the smallest block. The block is
 *	aligned to that.
 * @gfp: See buddy_alloc().
 *
 * Context: Any context.
 * Return: The block, NULL, or %ZERO_SIZE_PTR for size 0.
 */
void *buddy_block_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp);

/**
 * buddy_alloc() - allocate from the heap
 * @pool: The pool.
 * @size: Bytes. The result is aligned to 16, or to @size if that is a power of
 *	two no larger than a page.
 * @gfp: A caller that may sleep gets NULL only after the pool has tried to grow
 *	and has taken back all idle memory. Any other call takes bounded time.
 *
 * Every pool honours __GFP_ZERO, and whether the caller may sleep. A pool that
 * grows, and a standalone cache, pass on to the kernel the flags that say how hard
 * to try: those for reclaim and I/O, __GFP_HIGH, __GFP_NORETRY, __GFP_RETRY_MAYFAIL,
 * __GFP_NOFAIL, __GFP_MEMALLOC, __GFP_NOMEMALLOC and __GFP_HARDWALL. A pool with a
 * max_size wakes the OOM killer only for __GFP_NOFAIL. Failures are counted and not
 * logged, as with __GFP_NOWARN. __GFP_THISNODE is honoured wherever the node
 * matters; see buddy_cache_alloc_node().
 *
 * A flag that cannot be honoured is logged once for each named cache or pool, and
 * the call goes on without it. These are __GFP_ACCOUNT, __GFP_DMA, __GFP_DMA32, any
 * other __GFP_THISNODE on a NUMA machine, and __GFP_NOFAIL when a call fails all the
 * same: in a full pool, at a limit, or in a caller's pool for want of a slab above
 * two pages. A device's memory is placed by its mask and node, so there the zone and
 * node flags are ignored, as dma_pool_alloc() does.
 *
 * Where the pool took its memory from the kernel, the result shares no cache line
 * with another allocation if kmalloc()'s would not, so dma_map_single() may be used
 * on it.
 *
 * Context: Any context.
 * Return: The memory, NULL, or %ZERO_SIZE_PTR for size 0.
 */
void *buddy_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp);

/**
 * buddy_alloc_aligned() - allocate aligned memory from the heap
 * @pool: The pool.
 * @size: Bytes.
 * @align: Any power of two.
 * @gfp: See buddy_alloc().
 *
 * Context: Any context.
 * Return: As buddy_alloc(); NULL also if @align is no power of two.
 */
void *buddy_alloc_aligned(struct buddy_pool *pool, size_t size, size_t align, gfp_t gfp);

/**
 * buddy_realloc() - resize heap memory or a block, in place where possible
 * @pool: The pool.
 * @ptr: The memory, or NULL to allocate. Not an object of a cache.
 * @size: The new size; 0 frees.
 * @gfp: With __GFP_ZERO, all beyond the size last asked for reads as zero.
 *
 * A block stays a block, also one below a page that the heap granted for want of
 * a slab. Heap memory that moves loses any extra alignment; use
 * buddy_realloc_aligned() to keep it. Shrinking may move, but never fails.
 *
 * Context: Any context. A move takes time in proportion to the size.
 * Return: The memory, %ZERO_SIZE_PTR for size 0, or NULL with @ptr intact.
 */
void *buddy_realloc(struct buddy_pool *pool, void *ptr, size_t size, gfp_t gfp);

/**
 * buddy_realloc_aligned() - buddy_realloc() with an aligned result
 * @pool: The pool.
 * @ptr: The memory, or NULL to allocate.
 * @size: The new size; 0 frees.
 * @align: Any power of two.
 * @gfp: See buddy_realloc().
 *
 * Context: Any context.
 * Return: As buddy_realloc(); but shrinking can fail if @ptr is not so aligned.
 */
void *buddy_realloc_aligned(struct buddy_pool *pool, void *ptr, size_t size, size_t align,
			    gfp_t gfp);

/**
 * buddy_zalloc() - buddy_alloc(), zeroed
 * @pool: The pool.
 * @size: Bytes.
 * @gfp: See buddy_alloc().
 *
 * Return: As buddy_alloc().
 */
static inline void *buddy_zalloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	return buddy_alloc(pool, size, gfp | __GFP_ZERO);
}

/**
 * buddy_alloc_array() - buddy_alloc() for an array
 * @pool: The pool.
 * @n: Number of elements.
 * @size: Bytes in each.
 * @gfp: See buddy_alloc().
 *
 * Return: As buddy_alloc(); NULL if the product overflows.
 */
static inline void *buddy_alloc_array(struct buddy_pool *pool, size_t n, size_t size, gfp_t gfp)
{
	return buddy_alloc(pool, size_mul(n, size), gfp);
}

/**
 * buddy_calloc() - buddy_alloc_array(), zeroed
 * @pool: The pool.
 * @n: Number of elements.
 * @size: Bytes in each.
 * @gfp: See buddy_alloc().
 *
 * Return: As buddy_alloc_array().
 */
static inline void *buddy_calloc(struct buddy_pool *pool, size_t n, size_t size, gfp_t gfp)
{
	return buddy_alloc_array(pool, n, size, gfp | __GFP_ZERO);
}

/**
 * buddy_realloc_array() - buddy_realloc() for an array
 * @pool: The pool.
 * @ptr: The array, or NULL.
 * @n: New number of elements.
 * @size: Bytes in each.
 * @gfp: See buddy_realloc().
 *
 * Return: As buddy_realloc(); NULL if the product overflows.
 */
static inline void *buddy_realloc_array(struct buddy_pool *pool, void *ptr, size_t n, size_t size,
					gfp_t gfp)
{
	return buddy_realloc(pool, ptr, size_mul(n, size), gfp);
}

/**
 * buddy_size_roundup() - the size that buddy_alloc() would grant
 * @pool: The pool.
 * @size: The request.
 *
 * A pool that has no room for a slab may grant a plain block instead.
 *
 * Context: Any context.
 * Return: The usable size, or 0 if the pool's limits rule the request out.
 */
size_t buddy_size_roundup(const struct buddy_pool *pool, size_t size);

/**
 * buddy_usable_size() - the bytes that may be used at an allocation
 * @pool: The pool.
 * @ptr: Any value.
 *
 * KASAN takes heap memory and objects to end at the size asked for, until this is called.
 *
 * Context: Any context. Constant time.
 * Return: The size, or 0 if no live allocation of @pool starts at @ptr.
 */
size_t buddy_usable_size(struct buddy_pool *pool, const void *ptr);

/**
 * buddy_free() - free a block, an object or heap memory
 * @pool: The pool.
 * @ptr: The memory. NULL and %ZERO_SIZE_PTR do nothing.
 *
 * A double free and a foreign or interior pointer are refused, counted and
 * reported. Of two frees of one pointer that race, exactly one takes effect. The
 * report of the other may come later, but figures read at rest already count it.
 * This has three limits:
 *
 * - Once the memory has been handed out again, or is part of a new slab, a second
 *   free passes for its new owner's. That includes one that has not yet returned.
 * - A free has no fence. If the other free empties the slab, and the slab is
 *   released before the first one's store has left its CPU, neither may notice.
 * - If one free has returned the object to its slab, and the other's CPU then
 *   allocates it, the double free is counted only when the slab next comes across
 *   the object, or the pool is checked.
 *
 * Context: Any context. Bounded time.
 */
void buddy_free(struct buddy_pool *pool, const void *ptr);

/**
 * buddy_free_rcu() - free after a grace period, as kfree_rcu() does
 * @pool: The pool.
 * @ptr: As for buddy_free(). The memory needs no rcu_head, and nothing is written to it.
 *
 * The free is checked at once, so a second one of either kind is refused. If that one races
 * with this call, it is reported after the grace period, with no place. Until the grace
 * period ends the memory counts as live, also towards a limit and a reserve. A caller that
 * may sleep waits for it before it is refused, and so do shrinking and destroying.
 *
 * Context: Any context. Bounded time. It never fails, and allocates nothing. Unlike
 *	kfree_rcu(), it may take a spinlock_t, so hold no raw spinlock.
 */
void buddy_free_rcu(struct buddy_pool *pool, const void *ptr);

/**
 * buddy_cache_create() - make a cache of objects of one size
 * @pool: The pool that supplies its slabs, or NULL for a standalone cache.
 * @name: Its name in debugfs and in reports; copied.
 * @size: Bytes in an object.
 * @args: Options, or NULL.
 *
 * A standalone cache stands in for a kmem_cache, and takes any name, also one in
 * use. It starts empty, and takes one slab at a time from the page allocator, for
 * any caller and with the caller's gfp flags. It serves the caller's node first,
 * and falls back to the smallest slab that holds one object. Slabs go back to the
 * kernel once they have been unused for 5 to 10 seconds (up to 15 while the cache
 * is busy), under the shrinker, or with buddy_cache_shrink(). It shows in debugfs
 * as a pool of its own.
 *
 * Context: May sleep.
 * Return: The cache, or an ERR_PTR() with the cause in the log: -EINVAL, -ENOMEM,
 * or -ENOSPC if the pool has too many caches.
 */
struct buddy_cache *buddy_cache_create(struct buddy_pool *pool, const char *name, size_t size,
				       const struct buddy_cache_args *args);

/**
 * buddy_dma_cache_create() - make a cache of coherent memory, as dma_pool_create() does
 * @name: Any name.
 * @dev: The device.
 * @size: Bytes in an object.
 * @align: A power of two, or 0. The DMA address is aligned to it, and at least to 8.
 * @boundary: No object crosses a multiple of this power of two; or 0.
 *
 * The cache is standalone; see buddy_cache_create(). Each slab is one page from
 * dma_alloc_coherent(), or what one object needs. As in a dma_pool, objects may
 * share a cache line unless @align keeps them apart. Allocate with
 * buddy_cache_alloc_dma().
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_dma_cache_create(const char *name, struct device *dev, size_t size,
					   size_t align, size_t boundary);

/**
 * buddy_dma_cache_create_node() - buddy_dma_cache_create(), as dma_pool_create_node() is
 * @name: Any name.
 * @dev: The device, whose own node supplies the objects.
 * @size: Bytes in an object.
 * @align: A power of two, or 0.
 * @boundary: No object crosses a multiple of this power of two; or 0.
 * @node: Where the descriptors of the slabs are to lie, or %NUMA_NO_NODE.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_dma_cache_create_node(const char *name, struct device *dev, size_t size,
						size_t align, size_t boundary, int node);

/**
 * buddy_cache_create_like() - make a cache that waits, as mempool_create_slab_pool() does
 * @model: Gives the name and the objects' form. The two caches share no objects.
 * @reserve: Objects that are always there to be had.
 *
 * The cache is standalone, and has %BUDDY_WAIT. Pages that the kernel has at hand
 * are used before the reserve, and the reserve before direct reclaim.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_cache_create_like(const struct buddy_cache *model, unsigned long reserve);

/**
 * buddy_cache_create_like_node() - buddy_cache_create_like(), with the reserve on a node
 * @model: Gives the name and the objects' form.
 * @reserve: Objects that are always there to be had.
 * @node: Where the reserve is to lie, or %NUMA_NO_NODE for the caller's node.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_cache_create_like_node(const struct buddy_cache *model,
						 unsigned long reserve, int node);

/**
 * buddy_cache_or_null() - for a caller that expects NULL in the place of an error
 * @cache: A cache, or an ERR_PTR().
 *
 * Return: The cache, or NULL.
 */
static inline struct buddy_cache *buddy_cache_or_null(struct buddy_cache *cache)
{
	return IS_ERR(cache) ? NULL : cache;
}

/**
 * buddy_cache_destroy() - give a cache's slabs back to its pool
 * @cache: The cache; NULL or an ERR_PTR() does nothing.
 *
 * Context: May sleep. No other call on @cache may be running.
 * Return: 0, or -EBUSY while it has live objects; it then stays usable.
 */
int buddy_cache_destroy(struct buddy_cache *cache);

/**
 * buddy_cache_alloc() - allocate an object
 * @cache: The cache.
 * @gfp: See buddy_alloc(). __GFP_ZERO also clears constructed state.
 *
 * Context: Any context.
 * Return: The object, or NULL.
 */
void *buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp);

/**
 * buddy_cache_alloc_node() - allocate an object from a node, as kmem_cache_alloc_node() does
 * @cache: The cache.
 * @gfp: See buddy_cache_alloc(). With __GFP_THISNODE no other node will do.
 * @node: The node to prefer, or %NUMA_NO_NODE for the caller's.
 *
 * The node matters to a standalone cache that is not for DMA, and in a %BUDDY_PER_NODE pool.
 *
 * Context: Any context.
 * Return: The object, or NULL.
 */
void *buddy_cache_alloc_node(struct buddy_cache *cache, gfp_t gfp, int node);

/**
 * buddy_cache_zalloc() - buddy_cache_alloc(), zeroed
 * @cache: The cache.
 * @gfp: See buddy_alloc().
 *
 * Return: The object, or NULL.
 */
static inline void *buddy_cache_zalloc(struct buddy_cache *cache, gfp_t gfp)
{
	return buddy_cache_alloc(cache, gfp | __GFP_ZERO);
}

/**
 * buddy_cache_free() - free an object
 * @cache: The cache that it came from; any other is refused.
 * @object: The object. NULL does nothing, whatever @cache is.
 *
 * Context: Any context. Bounded time.
 */
void buddy_cache_free(struct buddy_cache *cache, void *object);

/**
 * buddy_cache_free_rcu() - free an object after a grace period; see buddy_free_rcu()
 * @cache: The cache that it came from; any other is refused.
 * @object: The object. NULL does nothing, whatever @cache is.
 *
 * Context: Any context. Bounded time.
 */
void buddy_cache_free_rcu(struct buddy_cache *cache, void *object);

/**
 * buddy_cache_alloc_bulk() - allocate several objects, or none
 * @cache: The cache.
 * @gfp: See buddy_alloc().
 * @count: How many.
 * @objects: Receives them.
 *
 * This never waits for a free, whatever the cache's flags.
 *
 * Context: Any context.
 * Return: @count, or 0.
 */
size_t buddy_cache_alloc_bulk(struct buddy_cache *cache, gfp_t gfp, size_t count, void **objects);

/**
 * buddy_cache_free_bulk() - free several objects
 * @cache: The cache.
 * @count: How many.
 * @objects: The objects; each is checked as by buddy_cache_free().
 *
 * Context: Any context.
 */
void buddy_cache_free_bulk(struct buddy_cache *cache, size_t count, void *const *objects);

/**
 * buddy_cache_shrink() - give a cache's magazines and empty slabs to its pool
 * @cache: The cache.
 *
 * A standalone cache gives them to the kernel, before this returns. A reserve stays.
 *
 * Context: May sleep.
 */
void buddy_cache_shrink(struct buddy_cache *cache);

/**
 * buddy_cache_compact() - move objects down, to empty the sparse slabs above
 * @cache: A cache with a move callback.
 *
 * Context: May sleep. Do not hold a lock that the callback takes.
 * Return: The number of slabs given back, or -EINVAL without a callback.
 */
long buddy_cache_compact(struct buddy_cache *cache);

/**
 * buddy_cache_get_stats() - read a cache's figures
 * @cache: The cache.
 * @stats: Filled in; exact if the cache is at rest.
 *
 * Context: Any context. Takes time in proportion to the CPUs, and to the pool's
 *	magazines.
 */
void buddy_cache_get_stats(const struct buddy_cache *cache, struct buddy_cache_stats *stats);

/**
 * devm_buddy_pool_create() - buddy_pool_create(), destroyed on driver detach
 * @dev: The owner. For DMA, also put it in @args.
 * @name: The pool's name.
 * @size: Bytes to reserve.
 * @args: Options, or NULL.
 *
 * A pool that is still in use at detach is reported and gives up its name. Its
 * memory stays until all of it is freed and its caches are destroyed. The pool
 * then goes by itself, and must not be used again. Until the detach, buddy.ko
 * cannot be unloaded.
 *
 * A detach can take away the device's DMA setup, such as its address ranges or its
 * IOMMU. DMA memory that can no longer be freed safely is then logged and leaked.
 *
 * Context: May sleep.
 * Return: As buddy_pool_create().
 */
struct buddy_pool *devm_buddy_pool_create(struct device *dev, const char *name, size_t size,
					  const struct buddy_pool_args *args);

/**
 * devm_buddy_cache_create() - buddy_cache_create(), destroyed on driver detach
 * @dev: The owner.
 * @pool: The pool.
 * @name: The cache's name.
 * @size: Bytes in an object.
 * @args: Options, or NULL.
 *
 * A cache that has live objects at detach loses its destructor and its reserve,
 * and goes with its pool.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *devm_buddy_cache_create(struct device *dev, struct buddy_pool *pool,
					    const char *name, size_t size,
					    const struct buddy_cache_args *args);

/**
 * devm_buddy_dma_cache_create() - buddy_dma_cache_create(), destroyed on driver detach
 * @name: Any name.
 * @dev: The device, and the owner.
 * @size: Bytes in an object.
 * @align: A power of two, or 0.
 * @boundary: No object crosses a multiple of this power of two; or 0.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *devm_buddy_dma_cache_create(const char *name, struct device *dev, size_t size,
						size_t align, size_t boundary);

/**
 * devm_buddy_dma_cache_destroy() - destroy such a cache before the driver detaches
 * @cache: From devm_buddy_dma_cache_create(); NULL or an ERR_PTR() does nothing.
 *
 * Context: May sleep.
 */
void devm_buddy_dma_cache_destroy(struct buddy_cache *cache);

/* What buddy_phys_addr() returns for an address that has no physical one. */
#define BUDDY_PHYS_ERROR	(~(phys_addr_t)0)

/**
 * buddy_phys_addr() - the physical address of a byte of a pool
 * @pool: The pool.
 * @ptr: Anywhere in an allocation.
 *
 * Context: Any context.
 * Return: The address, or %BUDDY_PHYS_ERROR.
 */
phys_addr_t buddy_phys_addr(struct buddy_pool *pool, const void *ptr);

/**
 * buddy_dma_addr() - the device's address of a byte of its pool
 * @pool: A pool made for a device, or of bus regions.
 * @ptr: Anywhere in an allocation.
 *
 * Context: Any context. Constant time.
 * Return: The address, or %DMA_MAPPING_ERROR.
 */
dma_addr_t buddy_dma_addr(struct buddy_pool *pool, const void *ptr);

/**
 * buddy_alloc_dma() - buddy_alloc(), with the device's address
 * @pool: A pool made for a device, or of bus regions.
 * @size: Bytes.
 * @gfp: See buddy_alloc().
 * @handle: Receives the address, or %DMA_MAPPING_ERROR.
 *
 * Context: Any context.
 * Return: As buddy_alloc(); NULL also if the memory would have no such address.
 */
void *buddy_alloc_dma(struct buddy_pool *pool, size_t size, gfp_t gfp, dma_addr_t *handle);

/**
 * buddy_cache_alloc_dma() - buddy_cache_alloc(), with the device's address
 * @cache: From buddy_dma_cache_create(), or in a pool as for buddy_alloc_dma().
 * @gfp: See buddy_alloc().
 * @handle: Receives the address, or %DMA_MAPPING_ERROR.
 *
 * Context: Any context.
 * Return: The object, or NULL.
 */
void *buddy_cache_alloc_dma(struct buddy_cache *cache, gfp_t gfp, dma_addr_t *handle);

/**
 * buddy_cache_zalloc_dma() - buddy_cache_alloc_dma(), zeroed
 * @cache: The cache.
 * @gfp: See buddy_alloc().
 * @handle: Receives the device's address.
 *
 * Return: The object, or NULL.
 */
static inline void *buddy_cache_zalloc_dma(struct buddy_cache *cache, gfp_t gfp, dma_addr_t *handle)
{
	return buddy_cache_alloc_dma(cache, gfp | __GFP_ZERO, handle);
}

/**
 * buddy_cache_free_dma() - buddy_cache_free(), with the arguments of dma_pool_free()
 * @cache: The cache; never NULL.
 * @object: The object. NULL does nothing.
 * @handle: Not needed.
 */
static inline void buddy_cache_free_dma(struct buddy_cache *cache, void *object, dma_addr_t handle)
{
	(void)handle;
	buddy_cache_free(cache, object);
}

/**
 * buddy_dma_sync_for_device() - hand memory to the device, before a transfer
 * @pool: A pool made for a device.
 * @ptr: The first byte.
 * @size: Bytes.
 *
 * Context: Any context.
 * Return: 0, or -EINVAL if the range is not mapped.
 */
int buddy_dma_sync_for_device(struct buddy_pool *pool, const void *ptr, size_t size);

/**
 * buddy_dma_sync_for_cpu() - take memory back from the device, after a transfer
 * @pool: A pool made for a device.
 * @ptr: The first byte.
 * @size: Bytes.
 *
 * Context: Any context.
 * Return: 0, or -EINVAL if the range is not mapped.
 */
int buddy_dma_sync_for_cpu(struct buddy_pool *pool, const void *ptr, size_t size);

/**
 * buddy_block_alloc_user() - allocate a block that buddy_mmap() may map
 * @pool: The pool.
 * @size: Rounded up to a power of two of whole pages, all of them zeroed.
 * @gfp: See buddy_alloc().
 *
 * Free it with buddy_free(). It cannot be resized.
 *
 * Context: Any context.
 * Return: As buddy_block_alloc().
 */
void *buddy_block_alloc_user(struct buddy_pool *pool, size_t size, gfp_t gfp);

/**
 * buddy_mmap() - map a block into a process, from a file's mmap method
 * @pool: The pool.
 * @block: From buddy_block_alloc_user().
 * @vma: A shared mapping; its page offset counts from the start of @block.
 *
 * The process gets ordinary pages, which O_DIRECT and io_uring can pin. It gets only
 * page frames, whose pins fail with -EFAULT, of a region, of most coherent memory,
 * and of streaming DMA memory in a zone that has a CMA area. Device memory is mapped
 * write-combining, unless the caller has changed the vm_page_prot of @vma.
 *
 * If @block is freed, it is not reused until the last mapping and pin have
 * gone, and until then buddy.ko cannot be unloaded, also if the file is in procfs
 * or sysfs. Sets the vm_ops and vm_private_data of @vma, and in sysfs its vm_file:
 * removing the attribute leaves the mapping. There is no fault handler, so pages
 * that the driver or MADV_DONTNEED unmaps stay unmapped. Call this last in the mmap
 * method, and return its result.
 *
 * A file's mappings let go of @block before its release method runs, so that may
 * free @block and destroy @pool. A pin, however, can outlast the file, and its end
 * is noticed up to 50 ms later. buddy_pool_destroy() returns -EBUSY until then.
 *
 * Context: May sleep.
 * Return: 0, -EINVAL for other memory or a private mapping, -ENXIO if @vma runs
 * past the block, -ENODEV for coherent memory whose device has lost its DMA setup,
 * -ENFILE or -ENOMEM; each with the cause in the log.
 */
int buddy_mmap(struct buddy_pool *pool, void *block, struct vm_area_struct *vma);

/**
 * struct buddy_space_args - where a range may lie; zero means the default
 * @align: Its start is a multiple of this power of two. By default the unit.
 * @from: It starts here or above.
 * @to: It ends here or below. By default the end of the space.
 * @top_down: Take the highest place.
 */
struct buddy_space_args {
	u64 align;
	u64 from, to;
	bool top_down;
};

/**
 * buddy_space_create() - manage numbers with no memory behind them, such as VRAM offsets
 * @name: Its name in debugfs and in reports; copied.
 * @start: The first number.
 * @size: How many there are.
 * @unit: A power of two. Only the whole, aligned units are used.
 *
 * The tables take 1.4 bytes for each unit.
 *
 * Context: May sleep.
 * Return: The space, or an ERR_PTR() with the cause in the log: -EINVAL, -EEXIST
 * if another space has the name, or -ENOMEM.
 */
struct buddy_space *buddy_space_create(const char *name, u64 start, u64 size, u64 unit);

/**
 * buddy_space_destroy() - end a space
 * @space: The space; NULL or an ERR_PTR() does nothing.
 *
 * Context: May sleep. No other call on @space may be running.
 * Return: 0, or -EBUSY while it has live ranges.
 */
int buddy_space_destroy(struct buddy_space *space);

/**
 * buddy_space_alloc() - allocate a range
 * @space: The space.
 * @size: Rounded up to whole units, and not to a power of two.
 * @args: Options, or NULL.
 * @start: Receives its first number.
 *
 * With a window or @args->top_down it gets the lowest or the highest place that
 * there is. Otherwise it starts the smallest free buddy block that is as large as
 * both its size and its alignment; if no block is, it gets the lowest place.
 *
 * Context: Any context. The time is logarithmic in the size of the space, with
 *	any @args, and also when the call fails.
 * Return: 0, -EINVAL, or -ENOSPC if there is no such place.
 */
int buddy_space_alloc(struct buddy_space *space, u64 size, const struct buddy_space_args *args,
		      u64 *start);

/**
 * buddy_space_free() - free a range
 * @space: The space.
 * @start: Its first number.
 *
 * Context: Any context. The time is logarithmic in the size of the space.
 * Return: 0, or -EINVAL, counted and reported, if no live range starts there.
 */
int buddy_space_free(struct buddy_space *space, u64 start);

#include "buddy_hit.h"
#ifdef __KERNEL__
#include "buddy_port.h"
#endif

#endif /* _BUDDY_H */
