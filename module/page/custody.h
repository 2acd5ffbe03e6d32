/* SPDX-License-Identifier: GPL-2.0-only */
/* What the rest of the kernel may do to a pool's pages, and must know of them. */
#ifndef BUDDY_CUSTODY_H
#define BUDDY_CUSTODY_H

#include "page/source.h"

#define BUDDY_NO_PFN	ULONG_MAX

unsigned long buddy_pfn_of(const void *ptr);
void buddy_custody_begin(const struct buddy_run *run, gfp_t gfp);
int buddy_custody_references(unsigned long addr);
void buddy_custody_free(const struct buddy_run *run);
bool buddy_custody_try_end(const struct buddy_run *run);

#endif /* BUDDY_CUSTODY_H */
