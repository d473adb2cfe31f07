#include "binderfs/descriptor.h"

#include <fcntl.h>
#include <sys/mman.h>

#include "binderfs/ask.h"

struct descriptor {
	pid_t tid;
	int fd;
	uint64_t flush_count; /* when we began to find out */
};

struct known {
	struct descriptor descriptor;
	struct client_key client;
};

#define KNOWN_SLOTS 2048
#define KNOWN_BYTES (KNOWN_SLOTS * sizeof(struct known))

/* A mapping of its own, of which only the pages that we have written cost memory. */
static struct known *known;

/* Calls that are on their way to FUSE. */
static struct question {
	struct descriptor descriptor;
	uint32_t ioctl;
} questions[509];

static struct known *table_new(void)
{
	void *table =
		mmap(NULL, KNOWN_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return table == MAP_FAILED ? NULL : table;
}

int descriptors_init(void)
{
	known = table_new();
	return known ? 0 : last_error();
}

void descriptors_shrink(void)
{
	struct known *fresh = table_new();

	if (!fresh)
		return;
	for (size_t i = 0; i < KNOWN_SLOTS; i++)
		if (known[i].descriptor.tid != 0 && client_find(known[i].client))
			fresh[i] = known[i];
	munmap(known, KNOWN_BYTES);
	known = fresh;
}

static struct known *slot_for(pid_t tid, int fd)
{
	return &known[((unsigned)tid + (unsigned)fd * 509) % KNOWN_SLOTS];
}

static struct known *find_known(pid_t tid, int fd)
{
	struct known *slot = slot_for(tid, fd);

	return slot->descriptor.tid == tid && slot->descriptor.fd == fd ? slot : NULL;
}

static void remember(struct descriptor descriptor, const struct client *client)
{
	*slot_for(descriptor.tid, descriptor.fd) =
		(struct known){ .descriptor = descriptor, .client = client->key };
}

static struct question *question_for(pid_t tid)
{
	return &questions[(unsigned)tid % ARRAY_SIZE(questions)];
}

/* Returns whether the thread had one open. */
static bool close_question(pid_t tid)
{
	struct question *question = question_for(tid);

	if (question->descriptor.tid != tid)
		return false;
	question->descriptor.tid = 0;
	return true;
}

struct client *descriptor_recall(pid_t tid, int fd)
{
	const struct known *slot = find_known(tid, fd);
	struct client *client = slot ? client_find(slot->client) : NULL;

	close_question(tid); /* a signal has ended that call */
	return client && client->flushed_at <= slot->descriptor.flush_count ? client : NULL;
}

struct client *descriptor_identify(pid_t tid, pid_t pid, int fd, uint32_t ioctl)
{
	const struct descriptor descriptor = { tid, fd, client_flush_count };
	struct open_file info;
	struct client *client;

	if (WITHOUT_LOCK(ask_for_device(tid, BROKER_ANY_INODE, fd, &info)) < 0)
		return NULL;
	client = client_first_of(info.id.inode, pid);
	if (!client)
		return NULL;
	if (client_next_sibling(client)) {
		*question_for(tid) = (struct question){ descriptor, ioctl };
		return NULL;
	}
	client->fd = fd;
	client->nonblocking = info.flags & O_NONBLOCK;
	remember(descriptor, client);
	return client;
}

bool descriptor_learn(pid_t tid, uint32_t ioctl, struct client *client)
{
	const struct question question = *question_for(tid);

	if (!close_question(tid) || question.ioctl != ioctl)
		return false;
	client->fd = question.descriptor.fd;
	remember(question.descriptor, client);
	return true;
}
