/* The connection to the device, the caller's identity, and the service manager. */
#include <string.h>

#include "bridge.h"

struct bb_process *device;

static char *device_path;
static int device_error;
static jclass string_class;

static int start_device(const char *path)
{
	struct bb_process *process;
	int r = bb_process_open(path, &process);

	if (r < 0)
		return r;
	r = bb_pool_set_hooks(process, attach_thread, NULL, NULL) ?: bb_pool_start(process);
	if (r < 0) {
		bb_process_close(process);
		return r;
	}
	/*
	 * Parcels need the dialect from the start. Without a manager, the next lookup asks again.
	 */
	bb_service_connect(process);
	device = process;
	return 0;
}

/* Runs once. Parcels and local objects need no device, so a failure is thrown only later. */
static void open_device(JNIEnv *env, jclass class UNUSED, jbyteArray path)
{
	device_path = text_from_java(env, path);
	if (device_path)
		device_error = start_device(device_path);
}

static bool need_device(JNIEnv *env)
{
	if (!device)
		throw_new(
			env, "java/lang/IllegalStateException",
			"cannot open %s: %s (start the JVM with `binderbox run --`, or name the device with -Dbinderbox.device=PATH)",
			device_path, bb_strerror(device_error));
	return device;
}

static void join_pool(JNIEnv *env, jclass class UNUSED)
{
	/* Nothing stops the pool, so this returns only with a failure. */
	if (need_device(env))
		throw_new(env, "java/lang/IllegalStateException", "cannot serve calls on %s: %s",
		          device_path, bb_strerror(bb_pool_join(device)));
}

static void flush(JNIEnv *env, jclass class UNUSED)
{
	if (device)
		throw_status(env, bb_process_flush(device));
}

static jint calling_pid(JNIEnv *env UNUSED, jclass class UNUSED)
{
	return bb_calling_pid();
}

static jint calling_uid(JNIEnv *env UNUSED, jclass class UNUSED)
{
	return bb_calling_uid();
}

static jboolean calling_is_remote(JNIEnv *env UNUSED, jclass class UNUSED)
{
	return bb_calling_is_remote();
}

static jlong calling_clear(JNIEnv *env UNUSED, jclass class UNUSED)
{
	return bb_calling_clear();
}

static void calling_restore(JNIEnv *env UNUSED, jclass class UNUSED, jlong token)
{
	bb_calling_restore(token);
}

/* Returns whether the manager did what it was asked. */
static bool check_answer(JNIEnv *env, int status)
{
	if (bb_is_exception(status))
		throw_exception(env, status, bb_service_refusal(), 0);
	else
		throw_status(env, status);
	return status == 0;
}

static char *service_name(JNIEnv *env, jbyteArray name)
{
	return need_device(env) ? text_from_java(env, name) : NULL;
}

static void add_service(JNIEnv *env, jclass class UNUSED, jbyteArray name, jobject service,
                        jboolean allow_isolated, jint priority)
{
	bb_auto_object struct bb_object *object = NULL;
	auto_free char *text = service_name(env, name);
	unsigned flags = priority | (allow_isolated ? BB_ALLOW_ISOLATED : 0);

	if (text && object_from_java(env, service, &object))
		check_answer(env, bb_service_add(device, text, object, flags));
}

static jobject found(JNIEnv *env, int status, struct bb_object *object)
{
	if (status == BB_NAME_NOT_FOUND || !check_answer(env, status))
		return NULL;
	return object_to_java(env, object);
}

static jobject check_service(JNIEnv *env, jclass class UNUSED, jbyteArray name)
{
	bb_auto_object struct bb_object *object = NULL;
	auto_free char *text = service_name(env, name);
	int r;

	if (!text)
		return NULL;
	r = bb_service_check(device, text, &object);
	return found(env, r, object);
}

static jobject wait_for_service(JNIEnv *env, jclass class UNUSED, jbyteArray name, jint timeout_ms)
{
	bb_auto_object struct bb_object *object = NULL;
	auto_free char *text = service_name(env, name);
	int r;

	if (!text)
		return NULL;
	r = bb_service_wait(device, text, timeout_ms, &object);
	return found(env, r, object);
}

static jobjectArray names_to_java(JNIEnv *env, char *const *names)
{
	jobjectArray array;
	jsize count = 0;

	while (names[count])
		count++;
	array = (*env)->NewObjectArray(env, count, string_class, NULL);
	for (jsize i = 0; array && i < count; i++) {
		jstring name = text_to_java(env, names[i], strlen(names[i]));

		if (!name)
			return NULL;
		(*env)->SetObjectArrayElement(env, array, i, name);
		(*env)->DeleteLocalRef(env, name);
	}
	return array;
}

static jobjectArray list_services(JNIEnv *env, jclass class UNUSED)
{
	auto_free char **names = NULL;

	if (!need_device(env) ||
	    !check_answer(env, bb_service_list(device, BB_PRIORITY_ALL, &names)))
		return NULL;
	return names_to_java(env, names);
}

static jboolean is_declared(JNIEnv *env, jclass class UNUSED, jbyteArray name)
{
	auto_free char *text = service_name(env, name);
	bool declared = false;

	if (text)
		check_answer(env, bb_service_is_declared(device, text, &declared));
	return declared;
}

static jobjectArray declared_instances(JNIEnv *env, jclass class UNUSED, jbyteArray interface)
{
	auto_free char *text = service_name(env, interface);
	auto_free char **names = NULL;

	if (!text || !check_answer(env, bb_service_declared_instances(device, text, &names)))
		return NULL;
	return names_to_java(env, names);
}

bool device_register(JNIEnv *env)
{
	static const JNINativeMethod methods[] = {
		NATIVE("openDevice", "([B)V", open_device),
		NATIVE("joinPool", "()V", join_pool),
		NATIVE("flush", "()V", flush),
		NATIVE("callingPid", "()I", calling_pid),
		NATIVE("callingUid", "()I", calling_uid),
		NATIVE("callingIsRemote", "()Z", calling_is_remote),
		NATIVE("callingClear", "()J", calling_clear),
		NATIVE("callingRestore", "(J)V", calling_restore),
		NATIVE("addService", "([B" J_IBINDER "ZI)V", add_service),
		NATIVE("checkService", "([B)" J_IBINDER, check_service),
		NATIVE("waitForService", "([BI)" J_IBINDER, wait_for_service),
		NATIVE("listServices", "()[" J_STRING, list_services),
		NATIVE("isDeclared", "([B)Z", is_declared),
		NATIVE("declaredInstances", "([B)[" J_STRING, declared_instances),
	};

	string_class = keep_class(env, "java/lang/String");
	return string_class && register_natives(env, native_class, methods);
}
