// SPDX-License-Identifier: GPL-2.0
/* The kernel memory that conbinder adds. */

#include <sys/resource.h>

#include "measure.h"

#define OPENS 4000
#define CLIENTS 400

static void open_many(const char *device)
{
	struct binder_version version;

	for (int i = 0; i < OPENS; i++)
		SYS(ioctl(SYS(open(device, O_RDWR)), BINDER_VERSION, &version));
}

static void start_clients(const char *device)
{
	sem_t *ready = event_new();
	pid_t pid;

	for (int i = 0; i < CLIENTS; i++) {
		IN_CHILD(pid) {
			sm_lookup(binder_open(device), "activity");
			event_post(ready);
			pause();
		}
		event_wait(ready);
	}
}

static struct memory growth_each(void (*make)(const char *), const char *device, int count)
{
	struct memory before = memory_in_use(), after;

	make(device);
	after = memory_in_use();
	return (struct memory){ (after.total - before.total) / count,
				(after.user - before.user) / count };
}

static void compare_growth(const char *key, void (*make)(const char *), int count)
{
	struct memory bare, virtual;

	module_load("");
	recorder_start(real_device());
	/* Fills the holes that earlier work left in the slabs. */
	make(real_device());
	bare = growth_each(make, real_device(), count);
	virtual = growth_each(make, device_path(1), count);
	figure(bare.total - bare.user, "memory.%s.bare", key);
	figure(virtual.total - virtual.user, "memory.%s.conbinder", key);
	figure(virtual.user - bare.user, "memory.%s.user", key);
}

static void create_devices(const char *unused)
{
	for (int id = 10; id <= CONBINDER_MAX_ID; id++) {
		SYS(container_request(CONTAINER_CREATE_DEVICE, id));
		SYS(container_request(CONTAINER_REGISTER, id));
	}
}

static const char *const subjects[] = { "container", "open", "client", NULL };

TEST(memory, .each = { subjects }, .timeout = 1800)
{
	if (variant_is("open")) {
		SYS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 4 * OPENS, 4 * OPENS }));
		compare_growth("open", open_many, OPENS);
	} else if (variant_is("client")) {
		compare_growth("client", start_clients, CLIENTS);
	} else {
		module_load("");
		figure(growth_each(create_devices, NULL, CONBINDER_MAX_ID - 9).total,
		       "memory.container");
	}
}
