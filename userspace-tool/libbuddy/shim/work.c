// SPDX-License-Identifier: GPL-2.0-only
/* Work items, run by the thread that queued them. A library must not start threads of its own. */

pthread_mutex_t shim_worker_lock = PTHREAD_MUTEX_INITIALIZER;	/* held while an item runs */
pthread_mutex_t shim_queue_lock = PTHREAD_MUTEX_INITIALIZER;

static LIST_HEAD(queue);

void INIT_WORK(struct work_struct *work, void (*run)(struct work_struct *work))
{
	INIT_LIST_HEAD(&work->link);
	work->run = run;
}

void shim_queue_work(struct work_struct *work)
{
	shim_lock(&shim_queue_lock);
	if (list_empty(&work->link))
		list_add_tail(&work->link, &queue);
	shim_unlock(&shim_queue_lock);
	current->has_work = true;
	shim_run_work();
}

static struct work_struct *next_work(void)
{
	struct work_struct *work = NULL;

	shim_lock(&shim_queue_lock);
	if (!list_empty(&queue)) {
		work = list_first_entry(&queue, struct work_struct, link);
		list_del_init(&work->link);
	}
	shim_unlock(&shim_queue_lock);
	return work;
}

void shim_run_work(void)
{
	struct task_struct *self = shim_self;
	struct work_struct *work;

	if (self->readers || self->mutexes)
		return;
	self->mutexes++;
	shim_lock(&shim_worker_lock);
	while ((work = next_work()))
		work->run(work);
	shim_unlock(&shim_worker_lock);
	self->mutexes--;
	self->has_work = false;
}

void cancel_work_sync(struct work_struct *work)
{
	shim_lock(&shim_worker_lock);
	shim_lock(&shim_queue_lock);
	list_del_init(&work->link);
	shim_unlock(&shim_queue_lock);
	shim_unlock(&shim_worker_lock);
}
