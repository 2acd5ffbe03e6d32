/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_DEVM_H
#define BUDDY_DEVM_H

void buddy_devm_exit(void);

#endif /* BUDDY_DEVM_H */
