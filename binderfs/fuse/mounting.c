#include "binderfs/fuse/mounting.h"

#include <sys/epoll.h>
#include <sys/socket.h>

int mounting_read(pid_t tid, bool (*is_waiting)(void *caller), void *caller,
                  struct broker_answer *answer)
{
	const struct broker_query query = { .request = { .op = BROKER_READ_MOUNT, .tid = tid },
		                            .answer = answer };
	int r = ask_about_caller(&query, is_waiting, caller);

	return r == 0 || r == -EFAULT || r == -ENAMETOOLONG ? r : -ENODEV;
}

static int serve_new_mount(struct mounting *mounting)
{
	auto_with(message_clear) struct message answer = { 0 };
	struct error error;
	int r = channel_receive(mounting->answer.fd, &answer);

	if (r < 0)
		return -EIO;
	r = channel_error_in(&answer, &error);
	if (r < 0 || answer.fd_count == 0)
		return r;
	return session_start(&answer, &mounting->options, &error);
}

static void keeper_answered(struct watch *watch)
{
	struct mounting *mounting = container_of(watch, struct mounting, answer);
	int r = serve_new_mount(mounting);

	watch_stop(watch);
	close_at(&watch->fd);
	mounting->finish(mounting, r);
}

int mounting_start(struct mounting *mounting)
{
	auto_close int our_end = -1, their_end = -1;
	const struct broker_query query = { .request = { .op = BROKER_MOUNT, .tid = mounting->tid },
		                            .attached = &their_end };
	int ends[2], r;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
		return -ENOMEM;
	our_end = ends[0];
	their_end = ends[1];
	mounting->answer = (struct watch){ .fd = our_end, .ready = keeper_answered };
	r = ask_about_caller(&query, mounting->is_waiting, mounting)
	            ?: watch_start(&mounting->answer, EPOLLIN);
	if (r == 0)
		take_fd(&our_end);
	return r;
}
