#include "binderfs/fuse/inode.h"

#include "binderfs/core/arena.h"

static int compare_inodes(const struct inode *a, const struct inode *b)
{
	return COMPARE(a->id, b->id);
}

TREE_FUNCTIONS(inode_tree, inode, in_filesystem, compare_inodes)

static struct inode *inode_new(struct filesystem *filesystem, struct entry *entry, uint64_t id)
{
	struct inode *inode = malloc(sizeof(*inode));

	if (!inode)
		return NULL;
	*inode = (struct inode){ .id = id, .entry = entry_ref(entry), .lookups = 1 };
	RB_INSERT(inode_tree, &filesystem->inodes, inode);
	entry->node_id = id;
	return inode;
}

int inode_add_root(struct filesystem *filesystem)
{
	return inode_new(filesystem, filesystem->root, FUSE_ROOT_ID) ? 0 : -ENOMEM;
}

struct inode *inode_find(struct filesystem *filesystem, uint64_t id)
{
	return RB_FIND(inode_tree, &filesystem->inodes, &(struct inode){ .id = id });
}

struct inode *inode_look_up(struct filesystem *filesystem, struct entry *entry)
{
	static uint64_t last_id = FUSE_ROOT_ID; /* one series, so a number names one client */
	struct inode *inode = NULL;

	if (entry->kind != ENTRY_DEVICE && entry->kind != ENTRY_PID_TEXT)
		inode = inode_find(filesystem, entry->node_id);
	if (!inode)
		return inode_new(filesystem, entry, ++last_id);
	inode->lookups++;
	return inode;
}

void inode_forget(struct filesystem *filesystem, struct inode *inode, uint64_t lookups)
{
	inode->lookups -= MIN(lookups, inode->lookups);
	if (inode->lookups > 0)
		return;
	RB_REMOVE(inode_tree, &filesystem->inodes, inode);
	entry_unref(inode->entry);
	free(inode);
}

void inode_forget_all(struct filesystem *filesystem)
{
	struct inode *inode;

	while ((inode = RB_ROOT(&filesystem->inodes)))
		inode_forget(filesystem, inode, UINT64_MAX);
}

struct stat inode_status(const struct inode *inode)
{
	const struct entry *entry = inode->entry;

	return (struct stat){
		.st_ino = filesystem_inode_number(inode->id),
		.st_mode = entry->mode,
		.st_nlink = S_ISDIR(entry->mode) ? 2 : list_linked(&entry->in_parent),
		.st_uid = entry->uid,
		.st_gid = entry->gid,
		/* A mapping gives SIGBUS past the end of the file. */
		.st_size = entry->kind == ENTRY_DEVICE ? ARENA_MAX_SIZE : 0,
		.st_atim = entry->accessed,
		.st_mtim = entry->modified,
		.st_ctim = entry->changed,
	};
}
