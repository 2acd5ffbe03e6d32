/* SPDX-License-Identifier: GPL-2.0-only */
/* Turns a text file, however it was saved, into numbered lines of UTF-8. */
#ifndef BUDDYCTL_LINES_H
#define BUDDYCTL_LINES_H

#include <stdbool.h>
#include <stdio.h>

#include "bytes.h"

enum encoding {
	ENCODING_UNKNOWN,
	ENCODING_BYTES,
	ENCODING_UTF16_LE,
	ENCODING_UTF16_BE,
};

struct lines {
	char *text;		/* the current line, without its ending; may be changed */
	unsigned long number;	/* from 1 */
	bool unterminated;	/* the file ended before the line did */
	const char *error;	/* why lines_next() failed */
	bool too_long;		/* that is why; it can go on with the next line */
	bool may_be_cut;	/* set by a caller who looks at bytes.cut itself */
	struct bytes bytes;

	size_t limit;
	enum encoding encoding;
	/* the header of Android's tool, which may be followed by zlib data */
	bool after_atrace;
	bool after_cr;
	char message[64];
};

/* Lines may hold @limit bytes. Returns false if out of memory. */
bool lines_init(struct lines *lines, FILE *file, size_t limit);
/* Returns 1 for a line, 0 at the end of the file, or -1. */
int lines_next(struct lines *lines);
/* Leaves the file open. */
void lines_release(struct lines *lines);

#endif /* BUDDYCTL_LINES_H */
