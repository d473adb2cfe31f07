/* The read half of BINDER_WRITE_READ: waiting for work, and turning it into BR_ commands. */
#pragma once

struct request;
struct thread;

/* Blocks. Returns the ioctl's result, with everything written back; or REQUEST_WAITS. */
int read_work(struct request *request);

void read_stop_waiting(struct thread *thread);
