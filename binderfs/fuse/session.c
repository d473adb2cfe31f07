#include "binderfs/fuse/session.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>

#include "binderfs/daemon.h"
#include "binderfs/fuse/handle.h"
#include "binderfs/fuse/inode.h"
#include "binderfs/fuse/ioctl.h"
#include "binderfs/fuse/links.h"
#include "binderfs/fuse/names.h"
#include "util/text.h"

/* The number of minor numbers that Linux has for binderfs. */
#define MAX_DEVICES (1u << 20)

static const char *const usual_devices[] = { "binder", "hwbinder", "vndbinder" };

int session_parse_options(struct session_options *options, char *text)
{
	*options = (struct session_options){ .max_devices = MAX_DEVICES, .first_mode = 0600 };

	for (char *option; (option = strsep(&text, ","));) {
		const char *number = text_after(option, "max=");
		char *end;

		if (number) {
			unsigned long max = strtoul(number, &end, 0);

			if (end == number || *end || max > MAX_DEVICES)
				return -EINVAL;
			options->max_devices = max;
		} else if (strcmp(option, "stats=global") == 0) {
			options->logs = true;
		} else if (*option && strcmp(option, "rw") != 0) {
			return -EINVAL;
		}
	}
	return options->max_devices < ARRAY_SIZE(usual_devices) ? -ENOSPC : 0;
}

static void negotiate(void *filesystem UNUSED, struct fuse_conn_info *connection)
{
	/* One page at a time, and asked for in the way that leaves the reader killable. */
	connection->want = connection->capable & FUSE_CAP_ASYNC_READ;
	connection->max_readahead = getpagesize();
}

static const struct fuse_lowlevel_ops operations = {
	.init = negotiate,
	.lookup = names_lookup,
	.forget = names_forget,
	.getattr = names_getattr,
	.setattr = names_setattr,
	.readlink = links_readlink,
	.readdir = names_readdir,
	.unlink = names_unlink,
	.rename = names_rename,
	.create = names_refuse_create,
	.mknod = names_refuse_mknod,
	.mkdir = names_refuse_mkdir,
	.rmdir = names_refuse_rmdir,
	.symlink = names_refuse_symlink,
	.link = names_refuse_link,
	.open = handle_open,
	.read = handle_read,
	.write = handle_refuse_write,
	.poll = handle_poll,
	.flush = handle_flush,
	.release = handle_release,
	.ioctl = fuse_ioctl_serve,
};

/* The kernel sends no releases or forgets for a connection that has ended. */
static void session_stop(struct filesystem *filesystem)
{
	list_remove(&filesystem->link);
	handle_close_all(filesystem);
	inode_forget_all(filesystem);
	if (filesystem->root)
		entry_remove(filesystem, filesystem->root);
	filesystem_unref(filesystem);
}

static void serve_request(struct watch *watch)
{
	static struct fuse_buf buffer; /* the first session sizes it for the largest request */
	struct filesystem *filesystem = container_of(watch, struct filesystem, watch);
	int r = fuse_session_receive_buf(filesystem->session, &buffer);

	if (r > 0) {
		fuse_session_process_buf(filesystem->session, &buffer);
	} else if (r != -EAGAIN && r != -EINTR) {
		watch_stop(watch);
		session_stop(filesystem);
	}
}

static int connect_session(struct filesystem *filesystem, int *fd)
{
	struct fuse_args arguments = FUSE_ARGS_INIT(1, (char *[]){ program_invocation_name });
	char path[32];

	filesystem->session =
		fuse_session_new(&arguments, &operations, sizeof(operations), filesystem);
	fuse_opt_free_args(&arguments);
	if (!filesystem->session)
		return -ENOMEM;

	/* To libfuse this name means a connection that is mounted already. */
	snprintf(path, sizeof(path), "/dev/fd/%d", *fd);
	if (fcntl(*fd, F_SETFL, O_NONBLOCK) < 0 ||
	    fuse_session_mount(filesystem->session, path) < 0)
		return -EBADF;
	filesystem->watch = (struct watch){ .fd = take_fd(fd), .ready = serve_request };
	return watch_start(&filesystem->watch, EPOLLIN);
}

/* The quota on mounts bounds these, and a tenant's quota must not leave a mount half made. */
static int add_device(struct filesystem *filesystem, const char *name, struct entry **device)
{
	struct account *payer = account_get(&the_driver.ledger, HELPER_ACCOUNT, getpid());
	int r = payer ? entry_add_device(filesystem, name, payer, device) : -ENOMEM;

	account_unref(payer);
	return r;
}

static int add_devices(struct filesystem *filesystem, json_t *names, mode_t mode,
                       struct error *error)
{
	size_t count = names ? json_array_size(names) : ARRAY_SIZE(usual_devices);

	for (size_t i = 0; i < count; i++) {
		const char *name = names ? json_string_value(json_array_get(names, i)) ?: ""
		                         : usual_devices[i];
		struct entry *device;
		int r = add_device(filesystem, name, &device);

		if (r < 0)
			return error_sys(error, r, "cannot make the device \"%s\"", name);
		device->mode = S_IFREG | mode;
	}
	return 0;
}

static int set_up(struct filesystem *filesystem, struct message *message,
                  const struct session_options *options, struct error *error)
{
	json_int_t device, uid, gid;
	json_t *names = NULL;
	int r;

	if (message->fd_count != 1 || json_unpack(message->body, "{sI sI sI s?o}", "dev", &device,
	                                          "uid", &uid, "gid", &gid, "devices", &names) < 0)
		return error_set(error, -EINVAL, "a mount needs dev, uid, gid and /dev/fuse");
	filesystem->device = device;
	filesystem->uid = uid;
	filesystem->gid = gid;

	r = entry_add_fixed(filesystem, options->logs);
	if (r == 0)
		r = inode_add_root(filesystem);
	if (r < 0)
		return error_sys(error, r, "cannot make the file system");
	r = add_devices(filesystem, names, options->first_mode, error);
	if (r < 0)
		return r;
	r = connect_session(filesystem, &message->fds[0]);
	return r < 0 ? error_sys(error, r, "cannot serve the FUSE connection") : 0;
}

int session_start(struct message *message, const struct session_options *options,
                  struct error *error)
{
	struct filesystem *filesystem = filesystem_new(options->max_devices);
	int r;

	if (!filesystem)
		return error_sys(error, -ENOMEM, "cannot make the file system");

	r = set_up(filesystem, message, options, error);
	if (r < 0)
		session_stop(filesystem);
	return r;
}
