// SPDX-License-Identifier: GPL-2.0-only
/*
 * Work items, run by the thread that queued them or, if delayed, by one that
 * misses once they are due. A library must not start threads of its own.
 */
#include <time.h>

pthread_mutex_t shim_worker_lock = PTHREAD_MUTEX_INITIALIZER;	/* held while an item runs */
pthread_mutex_t shim_queue_lock = PTHREAD_MUTEX_INITIALIZER;

static LIST_HEAD(queue);
static u64 next_due = ULLONG_MAX;

void INIT_WORK(struct work_struct *work, void (*run)(struct work_struct *work))
{
	INIT_LIST_HEAD(&work->link);
	work->run = run;
}

u64 shim_now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
	return (u64)time.tv_sec * HZ + time.tv_nsec / (1000000000 / HZ);
}

void shim_queue_work(struct work_struct *work, unsigned long delay)
{
	shim_lock(&shim_queue_lock);
	if (list_empty(&work->link)) {
		work->due = delay ? shim_now() + delay : 0;
		WRITE_ONCE(next_due, min(next_due, work->due));
		list_add_tail(&work->link, &queue);
	}
	shim_unlock(&shim_queue_lock);
	if (!delay) {
		current->has_work = true;
		shim_run_work();
	}
}

static void dequeue(struct work_struct *work)
{
	shim_lock(&shim_queue_lock);
	list_del_init(&work->link);
	shim_unlock(&shim_queue_lock);
}

void shim_requeue_work(struct work_struct *work, unsigned long delay)
{
	dequeue(work);
	shim_queue_work(work, delay);
}

static struct work_struct *next_work(void)
{
	struct work_struct *work, *found = NULL;
	u64 time = shim_now(), next = ULLONG_MAX;

	shim_lock(&shim_queue_lock);
	list_for_each_entry(work, &queue, link) {
		if (!found && work->due <= time)
			found = work;
		else
			next = min(next, work->due);
	}
	if (found)
		list_del_init(&found->link);
	WRITE_ONCE(next_due, next);
	shim_unlock(&shim_queue_lock);
	return found;
}

void shim_run_work(void)
{
	struct task_struct *self = current;
	struct work_struct *work;

	if (!shim_holds_nothing(self)) {
		self->has_work = true;
		return;
	}
	self->has_work = false;
	if (READ_ONCE(next_due) > shim_now())
		return;
	self->mutexes++;
	shim_lock(&shim_worker_lock);
	while ((work = next_work()))
		work->run(work);
	shim_unlock(&shim_worker_lock);
	self->mutexes--;
}

static struct rcu_head *callbacks;	/* under shim_queue_lock */

static void run_callbacks(struct work_struct *work)
{
	struct rcu_head *head, *next;

	shim_lock(&shim_queue_lock);
	head = callbacks;
	callbacks = NULL;
	shim_unlock(&shim_queue_lock);
	synchronize_rcu_expedited();
	for (; head; head = next) {
		next = head->next;
		head->func(head);
	}
}

/* A caller that holds a spinlock is a reader itself, and cannot wait. */
void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	static struct work_struct work = { LIST_HEAD_INIT(work.link), run_callbacks };

	shim_lock(&shim_queue_lock);
	*head = (struct rcu_head){ callbacks, func };
	callbacks = head;
	shim_unlock(&shim_queue_lock);
	shim_queue_work(&work, 0);
}

void rcu_barrier(void)
{
	current->mutexes++;
	shim_lock(&shim_worker_lock);
	run_callbacks(NULL);
	shim_unlock(&shim_worker_lock);
	shim_self->mutexes--;
}

void cancel_work_sync(struct work_struct *work)
{
	shim_lock(&shim_worker_lock);
	dequeue(work);
	shim_unlock(&shim_worker_lock);
}
