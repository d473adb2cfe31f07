#include "util/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

void log_line(const char *format, ...)
{
	int saved_errno = errno;
	char message[2048], line[4096];
	va_list arguments;
	size_t length;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);

	length = snprintf(line, sizeof(line), "%.64s: ", program_invocation_short_name);
	length += strlen(text_escape(line + length, sizeof(line) - length, message, NULL));
	line[length++] = '\n';
	while (write(STDERR_FILENO, line, length) < 0 && errno == EINTR)
		continue;
	errno = saved_errno;
}
