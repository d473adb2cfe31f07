/* Echo servers and their clients, over raw binder ioctls and over a Unix socket. */
#pragma once

#include <sys/types.h>

#include "tests/conformance/raw/client.h"

#define ECHO_MAX_SERVERS 64
#define ECHO_BURST 200
#define ECHO_MAX_SIZE (256 * 1024)

/* Starts handle 0, through which clients find servers by their number. */
pid_t echo_start_directory(void);
pid_t echo_start_server(uint32_t number);

struct echo_client {
	struct raw_thread thread;
	uint32_t handle;
	size_t size; /* of what it sends and gets back */
	uint32_t oneway_sent;
};

/* Opens the device. `number` is a server that has been started. */
void echo_connect(struct echo_client *client, uint32_t number);

/* Acquires 100 more handles for good. */
void echo_hoard_handles(struct echo_client *client);

/* These take a struct echo_client. */
void echo_call(void *subject);
void echo_call_with_descriptor(void *subject);
void echo_send_burst(void *subject); /* of oneway calls, and waits until all have arrived */

struct socket_echo {
	int fd;
	pid_t server;
	size_t size;
};

void socket_echo_start(struct socket_echo *echo, size_t size);
void socket_echo_call(void *subject);
