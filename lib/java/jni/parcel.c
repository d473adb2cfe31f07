/* Parcel: its memory, objects, descriptors, tokens and exceptions. */
#include "bridge.h"

static jfieldID parcel_field;

struct bb_parcel *parcel_from_java(JNIEnv *env, jobject parcel)
{
	jlong pointer;

	if (!parcel) {
		throw_new(env, "java/lang/NullPointerException", "the parcel is null");
		return NULL;
	}
	pointer = (*env)->GetLongField(env, parcel, parcel_field);
	if (!pointer)
		throw_new(env, "java/lang/IllegalStateException",
		          "the parcel has been recycled, or its call has ended");
	return from_long(pointer);
}

static jlong new_parcel(JNIEnv *env, jclass class UNUSED)
{
	struct bb_parcel *parcel = bb_parcel_new(device);

	throw_parcel_error(env, parcel);
	return to_long(parcel);
}

static void free_parcel(JNIEnv *env UNUSED, jclass class UNUSED, jlong parcel)
{
	bb_parcel_free(from_long(parcel));
}

#define DEFINE_QUERY(name) \
	static jint get_##name(JNIEnv *env, jobject self) \
	{ \
		struct bb_parcel *parcel = parcel_from_java(env, self); \
		return parcel ? (jint)bb_parcel_##name(parcel) : 0; \
	}

DEFINE_QUERY(android)
DEFINE_QUERY(size)
DEFINE_QUERY(position)
DEFINE_QUERY(remaining)
DEFINE_QUERY(object_count)
DEFINE_QUERY(fd_count)

static void set_size(JNIEnv *env, jobject self, jint size)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);

	if (!parcel)
		return;
	if (size < 0)
		bb_parcel_fail(parcel, BB_BAD_VALUE);
	bb_parcel_set_size(parcel, size);
	throw_parcel_error(env, parcel);
}

static void set_position(JNIEnv *env, jobject self, jint position)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);

	if (!parcel)
		return;
	bb_parcel_set_position(parcel, position);
	if (bb_parcel_take_error(parcel) < 0)
		throw_new(env, "java/lang/IllegalArgumentException",
		          "position %d is not a multiple of 4 within the parcel's %zu bytes",
		          position, bb_parcel_size(parcel));
}

static void append(JNIEnv *env, jobject self, jobject other, jint offset, jint size)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	struct bb_parcel *from = parcel ? parcel_from_java(env, other) : NULL;

	if (!from)
		return;
	bb_parcel_append(parcel, from, offset, size);
	throw_parcel_error(env, parcel);
}

static jbyteArray get_bytes(JNIEnv *env, jobject self)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);

	return parcel ? bytes_to_java(env, bb_parcel_data(parcel), bb_parcel_size(parcel)) : NULL;
}

static void set_bytes(JNIEnv *env, jobject self, jbyteArray array)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	auto_free char *bytes = parcel ? text_from_java(env, array) : NULL;
	jsize size;

	if (!bytes)
		return;
	size = (*env)->GetArrayLength(env, array);
	bb_parcel_clear(parcel);
	bb_parcel_write_raw(parcel, bytes, size);
	bb_parcel_set_size(parcel, size);
	throw_parcel_error(env, parcel);
}

static void write_object(JNIEnv *env, jobject self, jobject binder)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	bb_auto_object struct bb_object *object = NULL;

	if (!parcel || !object_from_java(env, binder, &object))
		return;
	bb_parcel_write_object(parcel, object);
	throw_parcel_error(env, parcel);
}

static jobject read_object(JNIEnv *env, jobject self)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	struct bb_object *object;

	if (!parcel)
		return NULL;
	object = bb_parcel_read_nullable_object(parcel);
	bb_parcel_take_error(parcel);
	return object_to_java(env, object);
}

static void write_fd(JNIEnv *env, jobject self, jobject descriptor)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);

	if (!parcel)
		return;
	if (!descriptor)
		bb_parcel_fail(parcel, BB_UNEXPECTED_NULL);
	else
		bb_parcel_write_fd(parcel, fd_from_java(env, descriptor));
	throw_parcel_error(env, parcel);
}

