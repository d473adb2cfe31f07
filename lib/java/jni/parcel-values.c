/* Parcel: numbers, strings and arrays. As on Android, a read that fails gives 0 or null. */
#include "bridge.h"

_Static_assert(sizeof(bool) == sizeof(jboolean), "arrays of booleans are passed as they are");

// NOLINTBEGIN(bugprone-macro-parentheses): `type` declares
#define DEFINE_NUMBER(name, type) \
	static void write_##name(JNIEnv *env, jobject self, type value) \
	{ \
		struct bb_parcel *parcel = parcel_from_java(env, self); \
		if (!parcel) \
			return; \
		bb_parcel_write_##name(parcel, value); \
		throw_parcel_error(env, parcel); \
	} \
	static type read_##name(JNIEnv *env, jobject self) \
	{ \
		struct bb_parcel *parcel = parcel_from_java(env, self); \
		type value; \
		if (!parcel) \
			return 0; \
		value = bb_parcel_read_##name(parcel); \
		bb_parcel_take_error(parcel); \
		return value; \
	}

/* Past the end the count reads as 0, so there the array is empty and not null. */
#define DEFINE_ARRAY(name, type, Type) \
	static void write_##name##_array(JNIEnv *env, jobject self, jarray array) \
	{ \
		struct bb_parcel *parcel = parcel_from_java(env, self); \
		type *items; \
		if (!parcel) \
			return; \
		if (array) { \
			jsize count = (*env)->GetArrayLength(env, array); \
			items = (*env)->Get##Type##ArrayElements(env, array, NULL); \
			if (!items) \
				return; \
			bb_parcel_write_##name##_array(parcel, (void *)items, count); \
			(*env)->Release##Type##ArrayElements(env, array, items, JNI_ABORT); \
		} else { \
			bb_parcel_write_##name##_array(parcel, NULL, BB_NULL); \
		} \
		throw_parcel_error(env, parcel); \
	} \
	static jarray read_##name##_array(JNIEnv *env, jobject self) \
	{ \
		struct bb_parcel *parcel = parcel_from_java(env, self); \
		const void *items; \
		size_t count; \
		jarray array; \
		if (!parcel) \
			return NULL; \
		if (bb_parcel_remaining(parcel) == 0) \
			return (*env)->New##Type##Array(env, 0); \
		items = bb_parcel_read_##name##_array(parcel, &count); \
		bb_parcel_take_error(parcel); \
		array = items ? (*env)->New##Type##Array(env, count) : NULL; \
		if (array) \
			(*env)->Set##Type##ArrayRegion(env, array, 0, count, items); \
		return array; \
	}
// NOLINTEND(bugprone-macro-parentheses)

DEFINE_NUMBER(int32, jint)
DEFINE_NUMBER(int64, jlong)
DEFINE_NUMBER(float, jfloat)
DEFINE_NUMBER(double, jdouble)

DEFINE_ARRAY(bool, jboolean, Boolean)
DEFINE_ARRAY(byte, jbyte, Byte)
DEFINE_ARRAY(char, jchar, Char)
DEFINE_ARRAY(int32, jint, Int)
DEFINE_ARRAY(int64, jlong, Long)
DEFINE_ARRAY(float, jfloat, Float)
DEFINE_ARRAY(double, jdouble, Double)

static void write_string16(JNIEnv *env, jobject self, jstring string)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);

	if (!parcel)
		return;
	if (string) {
		jsize length = (*env)->GetStringLength(env, string);
		const jchar *units = (*env)->GetStringChars(env, string, NULL);

		if (!units)
			return;
		bb_parcel_write_string16(parcel, units, length);
		(*env)->ReleaseStringChars(env, string, units);
	} else {
		bb_parcel_write_string16(parcel, NULL, 0);
	}
	throw_parcel_error(env, parcel);
}

static jstring read_string16(JNIEnv *env, jobject self)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	const uint16_t *units;
	size_t length;

	if (!parcel)
		return NULL;
	units = bb_parcel_read_string16(parcel, &length);
	bb_parcel_take_error(parcel);
	return units ? (*env)->NewString(env, units, length) : NULL;
}

static void write_string8(JNIEnv *env, jobject self, jbyteArray bytes)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	auto_free char *text = parcel && bytes ? text_from_java(env, bytes) : NULL;

	if (!parcel || (bytes && !text))
		return;
	bb_parcel_write_string8(parcel, text, bytes ? (*env)->GetArrayLength(env, bytes) : 0);
	throw_parcel_error(env, parcel);
}

static jstring read_string8(JNIEnv *env, jobject self)
{
	struct bb_parcel *parcel = parcel_from_java(env, self);
	const char *text;
	size_t length;

	if (!parcel)
		return NULL;
	text = bb_parcel_read_string8(parcel, &length);
	bb_parcel_take_error(parcel);
	return text ? text_to_java(env, text, length) : NULL;
}

#define NUMBER_NATIVES(name, Type, letter) \
	NATIVE("write" #Type, "(" letter ")V", write_##name), \
		NATIVE("read" #Type, "()" letter, read_##name)

#define ARRAY_NATIVES(name, Type, letter) \
	NATIVE("write" #Type "Array", "([" letter ")V", write_##name##_array), \
		NATIVE("create" #Type "Array", "()[" letter, read_##name##_array)

bool parcel_values_register(JNIEnv *env, jclass parcel_class)
{
	static const JNINativeMethod methods[] = {
		NUMBER_NATIVES(int32, Int, "I"),
		NUMBER_NATIVES(int64, Long, "J"),
		NUMBER_NATIVES(float, Float, "F"),
		NUMBER_NATIVES(double, Double, "D"),
		ARRAY_NATIVES(bool, Boolean, "Z"),
		ARRAY_NATIVES(byte, Byte, "B"),
		ARRAY_NATIVES(char, Char, "C"),
		ARRAY_NATIVES(int32, Int, "I"),
		ARRAY_NATIVES(int64, Long, "J"),
		ARRAY_NATIVES(float, Float, "F"),
		ARRAY_NATIVES(double, Double, "D"),
		NATIVE("writeString", "(" J_STRING ")V", write_string16),
		NATIVE("readString", "()" J_STRING, read_string16),
		NATIVE("writeUtf8", "([B)V", write_string8),
		NATIVE("readString8", "()" J_STRING, read_string8),
	};

	return register_natives(env, parcel_class, methods);
}
