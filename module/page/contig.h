/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_CONTIG_H
#define BUDDY_CONTIG_H

#include "page/source.h"

/* Fills in @run, as single pages, if some range could be cleared. May sleep for seconds. */
bool buddy_contig_alloc(struct buddy_run *run, size_t size, size_t align, int node);

#endif /* BUDDY_CONTIG_H */
