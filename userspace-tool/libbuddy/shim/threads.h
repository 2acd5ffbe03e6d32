/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Each thread is a CPU. Nothing can preempt it on that CPU, so disabling
 * preemption only has to be what it also is in the kernel: an RCU read side.
 * So is holding a spinlock.
 */
#ifndef BUDDY_SHIM_THREADS_H
#define BUDDY_SHIM_THREADS_H

#include <pthread.h>

/* A per-CPU pointer is an offset in an area, of which so much is mapped from the start. */
#define SHIM_NEAR_BYTES	SZ_128K

/* The start of a thread's per-CPU area. */
struct task_struct {
	unsigned long readers;		/* depth of RCU read sides */
	unsigned int preempt_off;	/* the allocator never nests these sections */
	unsigned int mutexes;		/* held */
	bool in_gate;			/* see gate.c */
	bool has_work;			/* queued, to be run once it holds nothing */
	unsigned int calls;		/* read sides left, to look at the clock now and then */
	int cpu;
	uintptr_t far;			/* the base for the offsets that are not near */
	struct task_struct *next_unused;
};

#define SHIM_LOCAL	__thread __attribute((__tls_model__("initial-exec")))

extern SHIM_LOCAL struct task_struct *shim_self;
extern struct task_struct **shim_areas;
extern int shim_nr_cpus;

#define shim_cpus	smp_load_acquire(&shim_areas)	/* it is replaced as it fills */

struct task_struct *shim_attach(void);
/* Takes an unused CPU, a new one, or else its turn on one that it may not keep. */
void shim_borrow_cpu(bool may_add);
bool shim_may_keep_cpu(void);
void shim_detach(void);
void shim_forget_other_cpus(void);
void shim_forget_other_threads(void);
void shim_run_work(void);

static inline struct task_struct *shim_current(void)
{
	return SHIM_IN_MALLOC || likely(shim_self) ? shim_self : shim_attach();
}

static inline void *shim_area_address(const struct task_struct *task, const void *offset)
{
	uintptr_t base = likely((uintptr_t)offset < SHIM_NEAR_BYTES) ? (uintptr_t)task : task->far;

	return (void *)(base + (uintptr_t)offset);
}

#define current				shim_current()
#define num_possible_cpus()		smp_load_acquire(&shim_nr_cpus)
#define nr_cpu_ids			num_possible_cpus()
#define for_each_possible_cpu(cpu)	for (cpu = 0; cpu < num_possible_cpus(); cpu++)
#define num_online_cpus()		((unsigned int)num_possible_cpus() ?: 1)
#define smp_processor_id()		(shim_self->cpu)
#define for_each_cpu_wrap(cpu, mask, start)						\
	for (int __cpus = num_possible_cpus(), __i = 0;					\
	     cpu = ((start) + __i) % __cpus, __i < __cpus; __i++)
#define shim_area_ptr(task, ptr)	((typeof(ptr))shim_area_address(task, ptr))
#define this_cpu_ptr(ptr)		shim_area_ptr(shim_self, ptr)
#define raw_cpu_ptr(ptr)		shim_area_ptr(current, ptr)
#define per_cpu_ptr(ptr, cpu)		shim_area_ptr(shim_cpus[cpu], ptr)

#define alloc_percpu(type)		((type *)__alloc_percpu(sizeof(type), __alignof__(type)))

void *__alloc_percpu(size_t size, size_t align);
void free_percpu(void *ptr);

/* A call from a constructor or a callback may hold either. */
static inline bool shim_holds_nothing(const struct task_struct *self)
{
	return !self->readers && !self->mutexes;
}

/* No fence: synchronize_rcu_expedited() has the kernel run one on every thread. */
static inline void shim_set_readers(struct task_struct *self, unsigned long depth)
{
	smp_store_release(&self->readers, depth);
	barrier();
}

static inline void shim_set_preempt_off(struct task_struct *self, bool off)
{
	smp_store_release(&self->preempt_off, off);	/* as above */
	barrier();
}

#define preempt_disable()	shim_set_preempt_off(current, true)
#define preempt_enable()	shim_set_preempt_off(shim_self, false)

/* The thread that is forking, or NULL. It holds every mutex, and keeps others out of RCU. */
extern struct task_struct *shim_forker;

void shim_wait_for_fork(void);

/* Only the slow paths come here. They also stand in for a timer. */
#define SHIM_CALLS_PER_TICK	1024

