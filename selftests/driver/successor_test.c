// SPDX-License-Identifier: GPL-2.0
/* An own manager's successor, under Android's managers on the host. */

#include "fixture.h"

static const char *const releases[] = { "10", "11", "14", NULL };

static void start_androids_manager(const char *release)
{
	const char *argv[] = {
		text("%s/android/%s/bin/servicemanager", getenv("CACHE"), release),
		manager_device(), NULL
	};

	module_load(text("dialect=%s", release));
	manager_await(manager_device(), false);
	program_start(argv, true);
	manager_await(manager_device(), true);
}

/* Its mapping keeps its object alive, though it has given up its place. */
static pid_t start_lingering_manager(void)
{
	sem_t *closed = event_new();
	pid_t pid;

	IN_CHILD(pid) {
		struct binder *binder = device_open(1);

		binder_become_manager(binder, service_new("first"));
		SYS(close(binder->fd));
		event_post(closed);
		pause();
	}
	event_wait(closed);
	return pid;
}

/* Android 11's manager reports success for a name that is taken, and keeps the first service. */
TEST(predecessor_is_still_registered, .each = { releases, both_modes }, .timeout = 60)
{
	struct binder *client;
	pid_t predecessor;

	start_androids_manager(variant(0));
	attribute_set(1, "manager", "own");
	predecessor = start_lingering_manager();
	manager_serve(device_path(1), service_new("second"), 0);

	client = device_open(1);
	CHECK_EQ(binder_ping(client, 0), variant_is("11") ? BR_DEAD_REPLY : BR_REPLY);
	child_kill(predecessor);
	WAIT_UNTIL(binder_ping(client, 0) == BR_REPLY);
}
