/*
 * What the files of the native library share. A function that takes a JNIEnv reports a failure by
 * leaving an exception pending, and returns NULL or false.
 */
#pragma once

#include <binderbox/binderbox.h>
#include <jni.h>

#include "util/macro.h"

/* Classes, as signatures name them. */
#define J_STRING "Ljava/lang/String;"
#define J_FILE_DESCRIPTOR "Ljava/io/FileDescriptor;"
#define J_IBINDER "Landroid/os/IBinder;"
#define J_PARCEL "Landroid/os/Parcel;"

#define NATIVE(name, signature, function) \
	{ \
		(char *)(name), (char *)(signature), (void *)(function) \
	}

/* Java keeps our pointers in longs. */
static inline jlong to_long(const void *pointer)
{
	return (jlong)(uintptr_t)pointer;
}

static inline void *from_long(jlong value)
{
	return (void *)(uintptr_t)value;
}

/* --- bridge.c --- */

/* android.os.Native, which declares the static methods. */
extern jclass native_class;

/* For the library's callbacks. NULL on a thread that the JVM refused to take. */
JNIEnv *current_env(void);
void attach_thread(void *unused);

/* Returns a global reference. */
jclass keep_class(JNIEnv *env, const char *name);

#define register_natives(env, class, table) \
	((*(env))->RegisterNatives(env, class, table, ARRAY_SIZE(table)) == JNI_OK)

/*
 * JNI's own 8-bit strings are not UTF-8, so text comes from Java as the bytes that Native.encode()
 * makes. The caller frees the copy.
 */
char *text_from_java(JNIEnv *env, jbyteArray bytes);
jstring text_to_java(JNIEnv *env, const char *text, size_t length);
jbyteArray bytes_to_java(JNIEnv *env, const void *bytes, size_t size);

/* --- exceptions.c --- */

void throw_new(JNIEnv *env, const char *class_name, const char *format, ...) PRINTF_LIKE(3);

/* Throws the unchecked exception that stands for `status`, unless that is 0. */
void throw_status(JNIEnv *env, int status);

/* The same, for a method that may throw RemoteException. */
void throw_remote_status(JNIEnv *env, int status);

/* Throws what a peer threw: `exception` is a BB_EX_ value. */
void throw_exception(JNIEnv *env, int exception, const char *message, int32_t service_error);

/* The BB_EX_ value that carries `thrown` to a caller, or 0 if there is none. */
int exception_of(JNIEnv *env, jthrowable thrown);

/* --- objects.c --- */

/* Gives a new reference, or NULL for a null. */
bool object_from_java(JNIEnv *env, jobject binder, struct bb_object **object);

/* `object` is borrowed, and may be NULL. */
jobject object_to_java(JNIEnv *env, struct bb_object *object);

/* --- parcel.c --- */

struct bb_parcel *parcel_from_java(JNIEnv *env, jobject parcel);

/* Ends a write. A Java parcel keeps no error: it is thrown. */
static inline void throw_parcel_error(JNIEnv *env, struct bb_parcel *parcel)
{
	throw_status(env, bb_parcel_take_error(parcel));
}

/* --- files.c --- */

/* The number in a FileDescriptor, which must not be null; -1 once it is closed. */
int fd_from_java(JNIEnv *env, jobject descriptor);

/* Makes a FileDescriptor that owns a duplicate of `fd`. */
jobject fd_copy_to_java(JNIEnv *env, int fd);

/* --- device.c --- */

/* The process's one connection, or NULL if the device could not be opened. */
extern struct bb_process *device;

/* Each looks up what its file needs of Java, and binds its native methods. */
bool device_register(JNIEnv *env);
bool files_register(JNIEnv *env);
bool objects_register(JNIEnv *env);
bool parcel_register(JNIEnv *env);
bool parcel_values_register(JNIEnv *env, jclass parcel_class);
