/*
 * Binder and BinderProxy, and who keeps whom alive.
 *
 * A BinderProxy holds a strong reference to its proxy, which its cleaner drops.
 *
 * A Binder has a native peer only while a parcel or another process refers to it. The peer pins the
 * Binder with a global reference, and the Binder points back weakly, so there is no cycle to hide
 * from the collector. A Binder that is sent again after its peer has gone gets a new one.
 */
#include <pthread.h>
#include <string.h>

#include "bridge.h"

#define J_RECIPIENT "Landroid/os/IBinder$DeathRecipient;"

/* Enough local references for any callback. */
#define CALLBACK_FRAME 8

struct peer {
	jobject binder;
	struct bb_weak *object;
};

/* Guards Binder.peer. Nothing that runs Java code or drops a reference happens under it. */
static pthread_mutex_t peers_lock = PTHREAD_MUTEX_INITIALIZER;

static jclass binder_class, proxy_class;
static jfieldID peer_field, vintf_field, proxy_field;
static jmethodID serve_method, proxy_for_method, announce_death_method;

/* Java catches all that it can, but running out of stack or memory still ends up here. */
static bool callback_failed(JNIEnv *env)
{
	if (!(*env)->ExceptionCheck(env))
		return false;
	(*env)->ExceptionDescribe(env);
	return true;
}

static int serve(struct bb_object *self, uint32_t code, struct bb_parcel *request,
                 struct bb_parcel *reply, uint32_t flags)
{
	struct peer *peer = bb_object_data(self);
	JNIEnv *env = current_env();
	bool handled;

	/* As on Android, onTransact() never sees these. */
	if (code == BB_CODE_PING || code == BB_CODE_DEBUG_PID)
		return BB_UNKNOWN_TRANSACTION;
	if (!env)
		return BB_UNKNOWN_ERROR;
	handled = (*env)->CallBooleanMethod(env, peer->binder, serve_method, (jint)code,
	                                    to_long(request), to_long(reply), (jint)flags);
	if (callback_failed(env))
		return BB_UNKNOWN_ERROR;
	return handled ? 0 : BB_UNKNOWN_TRANSACTION;
}

/* A reference can be dropped on the way out of a method that has thrown. */
static void release_peer(void *data)
{
	struct peer *peer = data;
	JNIEnv *env = current_env();
	jthrowable pending;

	if (!env)
		return;
	pending = (*env)->ExceptionOccurred(env);
	(*env)->ExceptionClear(env);

	pthread_mutex_lock(&peers_lock);
	if ((*env)->GetLongField(env, peer->binder, peer_field) == to_long(peer))
		(*env)->SetLongField(env, peer->binder, peer_field, 0);
	pthread_mutex_unlock(&peers_lock);
	(*env)->DeleteGlobalRef(env, peer->binder);
	bb_weak_free(peer->object);
	free(peer);

	if (pending)
		(*env)->Throw(env, pending);
}

static const struct bb_interface peer_interface = { .transact = serve, .release = release_peer };

static struct bb_object *make_peer(JNIEnv *env, jobject binder)
{
	auto_free struct peer *peer = malloc(sizeof(*peer));
	struct bb_object *object;

	if (!peer)
		return NULL;
	peer->binder = (*env)->NewGlobalRef(env, binder);
	if (!peer->binder)
		return NULL;
	object = bb_object_new(&peer_interface, peer);
	if (!object) {
		(*env)->DeleteGlobalRef(env, peer->binder);
		return NULL;
	}
	if ((*env)->GetBooleanField(env, binder, vintf_field))
		bb_object_set_stability(object, BB_STABILITY_VINTF);
	peer->object = bb_weak_new(object);
	(*env)->SetLongField(env, binder, peer_field, to_long(take_ptr(peer)));
	return object;
}

static struct bb_object *get_peer(JNIEnv *env, jobject binder)
{
	struct bb_object *object;
	struct peer *peer;

	pthread_mutex_lock(&peers_lock);
	peer = from_long((*env)->GetLongField(env, binder, peer_field));
	object = (peer ? bb_weak_promote(peer->object) : NULL) ?: make_peer(env, binder);
	pthread_mutex_unlock(&peers_lock);
	if (!object)
		throw_status(env, -ENOMEM);
	return object;
}

/* Valid while `proxy` is: a local reference keeps its cleaner from running. */
static struct bb_object *proxy_of(JNIEnv *env, jobject proxy)
{
	return from_long((*env)->GetLongField(env, proxy, proxy_field));
}

bool object_from_java(JNIEnv *env, jobject binder, struct bb_object **object)
{
	*object = NULL;
	if (!binder)
		return true;
	if ((*env)->IsInstanceOf(env, binder, proxy_class))
		*object = bb_object_ref(proxy_of(env, binder));
	else if ((*env)->IsInstanceOf(env, binder, binder_class))
		*object = get_peer(env, binder);
	else
		throw_new(env, "java/lang/IllegalArgumentException",
		          "only a Binder or a BinderProxy can be sent, and no other IBinder");
	return *object;
}

jobject object_to_java(JNIEnv *env, struct bb_object *object)
{
	jobject proxy;

	if (!object)
		return NULL;
	if (bb_object_interface(object) == &peer_interface)
		return (*env)->NewLocalRef(env, ((struct peer *)bb_object_data(object))->binder);
	proxy = (*env)->CallStaticObjectMethod(env, proxy_class, proxy_for_method, to_long(object));
	return (*env)->ExceptionCheck(env) ? NULL : proxy;
}

