/* SPDX-License-Identifier: GPL-2.0-only */
/* One script, run through the module's control file. */
#ifndef BUDDYCTL_CONTROL_H
#define BUDDYCTL_CONTROL_H

#include <jansson.h>

#include "cli.h"

struct control {
	int fd;
	unsigned long lines;	/* written so far, as the kernel counts them */
	enum status status;	/* the worst so far */

	/* Where the lines of the next write come from, for messages. Optional. */
	const char *file;
	const unsigned long *origins;
};

void control_open(struct control *control);
void control_close(struct control *control);

/*
 * Runs whole lines and returns an array of their results; the text under a
 * result is its array "text". Failures and errors are reported, and raise
 * @control->status.
 */
json_t *control_write(struct control *control, const char *text, size_t length);
/* Runs one line of buddyctl's own. Returns its result, if any; exits after an error. */
__printf(2, 3) json_t *control_ask(struct control *control, const char *format, ...);

#endif /* BUDDYCTL_CONTROL_H */
