/* Loading, threads and text. */
#include "bridge.h"

#include <pthread.h>

#define JNI_LEVEL JNI_VERSION_1_8

jclass native_class;

static JavaVM *jvm;
static jmethodID decode_method;

JNIEnv *current_env(void)
{
	void *env;

	return (*jvm)->GetEnv(jvm, &env, JNI_LEVEL) == JNI_OK ? env : NULL;
}

/* As a daemon, because the pool never stops and must not keep the JVM from exiting. */
void attach_thread(void *unused UNUSED)
{
	char name[16] = "binder";
	JavaVMAttachArgs arguments = { .version = JNI_LEVEL, .name = name };
	void *env;

	pthread_getname_np(pthread_self(), name, sizeof(name));
	(*jvm)->AttachCurrentThreadAsDaemon(jvm, &env, &arguments);
}

jclass keep_class(JNIEnv *env, const char *name)
{
	jclass class = (*env)->FindClass(env, name);

	return class ? (*env)->NewGlobalRef(env, class) : NULL;
}

char *text_from_java(JNIEnv *env, jbyteArray bytes)
{
	jsize length = (*env)->GetArrayLength(env, bytes);
	char *text = malloc((size_t)length + 1);

	if (!text) {
		throw_status(env, -ENOMEM);
		return NULL;
	}
	(*env)->GetByteArrayRegion(env, bytes, 0, length, (jbyte *)text);
	text[length] = '\0';
	return text;
}

jbyteArray bytes_to_java(JNIEnv *env, const void *bytes, size_t size)
{
	jbyteArray array = (*env)->NewByteArray(env, size);

	if (array)
		(*env)->SetByteArrayRegion(env, array, 0, size, bytes);
	return array;
}

jstring text_to_java(JNIEnv *env, const char *text, size_t length)
{
	jbyteArray bytes = bytes_to_java(env, text, length);
	jstring string;

	if (!bytes)
		return NULL;
	string = (*env)->CallStaticObjectMethod(env, native_class, decode_method, bytes);
	(*env)->DeleteLocalRef(env, bytes);
	return (*env)->ExceptionCheck(env) ? NULL : string;
}

JNIEXPORT jint JNI_OnLoad(JavaVM *vm, void *reserved UNUSED)
{
	JNIEnv *env;

	jvm = vm;
	env = current_env();
	native_class = env ? keep_class(env, "android/os/Native") : NULL;
	if (!native_class)
		return JNI_ERR;
	decode_method = (*env)->GetStaticMethodID(env, native_class, "decode", "([B)" J_STRING);
	if (!decode_method || !device_register(env) || !files_register(env) ||
	    !objects_register(env) || !parcel_register(env))
		return JNI_ERR;
	return JNI_LEVEL;
}