static void ref_object(JNIEnv *env UNUSED, jclass class UNUSED, jlong object)
{
	bb_object_ref(from_long(object));
}

static void unref_object(JNIEnv *env UNUSED, jclass class UNUSED, jlong object)
{
	bb_object_unref(from_long(object));
}

static jboolean transact(JNIEnv *env, jobject self, jint code, jobject data, jobject answer,
                         jint flags)
{
	struct bb_parcel *request = parcel_from_java(env, data), *reply = NULL;
	int r;

	if (request && answer)
		reply = parcel_from_java(env, answer);
	if (!request || (answer && !reply))
		return false;
	r = bb_transact(proxy_of(env, self), code, request, reply, flags);
	if (reply)
		bb_parcel_take_error(reply);
	if (r != BB_UNKNOWN_TRANSACTION)
		throw_remote_status(env, r);
	return r == 0;
}

static jboolean ping(JNIEnv *env, jobject self)
{
	return bb_object_ping(proxy_of(env, self)) == 0;
}

static jboolean is_alive(JNIEnv *env, jobject self)
{
	return bb_object_is_alive(proxy_of(env, self));
}

static jstring get_descriptor(JNIEnv *env, jobject self)
{
	const char *descriptor;
	int r = bb_object_descriptor(proxy_of(env, self), &descriptor);

	throw_remote_status(env, r);
	return r < 0 ? NULL : text_to_java(env, descriptor, strlen(descriptor));
}

static jobject get_extension(JNIEnv *env, jobject self)
{
	bb_auto_object struct bb_object *extension = NULL;
	int r = bb_object_extension(proxy_of(env, self), &extension);

	throw_remote_status(env, r);
	return r < 0 ? NULL : object_to_java(env, extension);
}

static void on_death(struct bb_object *object, void *recipient)
{
	JNIEnv *env = current_env();
	jobject proxy;

	if (!env)
		return;
	/* A pool thread never returns to Java, so nothing else would free its local references. */
	if ((*env)->PushLocalFrame(env, CALLBACK_FRAME) == JNI_OK) {
		proxy = object_to_java(env, object);
		if (proxy)
			(*env)->CallVoidMethod(env, proxy, announce_death_method, recipient);
		(*env)->PopLocalFrame(env, NULL);
	}
	callback_failed(env);
}

static void release_recipient(void *recipient)
{
	JNIEnv *env = current_env();

	if (env)
		(*env)->DeleteGlobalRef(env, recipient);
}

static jlong link_recipient(JNIEnv *env, jobject self, jobject recipient)
{
	jobject kept = (*env)->NewGlobalRef(env, recipient);
	int r = -ENOMEM;

	if (kept)
		r = bb_object_link_to_death(proxy_of(env, self), on_death, kept, release_recipient);
	if (r < 0)
		(*env)->DeleteGlobalRef(env, kept);
	throw_remote_status(env, r);
	return to_long(kept);
}

static jboolean unlink_recipient(JNIEnv *env, jobject self, jlong link)
{
	return bb_object_unlink_to_death(proxy_of(env, self), on_death, from_long(link)) == 0;
}

static bool look_up_binder(JNIEnv *env)
{
	return (binder_class = keep_class(env, "android/os/Binder")) &&
	       (peer_field = (*env)->GetFieldID(env, binder_class, "peer", "J")) &&
	       (vintf_field = (*env)->GetFieldID(env, binder_class, "vintf", "Z")) &&
	       (serve_method = (*env)->GetMethodID(env, binder_class, "serve", "(IJJI)Z"));
}

static bool look_up_proxy(JNIEnv *env)
{
	return (proxy_class = keep_class(env, "android/os/BinderProxy")) &&
	       (proxy_field = (*env)->GetFieldID(env, proxy_class, "object", "J")) &&
	       (proxy_for_method = (*env)->GetStaticMethodID(env, proxy_class, "of",
	                                                     "(J)Landroid/os/BinderProxy;")) &&
	       (announce_death_method = (*env)->GetMethodID(env, proxy_class, "announceDeath",
	                                                    "(" J_RECIPIENT ")V"));
}

bool objects_register(JNIEnv *env)
{
	static const JNINativeMethod statics[] = {
		NATIVE("refObject", "(J)V", ref_object),
		NATIVE("unrefObject", "(J)V", unref_object),
	};
	static const JNINativeMethod methods[] = {
		NATIVE("transact", "(I" J_PARCEL J_PARCEL "I)Z", transact),
		NATIVE("pingBinder", "()Z", ping),
		NATIVE("isBinderAlive", "()Z", is_alive),
		NATIVE("getInterfaceDescriptor", "()" J_STRING, get_descriptor),
		NATIVE("getExtension", "()" J_IBINDER, get_extension),
		NATIVE("link", "(" J_RECIPIENT ")J", link_recipient),
		NATIVE("unlink", "(J)Z", unlink_recipient),
	};

	return look_up_binder(env) && look_up_proxy(env) &&
	       register_natives(env, native_class, statics) &&
	       register_natives(env, proxy_class, methods);
}
