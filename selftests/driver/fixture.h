/* SPDX-License-Identifier: GPL-2.0 */
/* The set-up and the checks that several of this suite's programs share. */

#ifndef DRIVER_FIXTURE_H
#define DRIVER_FIXTURE_H

#include "selftest.h"

/*
 * "real", "cooperative" and "enforced". The first runs the case on the kernel's
 * own device, which shows that what the case expects is binder's behaviour.
 */
extern const char *const real_and_both_modes[];

/* The real device in the variant "real", otherwise container 1's. */
const char *tested_device(void);
/* The name under which the manager knows what tested_device() calls @name. */
const char *registered_name(const char *name);

/* Load the module, unless the variant is "real", and start a manager where the variant says. */
struct recorder *start_with_recorder(const char *parameters);
pid_t start_with_hub(const char *parameters);

/*
 * service_find() and sm_list() in a new process. The guard judges a process by
 * all the devices it has opened, so one process cannot play several parts.
 */
char *find_from(const char *device, const char *name);
char *list_from(const char *device);

/* Checks that the manager's latest request is sm_request(@call, @name), byte for byte. */
void check_received(const struct recorder *recorder, enum sm_call call, const char *name);

/* Calls getServiceDebugInfo and returns the number of entries. @pids may be NULL. */
int read_debug_info(struct binder *binder, char ***names, pid_t **pids);

/* The caller's end of registerForNotifications. */
struct listener {
	struct object object;
	_Atomic int count;
	/* From the latest notification: the name, and the tag of the service. */
	char *name;
	char *tag;
};

struct listener *listener_new(void);

/* Memory that ends with @size bytes of @data, right before a page that cannot be read. */
void *copy_before_hole(const void *data, size_t size, int protection);

/* Below the lowest address that a program may map. */
#define BAD_POINTER ((void *)0x2000)

#endif
