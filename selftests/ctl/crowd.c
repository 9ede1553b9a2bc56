// SPDX-License-Identifier: GPL-2.0
/*
 * A client that takes up room in the service manager, and then stays.
 *
 *   crowd DEVICE names COUNT LENGTH    registers COUNT names of that length
 *   crowd DEVICE awaits COUNT          asks to be told of COUNT names
 *   crowd DEVICE watches COUNT NAME    asks COUNT times to be told of NAME
 *   crowd DEVICE freezes FILE          registers, and writes 1 to the cgroup's
 *                                      FILE if the manager calls it meanwhile
 *
 * It prints how many of its requests were granted.
 */

#include <stdio.h>
#include <stdlib.h>

#include "selftest.h"

static int32_t freeze(struct object *self, struct binder *binder, struct message *call,
		      struct parcel *reply)
{
	SYS(write_file(self->data, "1"));
	parcel_string(reply, self->descriptor);
	return 0;
}

static struct object *callback_new(void)
{
	struct object *callback = zeroed(sizeof(*callback));

	callback->descriptor = SM_CALLBACK_DESCRIPTOR;
	return callback;
}

/* The pid keeps the names of two crowds apart. */
static char *name_of(int index, int length)
{
	return text("n%07d.%0*d", getpid(), length - 9, index);
}

int main(int argc, char **argv)
{
	struct object service = { "test.IService" };
	struct object *callback = callback_new();
	struct binder *binder;
	int count, granted = 0;
	const char *mode;

	CHECK_OP(argc, >=, 4);
	mode = argv[2];
	count = atoi(argv[3]);
	dialect_use(module_parameter("dialect"));
	stay_on_one_cpu();
	binder = binder_open(argv[1]);

	if (!strcmp(mode, "names") && argc == 5) {
		for (int i = 0; i < count; i++)
			granted += !sm_try(binder, SM_ADD_SERVICE, name_of(i, atoi(argv[4])),
					   &service);
	} else if (!strcmp(mode, "awaits")) {
		for (int i = 0; i < count; i++)
			granted += !sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, name_of(i, 20),
					   callback);
	} else if (!strcmp(mode, "watches") && argc == 5) {
		for (int i = 0; i < count; i++)
			granted += !sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, argv[4],
					   callback_new());
	} else if (!strcmp(mode, "freezes")) {
		service.handle = freeze;
		service.handles_all = true;
		service.data = argv[3];
		granted = !sm_try(binder, SM_ADD_SERVICE, "frozen", &service);
	} else {
		FAIL("cannot understand %s", mode);
	}
	printf("granted %d\n", granted);
	fflush(stdout);
	binder_serve(binder);
}
