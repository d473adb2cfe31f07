/*
 * The cgroup freezers. A case has one cgroup, below its own, which holds one puppet at a time and
 * is removed when the case ends. The case is skipped if the hierarchy is not mounted for writing.
 */
#pragma once

#include "tests/conformance/harness/actor.h"

/* These return once the actor's process is frozen. */
void freeze_in_cgroup1(struct actor *actor);
void freeze_in_cgroup2(struct actor *actor);

void thaw_cgroup(struct actor *actor);
