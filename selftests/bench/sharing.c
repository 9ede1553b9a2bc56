// SPDX-License-Identifier: GPL-2.0
/*
 * Containers that all need the same services: one set shared through conbinder,
 * against a binderfs device, a manager and a set for each.
 */

#include <linux/android/binderfs.h>
#include <sched.h>
#include <sys/mount.h>

#include "measure.h"

#define SERVICES 20
#define SERVICE_HEAP (256 * KIB)
#define BINDERFS "/dev/binderfs"

static sem_t *ready;

static const char *service_name(int number)
{
	return text("service%02d", number);
}

/* Polls only while nothing else can run, so that waiting adds neither naps nor work. */
static void await_manager(const char *device)
{
	struct binder *binder = binder_open(device);
	const struct sched_param no_priority = {};

	SYS(sched_setscheduler(0, SCHED_IDLE, &no_priority));
	while (binder_ping(binder, 0) != BR_REPLY)
		sched_yield();
	SYS(sched_setscheduler(0, SCHED_OTHER, &no_priority));
	binder_close(binder);
}

static void start_manager_and_services(const char *device)
{
	pid_t pid;

	hub_spawn(device);
	await_manager(device);
	for (int i = 0; i < SERVICES; i++) {
		IN_CHILD(pid) {
			struct binder *binder = binder_open(device);

			CHECK(mmap(NULL, SERVICE_HEAP, PROT_READ | PROT_WRITE,
				   MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1,
				   0) != MAP_FAILED);
			sm_add(binder, service_name(i), service_new(service_name(i)));
			event_post(ready);
			binder_serve(binder);
		}
	}
	for (int i = 0; i < SERVICES; i++)
		event_wait(ready);
}

/* A container is ready when its one client has called every service. */
static void start_client(const char *device)
{
	pid_t pid;

	IN_CHILD(pid) {
		struct binder *binder = binder_open(device);

		for (int i = 0; i < SERVICES; i++)
			CHECK_STR(service_find(binder, service_name(i)), service_name(i));
		event_post(ready);
		pause();
	}
	event_wait(ready);
}

static void start_shared(int containers)
{
	start_manager_and_services(device_path(0));
	for (int i = 0; i < SERVICES; i++)
		shares_add(text("%s:ro", service_name(i)));
	for (int id = 1; id <= containers; id++) {
		SYS(container_request(CONTAINER_CREATE_DEVICE, id));
		start_client(device_path(id));
	}
}

static void start_private(int containers)
{
	int control = SYS(open(BINDERFS "/binder-control", O_RDWR | O_CLOEXEC));

	for (int id = 1; id <= containers; id++) {
		struct binderfs_device device = {};
		const char *path = text(BINDERFS "/private%d", id);

		strcpy(device.name, basename(path));
		SYS(ioctl(control, BINDER_CTL_ADD, &device));
		start_manager_and_services(path);
		start_client(path);
	}
}

static const char *const counts[] = { "1", "8", "64", NULL };
static const char *const ways[] = { "conbinder", "binderfs", NULL };

TEST(sharing, .each = { counts, ways }, .timeout = 1800)
{
	bool shared = variant_is("conbinder");
	double before, module = 0;
	long long start;

	if (!exists(BINDERFS "/binder-control"))
		skip("this kernel has no binderfs");
	module_load("devices=0");
	/* Brings the manager's files into the page cache. */
	child_kill(hub_start(real_device()));
	if (shared) {
		module = atof(read_file("/sys/module/conbinder/coresize"));
	} else {
		/* An instance of its own, whose devices go away with the case. */
		SYS(unshare(CLONE_NEWNS));
		SYS(mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL));
		SYS(mount("binder", BINDERFS, "binder", 0, NULL));
	}
	ready = event_new();

	before = memory_in_use().total;
	start = now_ns();
	(shared ? start_shared : start_private)(atoi(variant(0)));
	figure(now_ns() - start, "sharing.time.%s.%s", variant(1), variant(0));
	figure(memory_in_use().total - before + module, "sharing.memory.%s.%s", variant(1),
	       variant(0));
}
