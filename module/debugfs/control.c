// SPDX-License-Identifier: GPL-2.0-only
/* The control file: each open is one script. */
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "debugfs/control.h"
#include "debugfs/script/script.h"

struct session {
	struct mutex lock;		/* guards all below */
	struct buddy_script *script;
	bool has_written;
	size_t read;			/* of the script's output */
	char chunk[2048];
};

/* What the last writer left unread, so that "echo" and then "cat" work. */
static DEFINE_MUTEX(leftover_lock);
static struct buddy_text leftover;

static void swap_leftover(struct buddy_text *text)
{
	mutex_lock(&leftover_lock);
	swap(leftover, *text);
	mutex_unlock(&leftover_lock);
}

static int control_open(struct inode *inode, struct file *file)
{
	struct session *session = kzalloc(sizeof(*session), GFP_KERNEL);

	if (!session)
		return -ENOMEM;
	session->script = buddy_script_create();
	if (!session->script) {
		kfree(session);
		return -ENOMEM;
	}
	mutex_init(&session->lock);
	file->private_data = session;
	return stream_open(inode, file);
}

static ssize_t control_write(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	struct session *session = file->private_data;
	size_t done, length;
	int err = 0;

	if (mutex_lock_interruptible(&session->lock))
		return -EINTR;
	session->has_written = true;
	for (done = 0; done < count && !err; done += length) {
		length = min(count - done, sizeof(session->chunk));
		if (copy_from_user(session->chunk, from + done, length))
			err = -EFAULT;
		else
			buddy_script_feed(session->script, session->chunk, length);
	}
	err = buddy_script_verdict(session->script) ?: err;
	mutex_unlock(&session->lock);
	return err ? err : count;
}

static ssize_t control_read(struct file *file, char __user *to, size_t count, loff_t *pos)
{
	struct session *session = file->private_data;
	struct buddy_text *output = buddy_script_output(session->script);
	loff_t read;
	ssize_t done;

	if (mutex_lock_interruptible(&session->lock))
		return -EINTR;
	buddy_script_end_line(session->script);
	/* The results tell how that line went. */
	buddy_script_verdict(session->script);
	if (!session->has_written && !output->bytes)
		swap_leftover(output);

	read = session->read;
	done = simple_read_from_buffer(to, count, &read, output->bytes, output->length);
	session->read = read;
	if (session->read == output->length) {
		session->read = 0;
		output->length = 0;
	}
	mutex_unlock(&session->lock);
	return done;
}

static int control_release(struct inode *inode, struct file *file)
{
	struct session *session = file->private_data;
	struct buddy_text output;

	buddy_script_destroy(session->script, &output);
	if (session->has_written && output.length > session->read) {
		output.length -= session->read;
		memmove(output.bytes, output.bytes + session->read, output.length);
		swap_leftover(&output);
	}
	kvfree(output.bytes);
	kfree(session);
	return 0;
}

const struct file_operations buddy_control_fops = {
	.owner = THIS_MODULE,
	.open = control_open,
	.write = control_write,
	.read = control_read,
	.release = control_release,
};

void buddy_control_exit(void)
{
	kvfree(leftover.bytes);
}
