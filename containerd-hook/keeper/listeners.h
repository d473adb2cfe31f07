/* The socket to which OCI runtimes hand the seccomp listener of a container, or of an exec. */
#pragma once

/* Takes the listening socket. */
int listeners_open(int socket_fd);
