#include "util/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_harmless(uint32_t code)
{
	if (code < 0x20 || (code >= 0x7f && code < 0xa0))
		return false;
	if ((code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069))
		return false;
	return code < 0xd800 || (code > 0xdfff && code <= 0x10ffff);
}

/* The length of the character at `text` if it can be shown as it is, else 0. */
static size_t harmless_length(const unsigned char *text)
{
	static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
	uint32_t code = text[0] & (0x7f >> length);

	if (text[0] < 0x80)
		return is_harmless(text[0]);
	if (text[0] < 0xc0 || text[0] >= 0xf8)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	return code >= smallest[length] && is_harmless(code) ? length : 0;
}

char *text_escape(char *out, size_t size, const char *text, const char *also)
{
	size_t used = 0;

	while (*text) {
		size_t length = harmless_length((const unsigned char *)text);

		if (also && strchr(also, *text))
			length = 0;
		if (used + (length ?: 4) >= size)
			break;
		if (length) {
			memcpy(out + used, text, length);
			used += length;
			text += length;
		} else {
			used += sprintf(out + used, "\\x%02x", (unsigned char)*text++);
		}
	}
	out[used] = '\0';
	return out;
}

int text_to_number(const char *text, uint64_t max, uint64_t *number)
{
	unsigned long long value;

	if (!*text || text[strspn(text, "0123456789")])
		return -EINVAL;
	errno = 0;
	value = strtoull(text, NULL, 10);
	if (errno || value > max)
		return -ERANGE;
	*number = value;
	return 0;
}

const char *text_after(const char *text, const char *prefix)
{
	size_t length = strlen(prefix);

	return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}
