// SPDX-License-Identifier: GPL-2.0
/*
 * Freezing takes the caller's pids and reaches only its container. The control
 * is the real device, which takes the host's pids and reaches every process.
 */

#include "fixture.h"

static const char *const devices[] = { "real", "cooperative", "enforced", NULL };

static int freeze(int fd, pid_t pid, bool on)
{
	struct binder_freeze_info info = { pid, on, 10000 };

	return ioctl(fd, BINDER_FREEZE, &info);
}

/* Takes the name as the manager knows it. */
static bool is_frozen(const char *name)
{
	struct binder *host = binder_open(real_device());
	uint32_t result = binder_ping(host, sm_lookup(host, name));

	binder_close(host);
	CHECK(result == BR_REPLY || result == BR_FROZEN_REPLY);
	return result == BR_FROZEN_REPLY;
}

/* Starts the service "victim" on the host, and returns its pid. */
static pid_t start(void)
{
	module_load("");
	recorder_start(manager_device());
	return service_start(real_device(), "victim", "victim");
}

/* A container whose second process serves "app", and whose first freezes on request. */
struct guest {
	sem_t *asked, *done;
	bool on;
	int error;
};

static struct guest *guest_start(int id)
{
	struct guest *guest = shared_memory(sizeof(*guest));
	int real = SYS(open(real_device(), O_RDWR));
	pid_t pid;

	*guest = (struct guest){ event_new(), event_new() };
	IN_CONTAINER(pid, id) {
		int fd = variant_is("real") ? real : SYS(open(real_device(), O_RDWR));

		CHECK_EQ(service_start(real_device(), "app", "app"), 2);
		for (;;) {
			event_post(guest->done);
			event_wait(guest->asked);
			guest->error = freeze(fd, 2, guest->on) ? errno : 0;
		}
	}
	event_wait(guest->done);
	return guest;
}

static int guest_freezes_pid_2(struct guest *guest, bool on)
{
	guest->on = on;
	event_post(guest->asked);
	event_wait(guest->done);
	return guest->error;
}

TEST(same_inner_pid, .each = { devices })
{
	struct guest *first, *second;

	start();
	first = guest_start(1);
	second = guest_start(2);
	if (variant_is("real")) {
		/* C binder gives EINVAL. Rust binder reports success, and does nothing. */
		guest_freezes_pid_2(first, true);
		CHECK(!is_frozen("cb1_app"));
		return;
	}
	CHECK_EQ(guest_freezes_pid_2(first, true), 0);
	CHECK(is_frozen("cb1_app") && !is_frozen("cb2_app"));
	CHECK_EQ(guest_freezes_pid_2(second, false), 0);
	CHECK(is_frozen("cb1_app"));
	CHECK_EQ(guest_freezes_pid_2(second, true), 0);
	CHECK_EQ(guest_freezes_pid_2(first, false), 0);
	CHECK(!is_frozen("cb1_app") && is_frozen("cb2_app"));
}

static void try_pid(int fd, pid_t pid)
{
	struct binder_frozen_status_info status = { pid };

	context("pid %d", pid);
	if (variant_is("real")) {
		SYS(freeze(fd, pid, true));
		SYS(ioctl(fd, BINDER_GET_FROZEN_INFO, &status));
	} else {
		CHECK_ERRNO(freeze(fd, pid, true), EINVAL);
		CHECK_ERRNO(ioctl(fd, BINDER_GET_FROZEN_INFO, &status), EINVAL);
	}
}

static const char *const pid_namespaces[] = { "own_pids", "host_pids", NULL };

TEST(pids_of_others, .each = { pid_namespaces, devices })
{
	pid_t victim = start(), neighbour = service_start(device_path(2), "app", "app");
	int real = SYS(open(real_device(), O_RDWR));
	pid_t pid = variant_is("own_pids") ? container_fork(1) : SYS(fork());

	if (child_joined(pid)) {
		int fd = variant_is("real") ? real : device_open(1)->fd;

		try_pid(fd, victim);
		try_pid(fd, neighbour);
		if (!variant_is("real")) {
			try_pid(fd, 0);
			try_pid(fd, -1);
		}
		_exit(0);
	}
	CHECK_EQ(is_frozen("victim"), variant_is("real"));
	CHECK_EQ(is_frozen("cb2_app"), variant_is("real"));
}

