/* SPDX-License-Identifier: GPL-2.0-only */
/* The table of a pool's or a space's blocks, a line at a time, since it can have millions. */
#ifndef BUDDY_LISTING_H
#define BUDDY_LISTING_H

#include <linux/types.h>

struct buddy_listing;

struct buddy_lister {
	int width;	/* of a column of bytes */
	/* Writes the line of the block at the position and moves on. False at the end. */
	bool (*next_block)(struct buddy_listing *listing);
} __designated_init;

/* It starts with the first two fields set, and zeroes. */
struct buddy_listing {
	const struct buddy_lister *lister;
	void *subject;
	unsigned long lines;	/* so far */
	bool ended;

	unsigned int arena;	/* the position */
	u64 offset;
	u64 used, idle, free, reserved;
	char line[192];		/* the last, with no newline */
};

/* Makes the next line: a header, one for each block, and the totals. May sleep. */
bool buddy_listing_next(struct buddy_listing *listing);
/* For next_block(). */
void buddy_listing_add(struct buddy_listing *listing, u64 size, const char *state, u64 live,
		       const char *buddy, const char *use);

#endif /* BUDDY_LISTING_H */
