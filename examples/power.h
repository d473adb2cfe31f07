/*
 * What the examples agree on. In AIDL:
 *
 *   interface IPower {
 *       boolean isAwake();
 *       void setAwake(boolean awake, String reason);
 *       void setListener(IPowerListener listener);
 *   }
 *   oneway interface IPowerListener {
 *       void onChanged(boolean awake, String reason);
 *   }
 */
#pragma once

#include <binderbox/binderbox.h>

#define POWER_NAME "power"
#define POWER_DESCRIPTOR "example.IPower"
enum {
	POWER_IS_AWAKE = BB_FIRST_CALL,
	POWER_SET_AWAKE,
	POWER_SET_LISTENER
};

#define LISTENER_DESCRIPTOR "example.IPowerListener"
enum {
	LISTENER_ON_CHANGED = BB_FIRST_CALL
};
