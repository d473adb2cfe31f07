/* Results. A status is 0, a negative errno, or one of the values below. */
#ifndef BINDERBOX_STATUS_H
#define BINDERBOX_STATUS_H

#include <errno.h>

#include <binderbox/base.h>

BB_BEGIN_API

enum bb_status {
	/* Android's status_t, with the values that cross the wire. */
	BB_PERMISSION_DENIED = -EPERM,
	BB_NAME_NOT_FOUND = -ENOENT,
	BB_BAD_VALUE = -EINVAL,
	BB_DEAD_OBJECT = -EPIPE,
	BB_INVALID_OPERATION = -ENOSYS,
	BB_NOT_ENOUGH_DATA = -ENODATA,
	BB_UNKNOWN_TRANSACTION = -EBADMSG,
	BB_TIMED_OUT = -ETIMEDOUT,
	BB_UNKNOWN_ERROR = INT32_MIN,
	BB_BAD_TYPE = INT32_MIN + 1,
	BB_FAILED_TRANSACTION = INT32_MIN + 2,
	BB_FDS_NOT_ALLOWED = INT32_MIN + 7,
	BB_UNEXPECTED_NULL = INT32_MIN + 8,

	/* Failures that Android does not tell apart, or answers by aborting. */
	BB_TOO_LARGE = -EMSGSIZE,  /* the call or its reply does not fit the receiver's buffer */
	BB_FROZEN = -EHOSTDOWN,    /* the receiver is frozen */
	BB_FORKED = -ECHILD,       /* the device was opened before fork() */
	BB_CLOSED = -ESHUTDOWN,    /* after bb_process_close() or bb_pool_stop() */
	BB_WRONG_DEVICE = -EXDEV,  /* a proxy from one device was sent over another */
	BB_NO_MANAGER = -ENOTCONN, /* nothing serves handle 0 */
	BB_DRIVER_GONE = -ECONNABORTED, /* binderfsd has died, or its instance has ended */
	BB_BAD_ENCODING = -EILSEQ,      /* broken UTF-8, or a NUL inside a C string */

	/* Exceptions: BB_EX_BASE plus Android's exception code. */
	BB_EX_BASE = -0x10000,
	BB_EX_SECURITY = BB_EX_BASE - 1,
	BB_EX_BAD_PARCELABLE = BB_EX_BASE - 2,
	BB_EX_ILLEGAL_ARGUMENT = BB_EX_BASE - 3,
	BB_EX_NULL_POINTER = BB_EX_BASE - 4,
	BB_EX_ILLEGAL_STATE = BB_EX_BASE - 5,
	BB_EX_NETWORK_MAIN_THREAD = BB_EX_BASE - 6,
	BB_EX_UNSUPPORTED_OPERATION = BB_EX_BASE - 7,
	BB_EX_SERVICE_SPECIFIC = BB_EX_BASE - 8,
	BB_EX_PARCELABLE = BB_EX_BASE - 9
};

bool bb_is_exception(int status);

/* A constant description of any status, such as "transaction too large". */
const char *bb_strerror(int status);

BB_END_API

#endif
