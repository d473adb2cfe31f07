#include "servicemanager/identity.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "servicemanager/uids.h"
#include "util/file.h"

#define STATUS_MAX_BYTES 65536
#define NSPID_FIELD "\nNSpid:"

int identity_map_load(struct identity_map *map, json_t *uid_map, unsigned pid_level,
                      struct error *error)
{
	json_t *extent;
	size_t i;

	if (uid_map && !json_is_array(uid_map))
		return error_set(error, -EINVAL, "the uid map is not a list");
	map->pid_level = pid_level;
	map->extent_count = json_array_size(uid_map);
	map->extents = calloc(map->extent_count + 1, sizeof(*map->extents));
	if (!map->extents)
		return error_sys(error, -ENOMEM, "cannot keep the uid map");
	json_array_foreach(uid_map, i, extent) {
		json_int_t inside, outside, count;

		if (json_unpack(extent, "[III!]", &inside, &outside, &count) < 0 || inside < 0 ||
		    outside < 0 || count < 0 || count > UID_UNMAPPED - MAX(inside, outside))
			return error_set(error, -EINVAL, "line %zu of the uid map is no range",
			                 i + 1);
		map->extents[i] = (struct uid_extent){ inside, outside, count };
	}
	return 0;
}

void identity_map_clear(struct identity_map *map)
{
	free(map->extents);
}

uint32_t identity_uid(const struct identity_map *map, uid_t host_uid)
{
	for (size_t i = 0; i < map->extent_count; i++) {
		const struct uid_extent *extent = &map->extents[i];

		if (host_uid >= extent->outside && host_uid - extent->outside < extent->count)
			return extent->inside + (host_uid - extent->outside);
	}
	return map->extent_count ? UID_UNMAPPED : host_uid;
}

pid_t identity_pid(const struct identity_map *map, pid_t host_pid)
{
	auto_free char *status = NULL;
	char path[32], *field;
	long pid = 0;

	if (map->pid_level == 0 || host_pid == 0)
		return host_pid;
	snprintf(path, sizeof(path), "%d/status", host_pid);
	if (file_read(AT_FDCWD, path, STATUS_MAX_BYTES, &status, NULL) < 0)
		return 0;
	field = strstr(status, NSPID_FIELD);
	if (!field)
		return 0;
	field += strlen(NSPID_FIELD);
	*strchrnul(field, '\n') = '\0';
	for (unsigned level = 0; level <= map->pid_level; level++)
		pid = strtol(field, &field, 10);
	return pid;
}
