// SPDX-License-Identifier: GPL-2.0

#include "selftest.h"

const char *const both_modes[] = { "cooperative", "enforced", NULL };

const char *manager_device(void)
{
	return variant_is("enforced") ? device_path(0) : real_device();
}

void manager_await(const char *device, bool present)
{
	/* In a child, so that the caller becomes a member of no container. */
	RUN_IN_CHILD {
		struct binder *binder =
			binder_open(strcmp(device, device_path(0)) ? device : real_device());

		WAIT_UNTIL((binder_ping(binder, 0) == BR_REPLY) == present);
	}
}

pid_t manager_serve(const char *device, struct object *object, uint32_t flags)
{
	sem_t *started = event_new();
	pid_t pid;

	IN_CHILD(pid) {
		struct binder *binder = binder_open(device);

		binder_become_manager_with(binder, object, flags);
		event_post(started);
		binder_serve(binder);
	}
	event_wait(started);
	munmap(started, sizeof(*started));
	return pid;
}

static bool is_on_path(const char *program)
{
	char *rest = text("%s", getenv("PATH") ?: ""), *directory;

	while ((directory = strsep(&rest, ":")))
		if (!access(text("%s/%s", directory, program), X_OK))
			return true;
	return false;
}

pid_t hub_spawn(const char *device)
{
	/* rsb_hub takes a name relative to /dev/binderfs. */
	const char *argv[] = {
		"rsb_hub", "--insecure-allow-all", "--device", text("../..%s", device), NULL
	};

	if (!is_on_path(argv[0]))
		skip("rsb_hub is not installed");
	mkdir("/dev/binderfs", 0755);
	return program_start(argv, true);
}

pid_t hub_start(const char *device)
{
	pid_t pid;

	manager_await(device, false);
	pid = hub_spawn(device);
	manager_await(device, true);
	return pid;
}
