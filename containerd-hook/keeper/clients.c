#include "containerd-hook/keeper/clients.h"

#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>

#include "containerd-hook/keeper/driver.h"
#include "containerd-hook/keeper/filesystem.h"
#include "containerd-hook/keeper/logfile.h"
#include "containerd-hook/keeper/managers.h"
#include "containerd-hook/keeper/members.h"
#include "util/log.h"

/* A client is not listened to between a request and its answer, so it cannot vanish meanwhile. */
struct client {
	struct watch watch;
	struct list link; /* in `waiting` for the instance, or else in `others` */
};

static struct watch socket_watch;
static struct list waiting = { &waiting, &waiting }, others = { &others, &others };

static void client_free(struct client *client)
{
	list_remove(&client->link);
	watch_close(&client->watch);
	free(client);
}

/* One that does not read its answers is dropped. */
static void answer(void *context, int code, struct message *reply, const struct error *error)
{
	struct client *client = context;
	int fd = client->watch.fd, r;

	if (code < 0)
		r = channel_send_error(fd, code, error);
	else if (reply)
		r = channel_send(fd, json_incref(reply->body), reply->fds, reply->fd_count);
	else
		r = channel_send(fd, json_object(), NULL, 0);
	if (r < 0 || watch_enable(&client->watch, true) < 0)
		client_free(client);
}

static void refuse(struct client *client, const char *why)
{
	struct error error;

	answer(client, error_set(&error, -EINVAL, "%s", why), NULL, &error);
}

static int pack_attachment(struct message *reply, struct error *error)
{
	int fd = filesystem_clone(error);

	if (fd < 0)
		return fd;
	reply->fds[reply->fd_count++] = fd;
	fd = open("/proc/self/ns/user", O_RDONLY | O_CLOEXEC);
	if (fd >= 0)
		reply->fds[reply->fd_count++] = fd;
	reply->body = json_pack("{sO sO}", "backend", json_object_get(instance.settings, "backend"),
	                        "devices", json_object_get(instance.settings, "devices"));
	return 0;
}

void clients_release_waiting(void)
{
	if (!instance.failure && !instance_is_ready())
		return;
	list_for_each(client, &waiting, struct client, link) {
		auto_with(message_clear) struct message reply = { 0 };
		struct error error = instance.why;
		int r = instance.failure ?: pack_attachment(&reply, &error);

		list_remove(&client->link);
		list_append(&others, &client->link);
		answer(client, r, &reply, &error);
	}
}

static void serve_attach(struct client *client, struct message *request UNUSED)
{
	list_remove(&client->link);
	list_append(&waiting, &client->link);
	clients_release_waiting();
}

/* With no member left we are about to end, and the client learns that from its connection. */
static void serve_reserve(struct client *client, struct message *request)
{
	struct error error;

	members_prune();
	if (members_exist() || !instance.founder)
		answer(client, members_reserve(request, &error), NULL, &error);
}

static void serve_leave(struct client *client, struct message *request)
{
	members_prune();
	members_leave(request);
	if (members_exist())
		answer(client, 0, NULL, NULL);
}

static void serve_join(struct client *client, struct message *request)
{
	struct error error;

	answer(client, members_join(request, &error), NULL, &error);
}

static void serve_trap(struct client *client, struct message *request)
{
	if (request->fd_count != 1)
		refuse(client, "trap needs a listener");
	else
		driver_trap(request->fds[0], answer, client);
}

static void serve_follow(struct client *client, struct message *request)
{
	if (request->fd_count != 1) {
		refuse(client, "follow needs a pipe");
		return;
	}
	logfile_follow(take_fd(&request->fds[0]));
	answer(client, 0, NULL, NULL);
}

static void serve_reload(struct client *client, struct message *request UNUSED)
{
	managers_reload(answer, client);
}

static void pass_on(struct client *client, struct message *request)
{
	const char *name = message_string(request, "helper");
	struct helper *helper = strcmp(name, binderfsd.name) ? managers_find(name) : &binderfsd;

	if (!helper) {
		refuse(client, "there is no such helper");
		return;
	}
	json_object_del(request->body, "helper");
	helper_call(helper, json_incref(request->body), request->fds, request->fd_count, answer,
	            client);
}

static const struct operation {
	const char *name;
	void (*serve)(struct client *client, struct message *request);
} operations[] = {
	{ "reserve", serve_reserve }, { "attach", serve_attach }, { "join", serve_join },
	{ "leave", serve_leave },     { "trap", serve_trap },     { "follow", serve_follow },
	{ "reload", serve_reload },   { "stat", pass_on },        { "metrics", pass_on },
	{ "trace", pass_on },
};

static void on_request(struct watch *watch)
{
	struct client *client = container_of(watch, struct client, watch);
	auto_with(message_clear) struct message request = { 0 };
	int r = channel_receive(watch->fd, &request);

	if (r == -EAGAIN)
		return;
	if (r < 0 || watch_enable(watch, false) < 0) {
		client_free(client);
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(operations); i++) {
		if (strcmp(message_string(&request, "op"), operations[i].name) == 0) {
			operations[i].serve(client, &request);
			return;
		}
	}
	refuse(client, "the instance's keeper does not know this request");
}

int accept_owner(int socket_fd)
{
	auto_close int fd = accept4(socket_fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct ucred peer;
	socklen_t size = sizeof(peer);

	if (fd < 0 || getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
		return last_error();
	if (peer.uid != geteuid()) {
		log_line("refused a connection from uid %u", peer.uid);
		return -EPERM;
	}
	return take_fd(&fd);
}

static void on_connection(struct watch *watch)
{
	auto_close int fd = accept_owner(watch->fd);
	struct client *client = fd < 0 ? NULL : malloc(sizeof(*client));

	if (!client)
		return;
	list_append(&others, &client->link);
	if (watch_open(&client->watch, take_fd(&fd), on_request) < 0)
		client_free(client);
	else
		on_request(&client->watch);
}

int clients_open(int socket_fd)
{
	int r = watch_open(&socket_watch, socket_fd, on_connection);

	if (r == 0)
		on_connection(&socket_watch);
	return r;
}
