#include "util/textfile.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "util/file.h"

#define UTF8_MARK "\xef\xbb\xbf"

enum encoding {
	ENCODING_UTF8,
	ENCODING_UTF16_LITTLE,
	ENCODING_UTF16_BIG,
	ENCODING_UTF32,
};

/* Without a mark, the zero bytes of the first character tell: our formats all start in ASCII. */
static enum encoding detect_encoding(const uint8_t *bytes, size_t size)
{
	bool little, big;

	if (size < 2)
		return ENCODING_UTF8;
	little = (bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1]);
	big = (bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1]);
	if (size >= 4 && (little ? !bytes[2] && !bytes[3] : !bytes[0] && !bytes[1] && bytes[3]))
		return ENCODING_UTF32;
	return little ? ENCODING_UTF16_LITTLE : big ? ENCODING_UTF16_BIG : ENCODING_UTF8;
}

static uint32_t unit_at(const uint8_t *bytes, enum encoding encoding)
{
	return encoding == ENCODING_UTF16_BIG ? bytes[0] << 8 | bytes[1] : bytes[1] << 8 | bytes[0];
}

static char *put_utf8(char *out, uint32_t code)
{
	static const uint8_t leads[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	int extra = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;

	*out++ = leads[extra] | code >> 6 * extra;
	while (extra-- > 0)
		*out++ = 0x80 | (code >> 6 * extra & 0x3f);
	return out;
}

/* Advances *out past what it wrote. iconv would need files, which a confined process lacks. */
static bool convert_utf16(const uint8_t *bytes, size_t size, enum encoding encoding, char **out)
{
	for (size_t i = 0; i + 1 < size; i += 2) {
		uint32_t code = unit_at(bytes + i, encoding);

		if (code >= 0xd800 && code < 0xe000) {
			uint32_t low = i + 3 < size ? unit_at(bytes + i + 2, encoding) : 0;

			if (code >= 0xdc00 || low < 0xdc00 || low >= 0xe000)
				return false;
			code = 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00);
			i += 2;
		}
		*out = put_utf8(*out, code);
	}
	return size % 2 == 0;
}

static void normalize(char *text)
{
	const char *in = text;

	while (strncmp(in, UTF8_MARK, strlen(UTF8_MARK)) == 0)
		in += strlen(UTF8_MARK);
	for (; *in; in++) {
		if (*in != '\r')
			*text++ = *in;
		else if (in[1] != '\n')
			*text++ = '\n';
	}
	*text = '\0';
}

unsigned textfile_line_at(const char *text, const char *position)
{
	unsigned line = 1;

	for (; text < position; text++)
		line += *text == '\n';
	return line;
}

static int too_large(const char *label, struct error *error)
{
	return error_set(error, -EFBIG, "%s: the file is larger than the limit of %d MiB", label,
	                 TEXTFILE_MAX_BYTES >> 20);
}

int textfile_decode(const char *label, const void *data, size_t size, char **text,
                    struct error *error)
{
	enum encoding encoding = detect_encoding(data, size);
	auto_free char *buffer = NULL;
	char *end;

	if (size > TEXTFILE_MAX_BYTES)
		return too_large(label, error);
	if (encoding == ENCODING_UTF32)
		return error_set(error, -EINVAL, "%s: the file is in UTF-32 (save it as UTF-8)",
		                 label);
	end = buffer = calloc(1, size + size / 2 + 1);
	if (!buffer)
		return error_sys(error, -ENOMEM, "%s", label);

	if (encoding == ENCODING_UTF8)
		end = size ? mempcpy(buffer, data, size) : buffer;
	else if (!convert_utf16(data, size, encoding, &end))
		return error_set(error, -EINVAL, "%s:%u: broken UTF-16 (save the file as UTF-8)",
		                 label, textfile_line_at(buffer, end));
	if (buffer + strlen(buffer) < end)
		return error_set(error, -EINVAL, "%s:%u: a zero byte: this is not a text file",
		                 label, textfile_line_at(buffer, buffer + strlen(buffer)));
	normalize(buffer);
	*text = take_ptr(buffer);
	return 0;
}

int textfile_read_fd(const char *label, int fd, char **text, struct error *error)
{
	auto_free char *data = NULL;
	size_t size;
	int r = file_read_fd(fd, TEXTFILE_MAX_BYTES, &data, &size);

	if (r == -EFBIG)
		return too_large(label, error);
	if (r < 0)
		return error_sys(error, r, "cannot read %s", label);
	return textfile_decode(label, data, size, text, error);
}

int textfile_read(const char *path, char **text, struct error *error)
{
	auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);

	if (fd < 0)
		return error_errno(error, "cannot open %s", path);
	return textfile_read_fd(path, fd, text, error);
}
