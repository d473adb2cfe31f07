#include "binderfs/core/identity.h"

pid_t identity_view_pid(const struct identity *viewer, const struct identity *subject)
{
	size_t level = viewer->level_count - 1;

	if (level >= subject->level_count ||
	    subject->levels[level].namespace != viewer->levels[level].namespace)
		return 0;
	return subject->levels[level].pid;
}

uid_t identity_view_uid(const struct identity *viewer, uid_t uid)
{
	if (!viewer->ranges)
		return uid;
	for (size_t i = 0; i < viewer->range_count; i++) {
		const struct uid_range *range = &viewer->ranges[i];

		if (uid >= range->outside && uid - range->outside < range->count)
			return range->inside + (uid - range->outside);
	}
	return UNMAPPED_UID;
}
