/* Which Java exception stands for which status. The pairs are Android's. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "bridge.h"

#define RUNTIME_EXCEPTION "java/lang/RuntimeException"
#define SERVICE_SPECIFIC_EXCEPTION "android/os/ServiceSpecificException"

#define CHECKED true
#define UNCHECKED false

/* The exceptions that cross a call come first. */
static const struct meaning {
	int status;
	bool checked;
	const char *class_name;
} meanings[] = {
	{ BB_EX_SECURITY, UNCHECKED, "java/lang/SecurityException" },
	{ BB_EX_BAD_PARCELABLE, UNCHECKED, "android/os/BadParcelableException" },
	{ BB_EX_ILLEGAL_ARGUMENT, UNCHECKED, "java/lang/IllegalArgumentException" },
	{ BB_EX_NULL_POINTER, UNCHECKED, "java/lang/NullPointerException" },
	{ BB_EX_ILLEGAL_STATE, UNCHECKED, "java/lang/IllegalStateException" },
	{ BB_EX_NETWORK_MAIN_THREAD, UNCHECKED, "android/os/NetworkOnMainThreadException" },
	{ BB_EX_UNSUPPORTED_OPERATION, UNCHECKED, "java/lang/UnsupportedOperationException" },
	{ BB_EX_SERVICE_SPECIFIC, UNCHECKED, SERVICE_SPECIFIC_EXCEPTION },

	{ BB_PERMISSION_DENIED, UNCHECKED, "java/lang/SecurityException" },
	{ BB_NAME_NOT_FOUND, UNCHECKED, "java/util/NoSuchElementException" },
	{ BB_BAD_VALUE, UNCHECKED, "java/lang/IllegalArgumentException" },
	{ BB_BAD_TYPE, UNCHECKED, "java/lang/IllegalArgumentException" },
	{ BB_INVALID_OPERATION, UNCHECKED, "java/lang/UnsupportedOperationException" },
	{ BB_NOT_ENOUGH_DATA, UNCHECKED, "android/os/ParcelFormatException" },
	{ BB_UNEXPECTED_NULL, UNCHECKED, "java/lang/NullPointerException" },
	{ BB_UNKNOWN_ERROR, UNCHECKED, RUNTIME_EXCEPTION },
	{ BB_FDS_NOT_ALLOWED, UNCHECKED, RUNTIME_EXCEPTION },
	{ BB_NO_MANAGER, UNCHECKED, "java/lang/IllegalStateException" },
	{ -ENOMEM, UNCHECKED, "java/lang/OutOfMemoryError" },

	{ BB_DEAD_OBJECT, CHECKED, "android/os/DeadObjectException" },
	{ BB_DRIVER_GONE, CHECKED, "android/os/DeadObjectException" },
	{ BB_FROZEN, CHECKED, "android/os/DeadObjectException" },
	{ BB_FAILED_TRANSACTION, CHECKED, "android/os/DeadObjectException" },
	{ BB_TOO_LARGE, CHECKED, "android/os/TransactionTooLargeException" },
};

static const char *class_for(int status, bool may_be_checked)
{
	for (size_t i = 0; i < ARRAY_SIZE(meanings); i++)
		if (meanings[i].status == status && (may_be_checked || !meanings[i].checked))
			return meanings[i].class_name;
	return may_be_checked ? "android/os/RemoteException" : RUNTIME_EXCEPTION;
}

/* The variable arguments are the constructor's. */
static void construct_and_throw(JNIEnv *env, const char *class_name, const char *signature, ...)
{
	jclass class = (*env)->FindClass(env, class_name);
	jmethodID constructor = class ? (*env)->GetMethodID(env, class, "<init>", signature) : NULL;
	jthrowable thrown;
	va_list arguments;

	if (!constructor)
		return;
	va_start(arguments, signature);
	thrown = (*env)->NewObjectV(env, class, constructor, arguments);
	va_end(arguments);
	if (thrown)
		(*env)->Throw(env, thrown);
}

void throw_new(JNIEnv *env, const char *class_name, const char *format, ...)
{
	char text[1024];
	va_list arguments;
	jstring message;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	message = text_to_java(env, text, strlen(text));
	if (message)
		construct_and_throw(env, class_name, "(" J_STRING ")V", message);
}

void throw_exception(JNIEnv *env, int exception, const char *message, int32_t service_error)
{
	jstring text = *message ? text_to_java(env, message, strlen(message)) : NULL;

	if ((*env)->ExceptionCheck(env))
		return;
	if (exception == BB_EX_SERVICE_SPECIFIC)
		construct_and_throw(env, SERVICE_SPECIFIC_EXCEPTION, "(I" J_STRING ")V",
		                    service_error, text);
	else if (exception == BB_EX_NETWORK_MAIN_THREAD)
		construct_and_throw(env, class_for(exception, false), "()V");
	else
		construct_and_throw(env, class_for(exception, false), "(" J_STRING ")V", text);
}

/* A peer can fail a transaction with any number, that of an exception too. */
static void throw_any(JNIEnv *env, int status, bool may_be_checked)
{
	if (bb_is_exception(status))
		throw_exception(env, status, bb_strerror(status), 0);
	else if (status < 0)
		throw_new(env, class_for(status, may_be_checked), "%s", bb_strerror(status));
}

void throw_status(JNIEnv *env, int status)
{
	throw_any(env, status, false);
}

void throw_remote_status(JNIEnv *env, int status)
{
	throw_any(env, status, true);
}

int exception_of(JNIEnv *env, jthrowable thrown)
{
	for (const struct meaning *each = meanings; bb_is_exception(each->status); each++) {
		jclass class = (*env)->FindClass(env, each->class_name);

		if (!class)
			return 0;
		if ((*env)->IsInstanceOf(env, thrown, class))
			return each->status;
		(*env)->DeleteLocalRef(env, class);
	}
	return 0;
}
