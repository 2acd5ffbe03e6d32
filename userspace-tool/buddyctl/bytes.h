/* SPDX-License-Identifier: GPL-2.0-only */
/* A file's bytes, unpacked if they are compressed. */
#ifndef BUDDYCTL_BYTES_H
#define BUDDYCTL_BYTES_H

#include <stdbool.h>
#include <stdio.h>

#define BYTES_PEEK	2

struct bytes {
	const char *error;	/* why the bytes have ended */
	bool cut;		/* compressed data has ended before its end mark */

	FILE *file;
	struct inflater *inflater;
	int peeked[BYTES_PEEK];
	unsigned int nr_peeked;
};

/* Both return EOF at the end, and after an error. */
int bytes_next(struct bytes *bytes);
int bytes_peek(struct bytes *bytes, unsigned int ahead);
/* From here on, the file is in gzip's or zlib's format. */
void bytes_inflate(struct bytes *bytes);
/* Leaves the file open. */
void bytes_release(struct bytes *bytes);

#endif /* BUDDYCTL_BYTES_H */
