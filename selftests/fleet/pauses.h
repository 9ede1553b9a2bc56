/* SPDX-License-Identifier: GPL-2.0 */
/* The ways in which a container stops running. The case's variant chooses one. */

#ifndef FLEET_PAUSES_H
#define FLEET_PAUSES_H

#include "fleet.h"

/* Sends SIGSTOP to a child, and waits until it has stopped. */
void child_stop(pid_t pid);

/* By the cgroup freezer for "cgroup", by BINDER_FREEZE for "binder_freeze", or else by SIGSTOP. */
void tenant_pause(struct tenant *tenant);
void tenant_resume(struct tenant *tenant);

/*
 * Leaves the tenant paused with a request that the manager reads only afterwards: a registration
 * of @name, or for the variant "subscribes" a subscription to it. For "hangs" it is not paused,
 * but never reads.
 */
void tenant_pause_in_request(struct tenant *tenant, pid_t manager, const char *name);
/* Lets it go on, and returns the request's result. */
int32_t tenant_resume_request(struct tenant *tenant);

#endif
