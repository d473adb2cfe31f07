#pragma once

#include <binderbox/wire.h>

static const enum bb_android dialects[] = {
	BB_ANDROID_14, BB_ANDROID_7,       BB_ANDROID_8,       BB_ANDROID_9,
	BB_ANDROID_10, BB_ANDROID_11,      BB_ANDROID_12,      BB_ANDROID_13,
	BB_ANDROID_15, BB_ANDROID_15_QPR1, BB_ANDROID_15_QPR2, BB_ANDROID_16,
};
