/*
 * binderbox-broker: holds the capabilities that binderfsd must not, and uses them only on the
 * processes that use its instance. Start with protocol.h and users.h.
 */
#include <linux/nsfs.h>
#include <malloc.h>
#include <poll.h>
#include <seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "binderfs/arguments.h"
#include "binderfs/broker/devices.h"
#include "binderfs/broker/mount-call.h"
#include "binderfs/broker/thread.h"
#include "binderfs/broker/users.h"
#include "binderfs/procfs.h"
#include "util/channel.h"
#include "util/confine.h"
#include "util/detached.h"
#include "util/log.h"
#include "util/packet.h"

#define BARE_ANSWER offsetof(struct broker_answer, file)

/*
 * CAP_SYS_PTRACE looks at threads of any uid, opens their memory and takes their descriptors.
 * CAP_DAC_OVERRIDE opens their files in /proc, and follows the paths of their programs.
 * CAP_SYS_NICE passes a caller's nice value on to the thread that serves it.
 */
static const cap_value_t capabilities[] = { CAP_SYS_PTRACE, CAP_DAC_OVERRIDE, CAP_SYS_NICE };

static const int syscalls[] = {
	SCMP_SYS(getdents64), SCMP_SYS(memfd_create), SCMP_SYS(openat2),     SCMP_SYS(pidfd_getfd),
	SCMP_SYS(pidfd_open), SCMP_SYS(readlinkat),   SCMP_SYS(setpriority), SCMP_SYS(statx),
};

static int keeper = -1;

/* Returns the answer's size. */
static size_t fill_answer(const struct broker_request *request, int attached,
                          struct broker_answer *answer, int *fd)
{
	auto_close int thread_dir = procfs_open(request->tid);
	size_t size = 0;
	int r;

	if (thread_dir < 0) {
		r = -ESRCH;
	} else if (request->op == BROKER_DESCRIBE) {
		r = thread_describe(thread_dir, &answer->description);
		size = sizeof(answer->description);
	} else if (request->op == BROKER_FIND_DEVICE) {
		r = devices_find(thread_dir, request->inode, request->number, &answer->file);
		size = sizeof(answer->file);
	} else if (request->op == BROKER_LIST_MAPPINGS) {
		r = devices_list_mappings(thread_dir, request->inode, answer->mappings);
		size = MAX(r, 0) * sizeof(answer->mappings[0]);
	} else if (request->op == BROKER_WORD_SIZE) {
		r = thread_word_size(thread_dir);
	} else if (request->op == BROKER_READ_MOUNT) {
		r = mount_call_read(thread_dir, &answer->mount);
		size = sizeof(answer->mount);
	} else if (request->op == BROKER_MOUNT) {
		r = mount_call_forward(thread_dir, keeper, attached);
	} else {
		r = user_serve(thread_dir, request, &answer->file.id, fd);
		size = sizeof(answer->file);
	}
	answer->result = r;
	return BARE_ANSWER + (r < 0 ? 0 : size);
}

static int serve_request(int line)
{
	auto_close int attached = -1, given = -1;
	struct broker_answer answer;
	struct broker_request request;
	size_t size;
	int r;

	if (packet_receive_one(line, &request, sizeof(request), &attached) != sizeof(request))
		return -EBADMSG;
	memset(&answer, 0, sizeof(answer));
	size = fill_answer(&request, attached, &answer, &given);
	r = packet_send(line, &answer, size, &given, answer.result >= 0 && given >= 0);
	if (request.op != BROKER_TAKE_FD)
		return r;
	/* A close can take any time, which must count against this request and not the next. */
	close_at(&given);
	return packet_send(line, &answer, BARE_ANSWER, NULL, 0) ?: r;
}

static void serve_line(void *argument)
{
	auto_close int line = (intptr_t)argument;

	while (serve_request(line) == 0)
		continue;
}

static int admit_line(int door)
{
	auto_close int line = -1;
	pthread_t thread;
	char byte;
	ssize_t r = packet_receive_one(door, &byte, 1, &line);

	if (line < 0)
		return r;
	if (detached_start(&thread, serve_line, (void *)(intptr_t)line) == 0)
		take_fd(&line);
	return 0;
}

/* Returns the door. */
static int set_up(const struct arguments *arguments, struct error *error)
{
	const struct confinement confinement = {
		.capabilities = capabilities,
		.capability_count = ARRAY_SIZE(capabilities),
		.syscalls = syscalls,
		.syscall_count = ARRAY_SIZE(syscalls),
		.ioctl_types = { NSIO },
		.id = arguments->id,
		.opens_memory = true,
	};
	auto_with(message_clear) struct message start = { 0 };
	struct rlimit files = { 0 };
	int r = channel_receive(arguments->control_fd, &start);

	if (r < 0 || start.fd_count != 2)
		return error_set(error, -EPROTO, "the first request must be a complete `start`");
	keeper = arguments->request_fd;
	devices_init(take_fd(&start.fds[1]));
	threads_init();
	mallopt(M_ARENA_MAX, 1);
	getrlimit(RLIMIT_NOFILE, &files);
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
	return confine(&confinement, error) ?: take_fd(&start.fds[0]);
}

int main(int argc, char **argv)
{
	const struct arguments arguments =
		arguments_parse(argc, argv, "Holds the privileges of one instance's binderfsd");
	struct pollfd sockets[2];
	struct error error;
	int door = set_up(&arguments, &error);

	if (door < 0) {
		log_line("%s", error.text);
		return EXIT_FAILURE;
	}
	channel_send(arguments.control_fd, json_object(), NULL, 0);

	/* Only the keeper ends us, so that it never takes binderfsd's end for ours. */
	sockets[0] = (struct pollfd){ .fd = arguments.control_fd };
	sockets[1] = (struct pollfd){ .fd = door, .events = POLLIN };
	while (TEMP_FAILURE_RETRY(poll(sockets, 2, -1)) > 0 && !sockets[0].revents)
		if (admit_line(door) == -EPIPE)
			sockets[1].fd = -1;
	return EXIT_SUCCESS;
}
