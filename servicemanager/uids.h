/* How Android reads a uid: a user, and within it an app id. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define APP_IDS_PER_USER 100000
#define FIRST_APP_ID 10000
#define FIRST_ISOLATED_APP_ID 90000
#define FIRST_ISOLATED_APP_ID_BEFORE_10 99000

/* A caller for whom the container has no uid. */
#define UID_UNMAPPED UINT32_MAX

static inline uint32_t app_id_of(uint32_t uid)
{
	return uid % APP_IDS_PER_USER;
}

/* Android lets no app add a service, whatever the policy says. */
static inline bool uid_is_app(uint32_t uid)
{
	return app_id_of(uid) >= FIRST_APP_ID;
}
