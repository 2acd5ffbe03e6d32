// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "bytes.h"

#define CHUNK		16384
#define EITHER_HEADER	32

struct inflater {
	z_stream stream;
	bool between_members;
	const unsigned char *next;	/* up to stream.next_out */
	unsigned char in[CHUNK], out[CHUNK];
};

static bool inflate_more(struct bytes *bytes)
{
	struct inflater *inflater = bytes->inflater;
	z_stream *stream = &inflater->stream;
	int status;

	if (!stream->avail_in) {
		stream->next_in = inflater->in;
		stream->avail_in = fread(inflater->in, 1, CHUNK, bytes->file);
	}
	/* Files may be joined with cat, or padded with zeroes. */
	while (inflater->between_members && stream->avail_in && !*stream->next_in) {
		stream->next_in++;
		if (!--stream->avail_in)
			return true;
	}
	if (inflater->between_members && !stream->avail_in)
		return false;

	inflater->next = inflater->out;
	stream->next_out = inflater->out;
	stream->avail_out = CHUNK;
	status = inflate(stream, Z_NO_FLUSH);
	inflater->between_members = status == Z_STREAM_END;
	if (status == Z_STREAM_END)
		status = inflateReset(stream);
	else if (status == Z_BUF_ERROR)
		bytes->cut = true;
	else if (status != Z_OK)
		bytes->error = "the compressed data is damaged";
	return status == Z_OK;
}

static int read_byte(struct bytes *bytes)
{
	struct inflater *inflater = bytes->inflater;
	int byte = EOF;

	if (!inflater && !bytes->error)
		byte = getc_unlocked(bytes->file);
	while (inflater && !bytes->error && byte == EOF) {
		if (inflater->next != inflater->stream.next_out)
			byte = *inflater->next++;
		else if (!inflate_more(bytes))
			break;
	}
	if (byte == EOF && !bytes->error && ferror(bytes->file))
		bytes->error = strerror(errno);
	return byte;
}

int bytes_peek(struct bytes *bytes, unsigned int ahead)
{
	while (bytes->nr_peeked <= ahead) {
		const bool ended = bytes->nr_peeked && bytes->peeked[bytes->nr_peeked - 1] == EOF;

		bytes->peeked[bytes->nr_peeked++] = ended ? EOF : read_byte(bytes);
	}
	return bytes->peeked[ahead];
}

int bytes_next(struct bytes *bytes)
{
	const int byte = bytes->peeked[0];

	if (!bytes->nr_peeked)
		return read_byte(bytes);
	bytes->peeked[0] = bytes->peeked[1];
	bytes->nr_peeked--;
	return byte;
}

void bytes_inflate(struct bytes *bytes)
{
	struct inflater *inflater = bytes->inflater ? NULL : calloc(1, sizeof(*inflater));

	if (!inflater || inflateInit2(&inflater->stream, MAX_WBITS + EITHER_HEADER) != Z_OK) {
		bytes->error = bytes->inflater ? "the file is compressed twice; unpack it first" :
						 "out of memory";
		free(inflater);
		return;
	}
	inflater->stream.next_in = inflater->in;
	while (bytes->nr_peeked)
		inflater->in[inflater->stream.avail_in++] = bytes_next(bytes);
	bytes->inflater = inflater;
}

void bytes_release(struct bytes *bytes)
{
	if (bytes->inflater)
		inflateEnd(&bytes->inflater->stream);
	free(bytes->inflater);
}
