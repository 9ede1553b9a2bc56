/* SPDX-License-Identifier: GPL-2.0 */
/* A service to register, find and call. Its tag tells it from others of the same name. */

#ifndef SELFTEST_SERVICE_H
#define SELFTEST_SERVICE_H

#include "binder.h"

enum service_code {
	/* Replies with the tag, as a string. */
	SERVICE_TAG = 1,
	/* Replies with the request's bytes. */
	SERVICE_ECHO,
	/* Replies with the sender's pid and euid. */
	SERVICE_SENDER,
	/* Takes a binder, calls SERVICE_TAG on it and replies with the answer. */
	SERVICE_CALL_BACK,
	/* Takes a descriptor, writes the tag to it and replies with a pipe that holds the tag. */
	SERVICE_SWAP_FDS,
	/* Adds an i32 to a total; for one-way calls. */
	SERVICE_ADD,
	SERVICE_TOTAL,
	/* Takes a name, looks it up on the service's own device and replies with the binder. */
	SERVICE_LOOK_UP,
	/* Takes a scatter-gather buffer, and replies with the string in it. */
	SERVICE_READ_BUFFER,
};

struct object *service_new(const char *tag);
/* Registers a service on @device in a child, and returns when it can be found. */
pid_t service_start(const char *device, const char *name, const char *tag);
/* The tag of the service behind the handle. */
char *service_tag(struct binder *binder, uint32_t handle);
/* Looks the name up and returns the service's tag, or "" if it is not found. */
char *service_find(struct binder *binder, const char *name);

#endif
