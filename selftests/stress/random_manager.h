/* SPDX-License-Identifier: GPL-2.0 */
/* Service managers that answer at random, and the odd values that their clients use too. */
#ifndef RANDOM_MANAGER_H
#define RANDOM_MANAGER_H

#include "fixture.h"

struct answered {
	_Atomic long requests, own_requests;
};

/* Starts the host's. Unless @secret_may_arrive, a lookup of SECRET there fails the case. */
const struct answered *random_manager_start(bool secret_may_arrive);
pid_t random_own_manager_start(const char *device);

uint64_t odd_number(void);
const char *any_name(void);
/* Overwrites a word, or cuts the bytes short. */
void damage(struct stream *bytes);

#endif
