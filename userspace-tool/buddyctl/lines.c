// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include "lines.h"

#define BYTE_ORDER_MARK	"\xef\xbb\xbf"
#define NO_BREAK_SPACE	"\xc2\xa0"
#define UTF8_MAX	4
#define BAD_CHARACTER	(EOF - 1)

bool lines_init(struct lines *lines, FILE *file, size_t limit)
{
	*lines = (struct lines){ .bytes.file = file, .limit = limit };
	lines->text = malloc(limit + UTF8_MAX + 1);
	return lines->text;
}

void lines_release(struct lines *lines)
{
	bytes_release(&lines->bytes);
	free(lines->text);
}

static int fail(struct lines *lines, const char *cause)
{
	lines->error = cause;
	return BAD_CHARACTER;
}

static bool starts_with(struct lines *lines, int first, int second)
{
	return bytes_peek(&lines->bytes, 0) == first && bytes_peek(&lines->bytes, 1) == second;
}

/* Every format starts with ASCII, so UTF-16 without a mark shows in where its NUL is. */
static void detect_encoding(struct lines *lines)
{
	int first, second;

	while (!lines->bytes.error && starts_with(lines, 0x1f, 0x8b))
		bytes_inflate(&lines->bytes);
	first = bytes_peek(&lines->bytes, 0);
	second = bytes_peek(&lines->bytes, 1);
	if ((first == 0xff && second == 0xfe) || (first > 0 && !second))
		lines->encoding = ENCODING_UTF16_LE;
	else if ((first == 0xfe && second == 0xff) || (!first && second > 0))
		lines->encoding = ENCODING_UTF16_BE;
	else
		lines->encoding = ENCODING_BYTES;

	if (starts_with(lines, 0xfd, '7') || starts_with(lines, 0x28, 0xb5))
		fail(lines, "the file is compressed, and not with gzip; unpack it first");
	if (starts_with(lines, 0x17, 0x08))
		fail(lines, "this is a binary trace.dat; make text of it with 'trace-cmd report'");
}

static const char *why_not_text(const struct lines *lines, size_t length)
{
	if (lines->number == 1 && length >= 8 &&
	    (!memcmp(lines->text, "PERFILE2", 8) || !memcmp(lines->text, "2ELIFREP", 8)))
		return "this is a binary perf.data; make text of it with 'perf script'";
	return "a NUL byte: this is not text in UTF-8 or UTF-16";
}

static int next_byte(struct lines *lines)
{
	return bytes_next(&lines->bytes);
}

static int next_utf16_unit(struct lines *lines)
{
	int first = next_byte(lines), second;

	if (first == EOF)
		return EOF;
	second = next_byte(lines);
	if (second == EOF)
		return fail(lines, "the file is cut short inside a UTF-16 character");
	return lines->encoding == ENCODING_UTF16_LE ? second << 8 | first : first << 8 | second;
}

static int next_utf16(struct lines *lines)
{
	int high = next_utf16_unit(lines), low;

	if (high < 0xd800 || high > 0xdfff)
		return high;
	low = next_utf16_unit(lines);
	if (high > 0xdbff || low < 0xdc00 || low > 0xdfff)
		return fail(lines, "half of a UTF-16 surrogate pair");
	return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

static size_t put_utf8(char *out, int code)
{
	size_t length = code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;

	for (size_t i = length - 1; i; i--, code >>= 6)
		out[i] = (char)(0x80 | (code & 0x3f));
	out[0] = (char)(0xff00 >> length | code);
	return length;
}

/* Editors add both unseen. A mark may start any line, as cat joins files. */
static void drop_invisibles(char *text)
{
	const size_t mark = strlen(BYTE_ORDER_MARK);

	if (!strncmp(text, BYTE_ORDER_MARK, mark))
		memmove(text, text + mark, strlen(text + mark) + 1);
	while ((text = strstr(text, NO_BREAK_SPACE)))
		memset(text, ' ', strlen(NO_BREAK_SPACE));
}

/* The rest of a line that was too long. */
static void skip_line(struct lines *lines)
{
	int c;

	lines->error = NULL;
	lines->too_long = false;
	do
		c = lines->encoding == ENCODING_BYTES ? next_byte(lines) : next_utf16(lines);
	while (c >= 0 && c != '\n' && c != '\r');
	lines->after_cr = c == '\r';
}

int lines_next(struct lines *lines)
{
	size_t length = 0;
	int c = EOF;

	if (lines->encoding == ENCODING_UNKNOWN)
		detect_encoding(lines);
	if (lines->too_long)
		skip_line(lines);
	if (lines->after_atrace && starts_with(lines, 0x78, 0x9c))
		bytes_inflate(&lines->bytes);
	lines->number++;

	while (!lines->error) {
		bool after_cr = lines->after_cr;

		c = lines->encoding == ENCODING_BYTES ? next_byte(lines) : next_utf16(lines);
		lines->after_cr = c == '\r';
		if (c == '\n' && after_cr)
			continue;
		if (c < 0 || c == '\n' || c == '\r')
			break;

		if (!c)
			fail(lines, why_not_text(lines, length));
		else if (c < 0x80 || lines->encoding == ENCODING_BYTES)
			lines->text[length++] = (char)c;
		else
			length += put_utf8(lines->text + length, c);

		if (length > lines->limit) {
			snprintf(lines->message, sizeof(lines->message),
				 "the line is longer than %zu bytes", lines->limit);
			fail(lines, lines->message);
			lines->too_long = true;
		}
	}

	if (lines->bytes.error)
		fail(lines, lines->bytes.error);
	else if (c < 0 && lines->bytes.cut && !lines->may_be_cut)
		fail(lines, "the compressed file is cut short");
	lines->too_long &= !lines->bytes.error;
	if (lines->error)
		return -1;
	if (c == EOF && !length) {
		lines->number--;
		return 0;
	}
	lines->text[length] = '\0';
	lines->unterminated = c == EOF;
	lines->after_atrace = !strcmp(lines->text, "TRACE:");
	drop_invisibles(lines->text);
	return 1;
}
