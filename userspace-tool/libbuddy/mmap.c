// SPDX-License-Identifier: GPL-2.0-only
/* Arenas from mmap(), in place of page/source.c. */
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "page/source.h"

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

void buddy_table_free(void *table, size_t size)
{
	kfree(table);
}

static void unmap(struct device *dev, const struct buddy_run *run)
{
	uintptr_t start = ALIGN(run->start, sysconf(_SC_PAGESIZE));
	int saved = errno;

	if (start < run->start + run->size)
		munmap((void *)start, run->start + run->size - start);
	errno = saved;
}

static int map(const struct buddy_demand *demand)
{
	size_t page = sysconf(_SC_PAGESIZE), size = ALIGN(demand->size, page);
	size_t wish = min_t(size_t, rounddown_pow_of_two(size), MAX_WISHED_ALIGN);
	size_t align = max3(demand->align, demand->grain, wish), excess = align - page;
	void *memory = mmap(NULL, size + excess, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct buddy_run run = { .start = ALIGN((uintptr_t)memory, align), .size = demand->size };
	size_t head = run.start - (uintptr_t)memory;
	int err;

	if (memory == MAP_FAILED)
		return -ENOMEM;
	if (head)
		munmap(memory, head);
	if (head < excess)
		munmap((void *)run.start + size, excess - head);
	err = demand->accept(&run, demand->data);
	if (err)
		unmap(NULL, &run);
	return err;
}

const struct buddy_source buddy_page_source = { .acquire = map,
						.release = unmap,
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
