/* What all the headers share. */
#ifndef BINDERBOX_BASE_H
#define BINDERBOX_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* What stands between these two is exported, with C linkage. */
#ifdef __cplusplus
#define BB_BEGIN_API \
	_Pragma("GCC visibility push(default)") extern "C" \
	{
#define BB_END_API \
	} \
	_Pragma("GCC visibility pop")
#else
#define BB_BEGIN_API _Pragma("GCC visibility push(default)")
#define BB_END_API _Pragma("GCC visibility pop")
#endif

struct bb_process; /* one open binder device */
struct bb_object;  /* something to call, in this process or in another */
struct bb_parcel;  /* the contents of a request or a reply */

#endif
