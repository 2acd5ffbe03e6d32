// SPDX-License-Identifier: GPL-2.0-only
/* Arenas from mmap(), in place of page/source.c. */
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "page/source.h"
#include "spares.h"

/* As in the kernel: enough that a pool's offsets are as aligned as its addresses. */
#define MAX_WISHED_ALIGN	SZ_64M

/* mmap() is the judge of that. */
bool buddy_can_spare(size_t size, int node)
{
	return true;
}

void *buddy_table_alloc(size_t size, int node, gfp_t gfp)
{
	return shim_zalloc(size);
}

/* Unlike shim_zalloc(), this leaves the page untouched until it is used. */
void *buddy_table_page_alloc(size_t size, int node, gfp_t gfp)
{
	void *page = mmap(NULL, PAGE_SIZE, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return page == MAP_FAILED ? NULL : page;
}

void buddy_table_page_free(void *page)
{
	if (page)
		munmap(page, PAGE_SIZE);
}

static void unmap(const struct buddy_run *run)
{
	uintptr_t start = ALIGN(run->start, getpagesize());
	int saved = errno;

	if (start < run->start + run->size)
		munmap((void *)start, run->start + run->size - start);
	errno = saved;
}

static void release(struct device *dev, const struct buddy_run *run)
{
	/* mremap() may have taken it away. */
	if (run->mapping != BUDDY_MAPPED_BY_CALLER && !spares_keep((void *)run->start, run->size))
		unmap(run);
}

static bool map_aligned(struct buddy_run *run, size_t align)
{
	size_t page = getpagesize(), size = ALIGN(run->size, page);
	size_t excess = align - min(align, page), head;
	void *memory;

	/* A range that mremap() has just left may still be in the address map; see large.c. */
	shim_lock(&shim_metadata_lock);
	memory = mmap(NULL, size + excess, PROT_READ | PROT_WRITE,
		      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	shim_unlock(&shim_metadata_lock);
	if (memory == MAP_FAILED)
		return false;
	run->start = ALIGN((uintptr_t)memory, align);
	head = run->start - (uintptr_t)memory;
	if (head)
		munmap(memory, head);
	if (head < excess)
		munmap((void *)run->start + size, excess - head);
	return true;
}

static int map(const struct buddy_demand *demand)
{
	size_t wish = min_t(size_t, rounddown_pow_of_two(demand->size), MAX_WISHED_ALIGN);
	size_t least = max(demand->align, demand->grain);
	struct buddy_run run = { .size = demand->size };
	int err;

	if (demand->step)
		run.start = (uintptr_t)spares_take(run.size, least);
	/* More alignment takes more address space for a moment. */
	if (!run.start && !map_aligned(&run, max(least, wish)) && !map_aligned(&run, least) &&
	    !(spares_unmap() && map_aligned(&run, least)))
		return -ENOMEM;
	err = demand->accept(&run, demand->data);
	if (err)
		unmap(&run);
	return err;
}

const struct buddy_source buddy_page_source = { .acquire = map,
						.release = release,
						.divisible = true };
/* Named by create.c, for a pool that is refused before it gets that far. */
const struct buddy_source buddy_dma_source;

/* A process cannot know where its pages are. */
phys_addr_t buddy_phys_addr(struct buddy_pool *pool, const void *ptr)
{
	return BUDDY_PHYS_ERROR;
}

/* Read memory that may not be mapped. Where the call is forbidden, it has to be trusted. */
int shim_peek(void *to, const void *from, size_t size)
{
	const struct iovec local = { to, size }, remote = { (void *)from, size };

	if (process_vm_readv(getpid(), &local, 1, &remote, 1, 0) == (ssize_t)size)
		return 0;
	if (errno == EFAULT)
		return -EFAULT;
	memcpy(to, from, size);
	return 0;
}
