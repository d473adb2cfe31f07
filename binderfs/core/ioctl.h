/* The ioctls of a binder device. */
#pragma once

struct request;

/* Blocks. Fetches the argument if the ioctl has one, and fails as Linux does for a bad pointer. */
int ioctl_load_argument(struct request *request);

/* Blocks. Returns the ioctl's result, with the argument written back; or REQUEST_WAITS. */
int ioctl_run(struct request *request);
