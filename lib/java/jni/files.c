/* What ParcelFileDescriptor needs and Java does not offer. */
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "bridge.h"

#define IO_EXCEPTION "java/io/IOException"

/* ParcelFileDescriptor's MODE_ bits. */
enum {
	MODE_WORLD_READABLE = 0x00000001,
	MODE_WORLD_WRITEABLE = 0x00000002,
	MODE_APPEND = 0x02000000,
	MODE_TRUNCATE = 0x04000000,
	MODE_CREATE = 0x08000000,
	MODE_READ = 0x10000000,
	MODE_WRITE = 0x20000000,
};

static jclass descriptor_class;
static jmethodID descriptor_constructor;
static jfieldID number_field;

int fd_from_java(JNIEnv *env, jobject descriptor)
{
	return (*env)->GetIntField(env, descriptor, number_field);
}

static jint get_number(JNIEnv *env, jclass class UNUSED, jobject descriptor)
{
	return fd_from_java(env, descriptor);
}

static void set_number(JNIEnv *env, jclass class UNUSED, jobject descriptor, jint fd)
{
	(*env)->SetIntField(env, descriptor, number_field, fd);
}

jobject fd_copy_to_java(JNIEnv *env, int fd)
{
	jobject descriptor = (*env)->NewObject(env, descriptor_class, descriptor_constructor);
	int copy;

	if (!descriptor)
		return NULL;
	copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (copy < 0) {
		throw_status(env, last_error());
		return NULL;
	}
	set_number(env, NULL, descriptor, copy);
	return descriptor;
}

static jint duplicate(JNIEnv *env, jclass class UNUSED, jint fd)
{
	int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);

	if (copy < 0)
		throw_new(env, IO_EXCEPTION, "cannot duplicate descriptor %d: %s", fd,
		          strerror(errno));
	return copy;
}

static jint open_file(JNIEnv *env, jclass class UNUSED, jbyteArray name, jint mode)
{
	auto_free char *path = text_from_java(env, name);
	int flags = !(mode & MODE_WRITE) ? O_RDONLY : mode & MODE_READ ? O_RDWR : O_WRONLY;
	mode_t permissions = S_IRWXU | S_IRWXG;
	int fd;

	if (!path)
		return -1;
	flags |= (mode & MODE_CREATE ? O_CREAT : 0) | (mode & MODE_TRUNCATE ? O_TRUNC : 0) |
	         (mode & MODE_APPEND ? O_APPEND : 0);
	permissions |= (mode & MODE_WORLD_READABLE ? S_IROTH : 0) |
	               (mode & MODE_WORLD_WRITEABLE ? S_IWOTH : 0);
	fd = TEMP_FAILURE_RETRY(open(path, flags | O_CLOEXEC, permissions));
	if (fd < 0)
		throw_new(env, "java/io/FileNotFoundException", "cannot open %s: %s", path,
		          strerror(errno));
	return fd;
}

static jintArray open_pair(JNIEnv *env, jclass class UNUSED, jboolean sockets)
{
	jintArray pair = (*env)->NewIntArray(env, 2);
	int fds[2], r;

	if (!pair)
		return NULL;
	r = sockets ? socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds)
	            : pipe2(fds, O_CLOEXEC);
	if (r < 0) {
		throw_new(env, IO_EXCEPTION, "cannot make a %s: %s",
		          sockets ? "socket pair" : "pipe", strerror(errno));
		return NULL;
	}
	(*env)->SetIntArrayRegion(env, pair, 0, 2, fds);
	return pair;
}

static jlong file_size(JNIEnv *env, jclass class UNUSED, jobject descriptor)
{
	struct stat status;

	if (fstat(fd_from_java(env, descriptor), &status) < 0 || !S_ISREG(status.st_mode))
		return -1;
	return status.st_size;
}

bool files_register(JNIEnv *env)
{
	static const JNINativeMethod methods[] = {
		NATIVE("getNumber", "(" J_FILE_DESCRIPTOR ")I", get_number),
		NATIVE("setNumber", "(" J_FILE_DESCRIPTOR "I)V", set_number),
		NATIVE("duplicate", "(I)I", duplicate),
		NATIVE("openFile", "([BI)I", open_file),
		NATIVE("openPair", "(Z)[I", open_pair),
		NATIVE("fileSize", "(" J_FILE_DESCRIPTOR ")J", file_size),
	};

	return (descriptor_class = keep_class(env, "java/io/FileDescriptor")) &&
	       (descriptor_constructor =
	                (*env)->GetMethodID(env, descriptor_class, "<init>", "()V")) &&
	       (number_field = (*env)->GetFieldID(env, descriptor_class, "fd", "I")) &&
	       register_natives(env, native_class, methods);
}
