/* SPDX-License-Identifier: GPL-2.0-only */
/* Telling generic KASAN which bytes of a pool are whose. Without it, all this is nothing. */
#ifndef BUDDY_SHADOW_H
#define BUDDY_SHADOW_H

#include <linux/kasan.h>
#include <linux/mm.h>
#include <linux/string.h>

#define BUDDY_HAS_SHADOW	IS_ENABLED(CONFIG_KASAN_GENERIC)
/* The least gap behind an object, so that an overrun does not land in its neighbour. */
#define BUDDY_SHADOW_GAP	16

/* The kernel exports the function, but keeps its declaration and these values in mm/. */
#define BUDDY_SHADOW_GRANULE	8
#define BUDDY_SHADOW_FREE	0xff
#define BUDDY_SHADOW_BEYOND	0xfe

void kasan_poison(const void *addr, size_t size, u8 value, bool init);

/* Coherent memory may be remapped, to where not every kernel has a shadow. */
static inline bool buddy_shadow_covers(unsigned long addr)
{
	return BUDDY_HAS_SHADOW &&
	       (IS_ENABLED(CONFIG_KASAN_VMALLOC) || !is_vmalloc_addr((void *)addr));
}

/* Any access is now a use after free. */
static inline void buddy_shadow_hide(unsigned long addr, size_t size)
{
	if (buddy_shadow_covers(addr))
		kasan_poison((void *)addr, ALIGN(size, BUDDY_SHADOW_GRANULE), BUDDY_SHADOW_FREE,
			     false);
}

/* Of @size bytes, the first @visible may be used, and an access to the rest is an overrun. */
static inline void buddy_shadow_show(unsigned long addr, size_t visible, size_t size)
{
	size_t whole = ALIGN_DOWN(visible, BUDDY_SHADOW_GRANULE);
	size_t end = ALIGN(visible, BUDDY_SHADOW_GRANULE);

	if (!buddy_shadow_covers(addr))
		return;
	kasan_poison((void *)addr, whole, 0, false);
	kasan_poison((void *)addr + whole, end - whole, visible - whole, false);
	kasan_poison((void *)addr + end, ALIGN(size, BUDDY_SHADOW_GRANULE) - end,
		     BUDDY_SHADOW_BEYOND, false);
}

/* For the allocator's own writes, to memory that may be hidden. */
static inline void *buddy_fill(void *ptr, u8 value, size_t size)
{
	kasan_disable_current();
	ptr = memset(ptr, value, size);
	kasan_enable_current();
	return ptr;
}

#endif /* BUDDY_SHADOW_H */
