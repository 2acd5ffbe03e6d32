/* SPDX-License-Identifier: GPL-2.0-only */
/* What the rest of the kernel may do to a pool's pages, and must know of them. */
#ifndef BUDDY_REFS_H
#define BUDDY_REFS_H

#include "page/source.h"

#define BUDDY_NO_PFN	ULONG_MAX

unsigned long buddy_pfn_of(const void *ptr);
void buddy_refs_begin(const struct buddy_run *run, gfp_t gfp);
int buddy_refs_count(unsigned long addr);
void buddy_refs_free(const struct buddy_run *run);
bool buddy_refs_try_end(const struct buddy_run *run);

#endif /* BUDDY_REFS_H */
