// SPDX-License-Identifier: GPL-2.0-only
#include <sys/mman.h>
#include <unistd.h>

#include "process.h"
#include "spares.h"

#define MAX_SPARES	32
#define MAX_ALLOWANCE	(SZ_1G / 2)

struct spare {
	void *start;
	size_t size;
};

/* All under shim_metadata_lock, which also keeps mremap() in order with large.c. */
static struct spare spares[MAX_SPARES];
static unsigned int nr_spares;
static size_t kept, allowance;
static size_t turned_away;	/* since the last purge, and not yet missed */

bool spares_keep(void *start, size_t size)
{
	int saved = errno;
	bool fits;

	/* Arenas that were kept beside the pool's own spare one would only add to the peak. */
	if (size <= ARENA_BYTES || (uintptr_t)start % getpagesize() || memory_is_limited())
		return false;
	shim_lock(&shim_metadata_lock);
	fits = nr_spares < MAX_SPARES && kept + size <= allowance;
	if (fits) {
		/* glibc unmaps such a buffer, so its user need not have undone these. */
		madvise(start, size, MADV_DOFORK);
		madvise(start, size, MADV_KEEPONFORK);
		spares[nr_spares++] = (struct spare){ start, size };
		kept += size;
	} else {
		turned_away = min_t(size_t, turned_away + size, MAX_ALLOWANCE);
	}
	shim_unlock(&shim_metadata_lock);
	errno = saved;
	return fits;
}

static size_t distance(const struct spare *spare, size_t size)
{
	return max(spare->size, size) - min(spare->size, size);
}

/* To grow, a spare may have to move, and then has no more than a page's alignment. */
static struct spare *nearest(size_t size, size_t align)
{
	struct spare *spare, *best = NULL;

	for (spare = spares; spare < spares + nr_spares; spare++)
		if ((align <= PAGE_SIZE ||
		     (spare->size >= size && IS_ALIGNED((uintptr_t)spare->start, align))) &&
		    (!best || distance(spare, size) < distance(best, size)))
			best = spare;
	return best;
}

void *spares_take(size_t size, size_t align)
{
	void *memory = MAP_FAILED;
	struct spare *spare;

	shim_lock(&shim_metadata_lock);
	spare = nearest(size, align);
	if (spare)
		memory = mremap(spare->start, spare->size, size, MREMAP_MAYMOVE);
	if (memory != MAP_FAILED) {
		kept -= spare->size;
		*spare = spares[--nr_spares];
	} else {
		/* Twice over, since the next buffer may be larger. */
		allowance = min_t(size_t, allowance + 2 * min(size, turned_away), MAX_ALLOWANCE);
		turned_away -= min(size, turned_away);
	}
	shim_unlock(&shim_metadata_lock);
	return memory == MAP_FAILED ? NULL : memory;
}

bool spares_unmap(void)
{
	bool any;

	shim_lock(&shim_metadata_lock);
	for (any = nr_spares; nr_spares; nr_spares--)
		munmap(spares[nr_spares - 1].start, spares[nr_spares - 1].size);
	kept = 0;
	turned_away = 0;
	shim_unlock(&shim_metadata_lock);
	return any;
}