static inline void rcu_read_lock(void)
{
	struct task_struct *self = current;

	shim_set_readers(self, self->readers + 1);
	if (unlikely(READ_ONCE(shim_forker)))
		shim_wait_for_fork();
}

static inline void rcu_read_unlock(void)
{
	shim_set_readers(shim_self, shim_self->readers - 1);
	if (unlikely(shim_self->has_work || !(++shim_self->calls % SHIM_CALLS_PER_TICK)))
		shim_run_work();
}

struct rcu_head {
	struct rcu_head *next;
	void (*func)(struct rcu_head *head);
};

#define rcu_dereference(ptr)		smp_load_acquire(&(ptr))
#define rcu_access_pointer(ptr)		READ_ONCE(ptr)
#define rcu_dereference_check(ptr, ...)	smp_load_acquire(&(ptr))
#define rcu_dereference_protected(ptr, ...)	(ptr)
#define rcu_dereference_raw(ptr)	smp_load_acquire(&(ptr))
#define rcu_assign_pointer(ptr, value)	smp_store_release(&(ptr), value)
#define RCU_INIT_POINTER		WRITE_ONCE

void synchronize_rcu_expedited(void);
void shim_prepare_fences(void);

#define synchronize_rcu		synchronize_rcu_expedited

/* An RCU read side for a thread that may have no CPU. It does not wait for a fork. */
void shim_pin(void);
void shim_unpin(void);

void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head));
void rcu_barrier(void);

struct mutex {
	pthread_mutex_t inner;
};

typedef struct { bool held; } spinlock_t;

#define DEFINE_MUTEX(name)	struct mutex name = { PTHREAD_MUTEX_INITIALIZER }
#define DEFINE_SPINLOCK(name)	spinlock_t name
#define mutex_init(lock)	pthread_mutex_init(&(lock)->inner, NULL)
#define mutex_lock_killable(lock)	(mutex_lock(lock), 0)
#define spin_lock_init(lock)	((lock)->held = false)
#define spin_lock_irqsave(lock, flags)		((flags) = 0, spin_lock(lock))
#define spin_unlock_irqrestore(lock, flags)	((void)(flags), spin_unlock(lock))

void shim_wait_for_unlock(const spinlock_t *lock);

static inline void spin_lock(spinlock_t *lock)
{
	rcu_read_lock();
	while (!__libc_single_threaded && __atomic_exchange_n(&lock->held, true, __ATOMIC_ACQUIRE))
		shim_wait_for_unlock(lock);
}

static inline void spin_unlock(spinlock_t *lock)
{
	smp_store_release(&lock->held, false);	/* pairs with spin_lock() */
	rcu_read_unlock();
}

void mutex_lock(struct mutex *lock);
bool mutex_trylock(struct mutex *lock);
void mutex_unlock(struct mutex *lock);

/* There is no worker thread: the thread that queues work runs it, as soon as it safely can. */
struct work_struct {
	struct list_head link;
	void (*run)(struct work_struct *work);
	u64 due;		/* in milliseconds; 0 for at once */
};

struct delayed_work {
	struct work_struct work;
};

#define HZ	1000
#define jiffies	((unsigned long)shim_now())

u64 shim_now(void);
void schedule_timeout_uninterruptible(unsigned long delay);
void INIT_WORK(struct work_struct *work, void (*run)(struct work_struct *work));
void shim_queue_work(struct work_struct *work, unsigned long delay);
void shim_requeue_work(struct work_struct *work, unsigned long delay);
void cancel_work_sync(struct work_struct *work);

#define queue_work(queue, work)				shim_queue_work(work, 0)
#define work_pending(work)				(!list_empty(&(work)->link))
#define DECLARE_DELAYED_WORK(name, run) \
	struct delayed_work name = { { LIST_HEAD_INIT(name.work.link), run } }
#define INIT_DELAYED_WORK(delayed, run)			INIT_WORK(&(delayed)->work, run)
#define queue_delayed_work(queue, delayed, delay)	shim_queue_work(&(delayed)->work, delay)
#define mod_delayed_work(queue, delayed, delay)		shim_requeue_work(&(delayed)->work, delay)
#define delayed_work_pending(delayed)			work_pending(&(delayed)->work)
#define cancel_delayed_work_sync(delayed)		cancel_work_sync(&(delayed)->work)

/* Waiting is rare, so it polls. */
typedef int wait_queue_head_t;

#define init_waitqueue_head(...)		((void)0)
#define wake_up_all(...)			((void)0)
#define wait_event_timeout(queue, holds, ...)	\
	((holds) ? (void)0 : schedule_timeout_uninterruptible(1))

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
