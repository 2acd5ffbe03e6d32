// SPDX-License-Identifier: GPL-2.0-only
/* kzalloc() for the allocator's own structures, which cannot come from malloc(): this is it. */
#include <sys/mman.h>

#define CHUNK_BYTES	SZ_64K
#define MAX_SMALL	SZ_2K

/* Before each allocation. Small ones are reused for the same size alone; there are few sizes. */
struct header {
	size_t size;
	struct header *next_free;
} ____cacheline_aligned_in_smp;

pthread_mutex_t shim_metadata_lock = PTHREAD_MUTEX_INITIALIZER;	/* guards the next three */

static struct header *free_lists[MAX_SMALL / sizeof(struct header) + 1];
static void *chunk;
static size_t chunk_left;

static void *map(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static struct header *take_small(size_t size)
{
	struct header **list = &free_lists[size / sizeof(struct header)], *header = *list;

	if (header) {
		*list = header->next_free;
		return memset(header, 0, size);
	}
	if (chunk_left < size) {
		chunk = map(CHUNK_BYTES);
		chunk_left = chunk ? CHUNK_BYTES : 0;
	}
	if (!chunk)
		return NULL;
	chunk_left -= size;
	return chunk + chunk_left;
}

void *shim_zalloc(size_t size)
{
	struct header *header;

	if (size > SIZE_MAX / 2)
		return NULL;
	size = ALIGN(size, sizeof(*header)) + sizeof(*header);
	if (size > MAX_SMALL) {
		header = map(size);
	} else {
		shim_lock(&shim_metadata_lock);
		header = take_small(size);
		shim_unlock(&shim_metadata_lock);
	}
	if (!header)
		return NULL;
	header->size = size;
	return header + 1;
}

void kfree(const void *ptr)
{
	struct header *header, **list;

	if (!ptr)
		return;
	header = (struct header *)ptr - 1;
	if (header->size > MAX_SMALL) {
		munmap(header, header->size);
		return;
	}
	list = &free_lists[header->size / sizeof(*header)];
	shim_lock(&shim_metadata_lock);
	header->next_free = *list;
	*list = header;
	shim_unlock(&shim_metadata_lock);
}
