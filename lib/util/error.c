#include "util/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void append(struct error *error, const char *text)
{
	size_t used = strlen(error->text);

	snprintf(error->text + used, sizeof(error->text) - used, ": %s", text);
}

void error_format(struct error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->text, sizeof(error->text), format, arguments);
	va_end(arguments);
}

void error_append_cause(struct error *error, int code)
{
	append(error, strerror(-code));
}

void error_prefix(struct error *error, const char *format, ...)
{
	struct error inner = *error;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->text, sizeof(error->text), format, arguments);
	va_end(arguments);
	append(error, inner.text);
}
