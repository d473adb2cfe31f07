/* What players read, as trace text that is the same on every driver. */
#include <stdio.h>
#include <string.h>

#include "tests/conformance/random/game.h"

static void add_duty(struct player *player, uint32_t code, uint64_t first, uint64_t second)
{
	if (player->duty_count < ARRAY_SIZE(player->duties))
		player->duties[player->duty_count++] = (struct duty){ code, first, second };
}

static char sender_of(const struct heard *heard)
{
	for (size_t i = 0; i < PLAYER_COUNT; i++)
		if (players[i].threads[0]->pid == heard->header.sender_pid)
			return name_of(&players[i]);
	return heard->header.sender_pid == 0 ? '-' : '?';
}

/* A file of a player that has died since is "old". */
static void print_file(const struct actor *receiver, int fd)
{
	ino_t inode = file_of(receiver, fd);

	for (size_t i = 0; i < PLAYER_COUNT; i++) {
		for (size_t j = 0; j < FILE_COUNT; j++) {
			if (players[i].inodes[j] == inode) {
				printf(" file(%c%zu)", name_of(&players[i]), j);
				return;
			}
		}
	}
	printf(" file(%s)", inode ? "old" : "closed");
}

static void learn_handle(const struct turn *turn, uint32_t handle)
{
	struct player *player = turn->player;

	if (roll(4) > 0) {
		player->recent_handles[roll(ARRAY_SIZE(player->recent_handles))] = handle;
		queue(turn->thread, BC_INCREFS, handle);
		queue(turn->thread, BC_ACQUIRE, handle);
	}
}

/* The bytes at an offset in the buffer that is object number `parent`. */
static void *in_parent(const struct heard *heard, uint64_t parent, uint64_t offset)
{
	return peek(heard->actor, object_of(heard, parent).buffer.buffer + offset,
	            sizeof(uint64_t));
}

static void digest_buffer(const struct heard *heard, const struct binder_buffer_object *buffer)
{
	printf(" buffer(+%llu", buffer->buffer - heard->buffer);
	if (buffer->flags & BINDER_BUFFER_FLAG_HAS_PARENT) {
		const uint64_t *pointer = in_parent(heard, buffer->parent, buffer->parent_offset);

		printf(" %s", *pointer == buffer->buffer ? "linked" : "unlinked");
	}
	printf(")");
}

static void digest_object(const struct turn *turn, const struct heard *heard,
                          union raw_object object)
{
	const uint32_t type = object.header.type;

	if (type == BINDER_TYPE_BINDER || type == BINDER_TYPE_WEAK_BINDER) {
		printf(" %snode(%llx,%llx)", type == BINDER_TYPE_BINDER ? "" : "weak-",
		       object.flat.binder, object.flat.cookie);
	} else if (type == BINDER_TYPE_HANDLE || type == BINDER_TYPE_WEAK_HANDLE) {
		printf(" %sref(%llu)", type == BINDER_TYPE_HANDLE ? "" : "weak-",
		       object.flat.binder);
		learn_handle(turn, object.flat.handle);
	} else if (type == BINDER_TYPE_FD) {
		print_file(turn->thread, (int)object.file.fd);
		must(remote(turn->thread, close, object.file.fd));
	} else if (type == BINDER_TYPE_FDA) {
		print_file(turn->thread, *(int *)in_parent(heard, object.array.parent, 0));
	} else {
		digest_buffer(heard, &object.buffer);
	}
}

static void digest_transaction(const struct turn *turn, const struct heard *heard, uint32_t code)
{
	const struct binder_transaction_data *header = &heard->header;

	printf(" from=%c to=%llx code=%u flags=%x size=%llu", sender_of(heard), header->target.ptr,
	       header->code, header->flags, header->data_size);
	for (size_t i = 0; i < header->offsets_size / sizeof(binder_size_t); i++)
		digest_object(turn, heard, object_of(heard, i));
	if (header->offsets_size == 0)
		check(memcmp(heard->data, pattern(header->data_size, header->code),
		             header->data_size) == 0);

	add_duty(turn->player, BC_FREE_BUFFER, heard->buffer, 0);
	if (code != BR_REPLY && !(header->flags & TF_ONE_WAY))
		turn->player->replies_owed[turn->thread_index]++;
}

void digest(const struct turn *turn, const struct heard *heard)
{
	printf(" [%s]", heard->text);
	for (const struct raw_return *item = heard->returns; item < heard->returns + heard->count;
	     item++) {
		if (raw_has_buffer(item->code) || strstr(raw_return_name(item->code), "_REPLY"))
			turn->player->waiting[turn->thread_index] = false;

		if (raw_has_buffer(item->code))
			digest_transaction(turn, heard, item->code);
		else if (item->code == BR_INCREFS)
			add_duty(turn->player, BC_INCREFS_DONE, item->node.ptr, item->node.cookie);
		else if (item->code == BR_ACQUIRE)
			add_duty(turn->player, BC_ACQUIRE_DONE, item->node.ptr, item->node.cookie);
		else if (item->code == BR_DEAD_BINDER)
			add_duty(turn->player, BC_DEAD_BINDER_DONE, item->cookie, 0);
		else if (item->code == BR_FROZEN_BINDER)
			add_duty(turn->player, BC_FREEZE_NOTIFICATION_DONE, item->frozen.cookie, 0);
		else if (item->code == BR_SPAWN_LOOPER)
			add_duty(turn->player, BC_REGISTER_LOOPER, 0, 0);
	}
}
