/* SPDX-License-Identifier: GPL-2.0 */
/* Adds to Linux's header what Android's version of it has. */
#pragma once

#include_next <linux/android/binder.h>

/* libbinder declares these again unless they are macros. */
#define BINDER_FREEZE BINDER_FREEZE
#define BINDER_GET_FROZEN_INFO BINDER_GET_FROZEN_INFO
#define BINDER_ENABLE_ONEWAY_SPAM_DETECTION BINDER_ENABLE_ONEWAY_SPAM_DETECTION

#define FLAT_BINDER_FLAG_SCHED_POLICY_SHIFT 9
#define FLAT_BINDER_FLAG_INHERIT_RT 0x800
