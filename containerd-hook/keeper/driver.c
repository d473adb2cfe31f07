#include "containerd-hook/keeper/driver.h"

#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "containerd-hook/keeper/fuse-mount.h"
#include "containerd-hook/system/idmap.h"
#include "containerd-hook/system/probe.h"
#include "util/log.h"

#define DEFAULT_KERNEL_DEVICES 256

static void on_request(struct helper *helper, struct message *request)
{
	struct driver *driver = container_of(helper, struct driver, broker);

	if (strcmp(message_string(request, "op"), "mount") == 0)
		mounter_serve(&driver->mounter, request);
}

/* A thread that waits for its own file system survives SIGKILL, and keeps all callers waiting. */
static void on_hangup(struct helper *helper UNUSED)
{
	fuse_mount_abort_all();
}

/* The state of every client went with it, so a new one would be of no use to them. */
static void on_end(struct helper *helper, const struct error *how)
{
	instance_fail(helper->instance, -EIO, how);
	helper->instance->changed(helper->instance);
}

/* Without it no new client could be served, and callers should not be left to wait. */
static void on_broker_end(struct helper *helper, const struct error *how)
{
	on_end(helper, how);
	helper_kill(&container_of(helper, struct driver, broker)->binderfsd);
}

void driver_init(struct driver *driver, const struct members *members)
{
	struct instance *instance = members->instance;

	*driver = (struct driver){
		.instance = instance,
		.filesystem.mount_fd = -1,
		.binderfsd = { .instance = instance,
		               .name = "binderfsd",
		               .program = "binderfsd",
		               .on_hangup = on_hangup,
		               .on_end = on_end },
		.broker = { .instance = instance,
		            .name = "broker",
		            .program = "binderbox-broker",
		            .on_request = on_request,
		            .on_end = on_broker_end },
		.mounter = { .instance = instance, .members = members, .own = &driver->filesystem },
	};
}

static void on_configured(void *context, int code, struct message *reply UNUSED,
                          const struct error *error)
{
	struct driver *driver = context;

	if (code < 0)
		instance_fail(driver->instance, code, error);
}

static void on_serving(void *context, int code, struct message *reply UNUSED,
                       const struct error *error)
{
	struct driver *driver = context;

	if (code < 0) {
		instance_fail(driver->instance, code, error);
		return;
	}
	driver->ready = true;
	driver->instance->changed(driver->instance);
}

/* Each quota goes to the process that enforces it, which knows its name or refuses it. */
static json_t *driver_quotas(const struct instance *instance)
{
	json_t *quotas = json_copy(json_object_get(instance->settings, "quotas"));

	json_object_del(quotas, MOUNTER_QUOTA);
	json_object_del(quotas, "names");
	json_object_del(quotas, "watchers");
	return quotas;
}

static int start_broker(struct driver *driver, struct error *error)
{
	auto_close int brokers_end = -1, drivers_end = -1;
	int ends[2], r = helper_start(&driver->broker, NULL, error);

	if (r < 0)
		return r;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
		return error_errno(error, "cannot connect binderfsd to its broker");
	brokers_end = ends[0];
	drivers_end = ends[1];
	helper_call(&driver->broker, json_pack("{ss}", "op", "start"),
	            (int[]){ brokers_end, fuse_mount_set() }, 2, on_configured, driver);
	helper_call(&driver->binderfsd, json_pack("{ss}", "op", "broker"), &drivers_end, 1,
	            on_configured, driver);
	return 0;
}

/*
 * Under a long load glibc's cache of freed blocks grows to 230 KiB in each thread, and pins pages
 * all over the heap. binderfsd allocates under one lock, so it has no use for that.
 */
static void turn_off_malloc_caches(void)
{
	const char *others = getenv("GLIBC_TUNABLES");
	char *all;

	if (asprintf(&all, "GLIBC_TUNABLES=glibc.malloc.tcache_count=0%s%s", others ? ":" : "",
	             others ?: "") >= 0)
		putenv(all);
}

static int start_binderfsd(struct driver *driver, json_t *devices, uid_t uid, gid_t gid,
                           struct error *error)
{
	auto_with(fuse_mount_clear) struct fuse_mount mount = FUSE_MOUNT_CLOSED;
	int r = helper_start(&driver->binderfsd, turn_off_malloc_caches, error);

	if (r == 0)
		r = fuse_mount_new(&mount, error) ?: start_broker(driver, error);
	if (r < 0)
		return r;
	driver->filesystem = (struct filesystem){ take_fd(&mount.mount_fd), mount.dev };
	helper_call(
		&driver->binderfsd,
		json_pack("{ss so}", "op", "configure", "quotas", driver_quotas(driver->instance)),
		NULL, 0, on_configured, driver);
	helper_call(&driver->binderfsd,
	            json_pack("{ss sI sI sI sO}", "op", "serve", "dev", (json_int_t)mount.dev,
	                      "uid", (json_int_t)uid, "gid", (json_int_t)gid, "devices", devices),
	            &mount.fuse_fd, 1, on_serving, driver);
	return 0;
}

int driver_start(struct driver *driver, struct error *error)
{
	const struct instance *instance = driver->instance;
	json_t *devices = json_object_get(instance->settings, "devices");
	uid_t uid = idmap_root(json_object_get(instance->founder, "uid_map"));
	gid_t gid = idmap_root(json_object_get(instance->founder, "gid_map"));
	int r;

	if (instance->user_backend)
		return start_binderfsd(driver, devices, uid, gid, error);
	if (host_binderfs_obstacle())
		log_line("warning: %s", host_binderfs_obstacle());
	r = filesystem_mount_kernel(&driver->filesystem, devices,
	                            instance_quota(instance, "devices", DEFAULT_KERNEL_DEVICES),
	                            uid, gid, error);
	driver->ready = r == 0;
	return r;
}

void driver_trap(struct driver *driver, int listener_fd, answer_fn *answered, void *context)
{
	helper_call(&driver->binderfsd, json_pack("{ss}", "op", "trap"), &listener_fd, 1, answered,
	            context);
}

void driver_stop(struct driver *driver)
{
	mounter_stop(&driver->mounter);
	helper_stop(&driver->binderfsd);
	helper_stop(&driver->broker);
	close_at(&driver->filesystem.mount_fd);
}
