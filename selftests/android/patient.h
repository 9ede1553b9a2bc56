// SPDX-License-Identifier: GPL-2.0
// Adds a minute to the time for which binderLibTest waits for an event. One test
// starts three programs within its five seconds, which a busy emulated guest
// cannot always do. An event that never comes still fails the test.

#pragma once

#include <pthread.h>

static inline int wait_patiently(pthread_cond_t *condition, pthread_mutex_t *mutex, const timespec *deadline)
{
	timespec later = { deadline->tv_sec + 60, deadline->tv_nsec };

	return pthread_cond_timedwait(condition, mutex, &later);
}

#define pthread_cond_timedwait wait_patiently
