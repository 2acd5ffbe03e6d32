// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>
#include <linux/spinlock.h>

#include "base/compat.h"
#include "page/linger.h"

#define PERIOD	(HZ / 20)

static DEFINE_SPINLOCK(lingerers_lock);	/* guards the list */
static LIST_HEAD(lingerers);
static void try_all(struct work_struct *work);
static DECLARE_DELAYED_WORK(linger_work, try_all);

static void enlist(struct buddy_lingerer *lingerer)
{
	spin_lock(&lingerers_lock);
	list_add_tail(&lingerer->link, &lingerers);
	spin_unlock(&lingerers_lock);
	queue_delayed_work(system_dfl_wq, &linger_work, PERIOD);
}

static void try_all(struct work_struct *work)
{
	struct buddy_lingerer *lingerer, *next;
	LIST_HEAD(due);

	spin_lock(&lingerers_lock);
	list_splice_init(&lingerers, &due);
	spin_unlock(&lingerers_lock);
	list_for_each_entry_safe(lingerer, next, &due, link) {
		if (lingerer->try_finish(lingerer))
			module_put(THIS_MODULE);
		else
			enlist(lingerer);
	}
}

/* Try until it is finished, and hold the module meanwhile. Fails if that is being unloaded. */
bool buddy_linger(struct buddy_lingerer *lingerer)
{
	if (!try_module_get(THIS_MODULE))
		return false;
	enlist(lingerer);
	return true;
}

/* The last try may not have returned yet. */
void buddy_linger_exit(void)
{
	cancel_delayed_work_sync(&linger_work);
}
