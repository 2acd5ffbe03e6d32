// SPDX-License-Identifier: GPL-2.0-only
/* The "blocks" files. They stream, as a full pool's table may not fit in what memory is left. */
#include <linux/module.h>
#include <linux/seq_file.h>

#include "debugfs/blocks.h"
#include "driver/space.h"
#include "pool/walk.h"

/* The listing holds the line of the position, which seq_file may ask for more than once. */
static void *start(struct seq_file *file, loff_t *position)
{
	struct buddy_listing *listing = file->private;

	if (!*position || *position + 1 < listing->lines)
		*listing = (struct buddy_listing){ listing->lister, listing->subject };
	while (listing->lines <= *position)
		if (!buddy_listing_next(listing))
			return NULL;
	return listing;
}

static void *next(struct seq_file *file, void *listing, loff_t *position)
{
	++*position;
	return start(file, position);
}

static void stop(struct seq_file *file, void *listing)
{
}

static int show(struct seq_file *file, void *listing)
{
	seq_printf(file, "%s\n", ((const struct buddy_listing *)listing)->line);
	return 0;
}

static int open_listing(struct inode *inode, struct file *file, const struct buddy_lister *lister)
{
	static const struct seq_operations ops = {
		.start = start, .next = next, .stop = stop, .show = show,
	};
	struct buddy_listing *listing = __seq_open_private(file, &ops, sizeof(*listing));

	if (!listing)
		return -ENOMEM;
	listing->lister = lister;
	listing->subject = inode->i_private;
	return 0;
}

static int open_pool(struct inode *inode, struct file *file)
{
	return open_listing(inode, file, &buddy_pool_lister);
}

static int open_space(struct inode *inode, struct file *file)
{
	return open_listing(inode, file, &buddy_space_lister);
}

const struct file_operations buddy_blocks_fops = {
	.owner = THIS_MODULE,
	.open = open_pool,
	.read = seq_read,
	.llseek = seq_lseek,
	.release = seq_release_private,
};

const struct file_operations buddy_space_blocks_fops = {
	.owner = THIS_MODULE,
	.open = open_space,
	.read = seq_read,
	.llseek = seq_lseek,
	.release = seq_release_private,
};
