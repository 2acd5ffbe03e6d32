/* SPDX-License-Identifier: GPL-2.0-only */
/* What the KUnit suites and the script interpreter need of the kernel, beyond the shim. */
#ifndef LIBBUDDY_TEST_KERNEL_H
#define LIBBUDDY_TEST_KERNEL_H

#include <unistd.h>

#define module_param(...)
#define MODULE_PARM_DESC(...)
#define MODULE_DESCRIPTION(...)
#define MODULE_LICENSE(...)

#define ATOMIC_INIT(value)		{ value }
#define BIT_ULL(bit)			(1ULL << (bit))
#define GENMASK_ULL(high, low)		((2ULL << (high)) - BIT_ULL(low))
#define MAX_NUMNODES			1
#define LIST_POISON1			((void *)0x100)
#define PTR_ALIGN_DOWN(ptr, align)	((typeof(ptr))ALIGN_DOWN((uintptr_t)(ptr), align))

#define msleep(ms)			(usleep(1000 * (ms)), shim_run_work())
#define mdelay(ms)			usleep(1000 * (ms))
#undef num_online_cpus
#define num_online_cpus()		4U
/* Work has run by the time that the call which queued it returns. */
#define flush_work(...)			((void)0)

static inline void flush_delayed_work(struct delayed_work *delayed)
{
	if (delayed_work_pending(delayed))
		shim_requeue_work(&delayed->work, 0);
}

void *alloc_pages_exact(size_t size, gfp_t gfp);

#define free_pages_exact(memory, ...)	free(memory)

/* memory.c: what the allocator gets from the system, which a test can ration. */
extern unsigned long fail_nth;	/* the request from now that fails, or 0 */
extern size_t memory_limit;
extern size_t memory_held;
extern bool memory_was_refused;

#endif /* LIBBUDDY_TEST_KERNEL_H */
