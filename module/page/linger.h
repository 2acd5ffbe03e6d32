/* SPDX-License-Identifier: GPL-2.0-only */
/* Work that waits for others to let go of some pages. Nobody tells when they do, so it polls. */
#ifndef BUDDY_LINGER_H
#define BUDDY_LINGER_H

#include <linux/list.h>

struct buddy_lingerer {
	struct list_head link;
	bool (*try_finish)(struct buddy_lingerer *lingerer);	/* may free @lingerer */
};

bool buddy_linger(struct buddy_lingerer *lingerer);
void buddy_linger_exit(void);

#endif /* BUDDY_LINGER_H */