TEST(frozen_info_speaks_of_inner_pids)
{
	start();
	RUN_IN_CONTAINER(1) {
		pid_t app = service_start(real_device(), "app", "app");
		struct binder *binder = binder_open(real_device());
		struct binder_frozen_status_info status = { app };

		SYS(freeze(binder->fd, app, true));
		SYS(ioctl(binder->fd, BINDER_GET_FROZEN_INFO, &status));
		CHECK(status.pid == app && !status.sync_recv);
		CHECK_EQ(binder_ping(binder, sm_lookup(binder, "app")), BR_FROZEN_REPLY);
		SYS(ioctl(binder->fd, BINDER_GET_FROZEN_INFO, &status));
		CHECK(status.pid == app && status.sync_recv);
		CHECK_ERRNO(ioctl(binder->fd, BINDER_FREEZE, NULL), EFAULT);
		CHECK_ERRNO(ioctl(binder->fd, BINDER_GET_FROZEN_INFO, NULL), EFAULT);
	}
}

TEST(the_hosts_device_reaches_everyone)
{
	pid_t victim = start(), app = service_start(device_path(1), "app", "app");
	int fd = device_open(0)->fd;

	SYS(freeze(fd, victim, true));
	SYS(freeze(fd, app, true));
	CHECK(is_frozen("victim") && is_frozen("cb1_app"));
}

/* Binder fetches the checked pid from this page. */
TEST(the_sealed_page_cannot_be_changed)
{
	const int anonymous = MAP_PRIVATE | MAP_ANONYMOUS;
	pid_t app;

	start();
	app = service_start(device_path(1), "app", "app");
	RUN_IN_CHILD {
		int fd = device_open(1)->fd, memory = SYS(open("/proc/self/mem", O_RDWR));
		void *other = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, anonymous, -1, 0);
		char *page;

		SYS(freeze(fd, app, false));
		CHECK((page = mapping_find(SEALED).start));
		CHECK_ERRNO(munmap(page, PAGE), EPERM);
		CHECK(mprotect(page, PAGE, PROT_READ | PROT_WRITE) < 0);
		CHECK(mmap(page, PAGE, PROT_WRITE, anonymous | MAP_FIXED, -1, 0) == MAP_FAILED);
		CHECK(mremap(other, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, page) == MAP_FAILED);
		CHECK(mremap(page, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, other) == MAP_FAILED);
		CHECK(pwrite(memory, &app, sizeof(app), (uintptr_t)page) < 0);
		CHECK_ERRNO(pread(memory, page, 1, (uintptr_t)&app), EFAULT);

		/* Whatever these do, the next call must not take a page of zeroes for its own. */
		madvise(page, PAGE, MADV_DONTNEED);
		madvise(page, PAGE, MADV_DOFORK);
		RUN_IN_CHILD
			SYS(freeze(fd, app, false));
		SYS(freeze(fd, app, true));
		CHECK_EQ(mapping_total(SEALED), PAGE);
	}
	CHECK(is_frozen("cb1_app"));
}

static volatile struct binder_freeze_info raced = { .enable = 1 };

static void *swap_pids(void *argument)
{
	const pid_t *pids = argument;

	for (unsigned int turn = 0;; turn++)
		raced.pid = pids[turn / 16 % 2];
	return NULL;
}

TEST(raced_pid, .timeout = 600)
{
	pid_t pids[] = { start(), service_start(device_path(1), "app", "app") };

	RUN_IN_CHILD {
		int fd = device_open(1)->fd, outcomes[2] = {};

		thread_start(swap_pids, pids);
		while (outcomes[0] < 1000 || outcomes[1] < 1000)
			outcomes[!ioctl(fd, BINDER_FREEZE, &raced)]++;
	}
	CHECK(is_frozen("cb1_app") && !is_frozen("victim"));
}
