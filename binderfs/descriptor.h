/*
 * Which client is behind a thread's descriptor. A trapped ioctl gives us only the number.
 *
 * What we have found out holds until the descriptor is closed, and closing any descriptor of one of
 * our files waits for us to see a flush.
 */
#pragma once

#include "binderfs/client.h"

int descriptors_init(void);

/* For a call that has just been trapped. NULL if we have to find out. */
struct client *descriptor_recall(pid_t tid, int fd);

/*
 * Blocks. Finds out, for a thread of the process `pid`. NULL if the call has to go on to the
 * kernel: because the file is not ours, or because /proc does not tell it from another, in which
 * case FUSE will.
 */
struct client *descriptor_identify(pid_t tid, pid_t pid, int fd, uint32_t ioctl);

/* An ioctl has arrived through FUSE. Returns whether descriptor_identify() sent it there. */
bool descriptor_learn(pid_t tid, uint32_t ioctl, struct client *client);

/* Gives back the memory that held only what we knew of clients that have gone. */
void descriptors_shrink(void);
