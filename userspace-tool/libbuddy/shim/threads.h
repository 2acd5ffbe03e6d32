/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Each thread is a CPU. Nothing can preempt it on that CPU, so disabling
 * preemption only has to be what it also is in the kernel: an RCU read side.
 * So is holding a spinlock.
 */
#ifndef BUDDY_SHIM_THREADS_H
#define BUDDY_SHIM_THREADS_H

#include <pthread.h>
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

/* The allocator swaps only states. Like glibc, skip the bus lock until there is a second thread. */
static inline bool try_cmpxchg_relaxed(u16 *state, u16 *old, u16 new)
{
	if (!__libc_single_threaded)
		return __atomic_compare_exchange_n(state, old, new, false, __ATOMIC_RELAXED,
						   __ATOMIC_RELAXED);
	if (unlikely(*state != *old)) {
		*old = *state;
		return false;
	}
	*state = new;
	return true;
}

typedef struct { int counter; } atomic_t;
typedef struct { long counter; } atomic_long_t;

#define shim_add(atomic, n)		__atomic_add_fetch(&(atomic)->counter, n, __ATOMIC_SEQ_CST)
#define atomic_read(atomic)		READ_ONCE((atomic)->counter)
#define atomic_set(atomic, value)	WRITE_ONCE((atomic)->counter, value)
#define atomic_inc(atomic)		shim_add(atomic, 1)
#define atomic_dec(atomic)		shim_add(atomic, -1)
#define atomic_inc_return		atomic_inc
#define atomic_long_read		atomic_read
#define atomic_long_inc			atomic_inc
#define atomic_long_dec			atomic_dec

static inline int atomic_dec_if_positive(atomic_t *atomic)
{
	int old = atomic_read(atomic);

	while (old > 0 && !__atomic_compare_exchange_n(&atomic->counter, &old, old - 1, true,
						       __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
		;
	return old - 1;
}

static inline bool test_and_set_bit(unsigned int bit, unsigned long *word)
{
	return __atomic_fetch_or(word, BIT(bit), __ATOMIC_SEQ_CST) & BIT(bit);
}

static inline bool test_and_clear_bit(unsigned int bit, unsigned long *word)
{
	return __atomic_fetch_and(word, ~BIT(bit), __ATOMIC_SEQ_CST) & BIT(bit);
}

/* The start of a thread's per-CPU area. A per-CPU pointer is an offset from here. */
struct task_struct {
	unsigned long readers;		/* depth of RCU read sides */
	unsigned int mutexes;		/* held */
	bool has_work;			/* queued, to be run once it holds nothing */
	struct task_struct *next_unused;
};

#define SHIM_LOCAL	__thread __attribute((__tls_model__("initial-exec")))

extern SHIM_LOCAL struct task_struct *shim_self;
extern struct task_struct *shim_cpus[];
extern int shim_nr_cpus;

struct task_struct *shim_attach(void);
void shim_detach(void);
bool shim_is_exiting(void);
void shim_forget_other_threads(void);
void shim_run_work(void);

static inline struct task_struct *shim_current(void)
{
	return likely(shim_self) ? shim_self : shim_attach();
}

#define current				shim_current()
#define num_possible_cpus()		smp_load_acquire(&shim_nr_cpus)
#define for_each_possible_cpu(cpu)	for (cpu = 0; cpu < num_possible_cpus(); cpu++)
#define shim_area_ptr(task, ptr)	((typeof(ptr))((uintptr_t)(task) + (uintptr_t)(ptr)))
#define this_cpu_ptr(ptr)		shim_area_ptr(shim_self, ptr)
#define per_cpu_ptr(ptr, cpu)		shim_area_ptr(shim_cpus[cpu], ptr)

void *__alloc_percpu(size_t size, size_t align);
void free_percpu(void *ptr);

/* No fence: synchronize_rcu_expedited() has the kernel run one on every thread. */
static inline void preempt_disable(void)
{
	struct task_struct *self = current;

	WRITE_ONCE(self->readers, self->readers + 1);
	barrier();
}

static inline void preempt_enable(void)
{
	smp_store_release(&shim_self->readers, shim_self->readers - 1);
}

/* The thread that is forking, or NULL. It holds every mutex, and keeps others out of RCU. */
extern struct task_struct *shim_forker;

void shim_wait_for_fork(void);

/* Only the slow paths come here. */
static inline void rcu_read_lock(void)
{
	preempt_disable();
	if (unlikely(READ_ONCE(shim_forker)))
		shim_wait_for_fork();
}

static inline void rcu_read_unlock(void)
{
	preempt_enable();
	if (unlikely(shim_self->has_work))
		shim_run_work();
}

struct rcu_head {};

#define rcu_dereference_check(ptr, ...)	smp_load_acquire(&(ptr))
#define rcu_dereference_protected(ptr, ...)	(ptr)
#define rcu_dereference_raw(ptr)	smp_load_acquire(&(ptr))
#define rcu_assign_pointer(ptr, value)	smp_store_release(&(ptr), value)
#define RCU_INIT_POINTER		WRITE_ONCE
#define kvfree_rcu(ptr, ...)		(synchronize_rcu_expedited(), kfree(ptr))

void synchronize_rcu_expedited(void);

struct mutex {
	pthread_mutex_t inner;
};

typedef struct mutex spinlock_t;

#define DEFINE_MUTEX(name)	struct mutex name = { PTHREAD_MUTEX_INITIALIZER }
#define mutex_init(lock)	pthread_mutex_init(&(lock)->inner, NULL)
#define mutex_lock_killable(lock)	(mutex_lock(lock), 0)
/* It spins for a while before it sleeps. */
#define spin_lock_init(lock)	(*(lock) = (spinlock_t){ PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP })
#define spin_lock_irqsave(lock, flags)		((flags) = 0, spin_lock(lock))
#define spin_unlock_irqrestore(lock, flags)	((void)(flags), spin_unlock(lock))

static inline void spin_lock(spinlock_t *lock)
{
	rcu_read_lock();
	pthread_mutex_lock(&lock->inner);
}

static inline void spin_unlock(spinlock_t *lock)
{
	pthread_mutex_unlock(&lock->inner);
	rcu_read_unlock();
}

void mutex_lock(struct mutex *lock);
void mutex_unlock(struct mutex *lock);

/* There is no worker thread: the thread that queues work runs it, as soon as it safely can. */
struct work_struct {
	struct list_head link;
	void (*run)(struct work_struct *work);
};

void INIT_WORK(struct work_struct *work, void (*run)(struct work_struct *work));
void shim_queue_work(struct work_struct *work);
void cancel_work_sync(struct work_struct *work);

#define queue_work(queue, work)	shim_queue_work(work)

/* The shim's own locks. The first nests outside the allocator's, the rest inside. */
extern pthread_mutex_t shim_worker_lock, shim_queue_lock, shim_cpus_lock, shim_metadata_lock;

void shim_lock(pthread_mutex_t *lock);
void shim_unlock(pthread_mutex_t *lock);

/* fork.c */
void shim_fork_begin(void);
void shim_fork_end(void);
bool shim_is_new_child(void);

/* Supplied by the library, and called as a thread exits. */
void shim_flush_magazines(void);

#endif /* BUDDY_SHIM_THREADS_H */
