/* SPDX-License-Identifier: GPL-2.0-only */
/* Marked accesses, barriers and atomic operations. */
#ifndef BUDDY_SHIM_ATOMICS_H
#define BUDDY_SHIM_ATOMICS_H

#include <sys/single_threaded.h>

#if defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define __SANITIZE_THREAD__ 1
#endif
#endif

/* As for the kernel's KCSAN, a marked read may race with a plain write of one word. */
#ifdef __SANITIZE_THREAD__
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
#define data_race(read)	({				\
	AnnotateIgnoreReadsBegin(__FILE__, __LINE__);	\
	__auto_type __value = (read);			\
	AnnotateIgnoreReadsEnd(__FILE__, __LINE__);	\
	__value; })
#else
#define data_race(read)	(read)
#endif

#define smp_load_acquire(ptr)		__atomic_load_n(ptr, __ATOMIC_ACQUIRE)
#define smp_store_release(ptr, value)	__atomic_store_n(ptr, value, __ATOMIC_RELEASE)
#define READ_ONCE(place)		data_race(__atomic_load_n(&(place), __ATOMIC_CONSUME))
#define WRITE_ONCE(place, value)	__atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#define xchg(ptr, value)		__atomic_exchange_n(ptr, value, __ATOMIC_SEQ_CST)
#define cmpxchg(ptr, old, new)		({ __sync_val_compare_and_swap(ptr, old, new); })
#define smp_rmb()			__atomic_thread_fence(__ATOMIC_ACQUIRE)
#define smp_wmb()			__atomic_thread_fence(__ATOMIC_RELEASE)
#define smp_mb()			__atomic_thread_fence(__ATOMIC_SEQ_CST)

/* The allocator swaps only states. Like glibc, skip the bus lock until there is a second thread. */
static inline bool try_cmpxchg(u32 *word, u32 *old, u32 new)
{
	if (!__libc_single_threaded)
		return __atomic_compare_exchange_n(word, old, new, false, __ATOMIC_SEQ_CST,
						   __ATOMIC_RELAXED);
	*word = new;
	return true;
}

typedef struct { int counter; } atomic_t;
typedef struct { long counter; } atomic_long_t;

#define shim_add(atomic, n)		__atomic_add_fetch(&(atomic)->counter, n, __ATOMIC_SEQ_CST)
#define atomic_read(atomic)		READ_ONCE((atomic)->counter)
#define atomic_set(atomic, value)	WRITE_ONCE((atomic)->counter, value)
#define atomic_inc(atomic)		shim_add(atomic, 1)
#define atomic_dec(atomic)		shim_add(atomic, -1)
#define atomic_fetch_or(n, atomic)	__atomic_fetch_or(&(atomic)->counter, n, __ATOMIC_SEQ_CST)
#define atomic_inc_return		atomic_inc
#define atomic_dec_return		atomic_dec
#define atomic_read_acquire(atomic)	smp_load_acquire(&(atomic)->counter)
#define atomic_long_read		atomic_read
#define atomic_long_inc			atomic_inc
#define atomic_long_add(n, atomic)	shim_add(atomic, n)

static inline int atomic_dec_if_positive(atomic_t *atomic)
{
	int old = atomic_read(atomic);

	while (old > 0 && !__atomic_compare_exchange_n(&atomic->counter, &old, old - 1, true,
						       __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
		;
	return old - 1;
}

static inline bool test_and_set_bit(unsigned long bit, unsigned long *words)
{
	return __atomic_fetch_or(&words[BIT_WORD(bit)], BIT_MASK(bit), __ATOMIC_SEQ_CST) &
	       BIT_MASK(bit);
}

static inline bool test_and_clear_bit(unsigned long bit, unsigned long *words)
{
	return __atomic_fetch_and(&words[BIT_WORD(bit)], ~BIT_MASK(bit), __ATOMIC_SEQ_CST) &
	       BIT_MASK(bit);
}

#define set_bit		(void)test_and_set_bit

#endif /* BUDDY_SHIM_ATOMICS_H */