static jobject read_fd(JNIEnv *env, jobject self)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	int fd;

	if (!parcel)
		return NULL;
	fd = bb_parcel_read_fd(parcel);
	return bb_parcel_take_error(parcel) < 0 ? NULL : fd_copy_to_java(env, fd);
}

static void write_token(JNIEnv *env, jobject self, jbyteArray name)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	auto_free char *descriptor = parcel ? text_from_java(env, name) : NULL;

	if (!descriptor)
		return;
	bb_parcel_write_token(parcel, descriptor);
	throw_parcel_error(env, parcel);
}

static jboolean read_token(JNIEnv *env, jobject self, jbyteArray name)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	auto_free char *descriptor = parcel ? text_from_java(env, name) : NULL;

	if (!descriptor)
		return false;
	bb_parcel_read_token(parcel, descriptor);
	return bb_parcel_take_error(parcel) == 0;
}

static jboolean write_status(JNIEnv *env, jobject self, jthrowable thrown, jbyteArray text,
                             jint service_error)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	auto_free char *message = parcel ? text_from_java(env, text) : NULL;
	int exception = message ? exception_of(env, thrown) : 0;

	if (exception == 0)
		return false;
	bb_parcel_write_status(parcel, exception, message, service_error);
	throw_parcel_error(env, parcel);
	return true;
}

static void read_status(JNIEnv *env, jobject self)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	int r;

	/* As on Android, the empty reply to an unknown transaction holds no exception. */
	if (!parcel || bb_parcel_remaining(parcel) == 0)
		return;
	bb_parcel_read_status(parcel);
	r = bb_parcel_take_error(parcel);
	if (bb_is_exception(r))
		throw_exception(env, r, bb_parcel_exception_message(parcel),
		                bb_parcel_service_error(parcel));
	else if (r < 0)
		throw_new(env, "android/os/ParcelFormatException",
		          "the reply does not start with a status: %s", bb_strerror(r));
}

bool parcel_register(JNIEnv *env)
{
	static const JNINativeMethod statics[] = {
		NATIVE("newParcel", "()J", new_parcel),
		NATIVE("freeParcel", "(J)V", free_parcel),
	};
	static const JNINativeMethod methods[] = {
		NATIVE("dialect", "()I", get_android),
		NATIVE("dataSize", "()I", get_size),
		NATIVE("dataPosition", "()I", get_position),
		NATIVE("dataAvail", "()I", get_remaining),
		NATIVE("objectCount", "()I", get_object_count),
		NATIVE("fdCount", "()I", get_fd_count),
		NATIVE("setDataSize", "(I)V", set_size),
		NATIVE("setDataPosition", "(I)V", set_position),
		NATIVE("appendFrom", "(" J_PARCEL "II)V", append),
		NATIVE("getBytes", "()[B", get_bytes),
		NATIVE("setBytes", "([B)V", set_bytes),
		NATIVE("writeStrongBinder", "(" J_IBINDER ")V", write_object),
		NATIVE("readStrongBinder", "()" J_IBINDER, read_object),
		NATIVE("writeRawFileDescriptor", "(" J_FILE_DESCRIPTOR ")V", write_fd),
		NATIVE("readRawFileDescriptor", "()" J_FILE_DESCRIPTOR, read_fd),
		NATIVE("writeToken", "([B)V", write_token),
		NATIVE("readToken", "([B)Z", read_token),
		NATIVE("writeStatus", "(Ljava/lang/Exception;[BI)Z", write_status),
		NATIVE("readException", "()V", read_status),
	};
	jclass class = (*env)->FindClass(env, "android/os/Parcel");

	parcel_field = class ? (*env)->GetFieldID(env, class, "parcel", "J") : NULL;
	return parcel_field && register_natives(env, native_class, statics) &&
	       register_natives(env, class, methods) && parcel_values_register(env, class);
}
