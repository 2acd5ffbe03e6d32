// SPDX-License-Identifier: GPL-2.0-only
#include <linux/kernel.h>

#include "base/listing.h"

void buddy_listing_add(struct buddy_listing *listing, u64 size, const char *state, u64 live,
		       const char *buddy, const char *use)
{
	int width = listing->lister->width;

	snprintf(listing->line, sizeof(listing->line), "%5u %*llu %*llu %-8s %*llu %*s %s",
		 listing->arena, width, listing->offset, width, size, state, width, live, width,
		 buddy, use);
	listing->offset += size;
}

bool buddy_listing_next(struct buddy_listing *listing)
{
	int width = listing->lister->width;

	if (listing->ended)
		return false;
	if (!listing->lines) {
		snprintf(listing->line, sizeof(listing->line), "%5s %*s %*s %-8s %*s %*s %s",
			 "arena", width, "offset", width, "size", "state", width, "live", width,
			 "buddy", "use");
	} else if (!listing->lister->next_block(listing)) {
		snprintf(listing->line, sizeof(listing->line),
			 "blocks=%lu total=%llu used=%llu idle=%llu free=%llu reserved=%llu",
			 listing->lines - 1, listing->used + listing->idle + listing->free,
			 listing->used, listing->idle, listing->free, listing->reserved);
		listing->ended = true;
	}
	listing->lines++;
	return true;
}
