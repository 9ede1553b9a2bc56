// SPDX-License-Identifier: GPL-2.0
/* Parameters, the backing device, and loading and unloading. */

#include <sched.h>
#include <sys/mount.h>
#include <sys/syscall.h>

#include "fixture.h"

#define LATE_BACKING "/dev/conbinder-test-backing"

static void check_nothing_is_left(void)
{
	CHECK(!module_is_loaded());
	CHECK(!exists("/proc/conbinder"));
	CHECK(!exists(CONTAINER_DEVICE));
	CHECK(!exists("/sys/class/misc/binder0") && !exists("/sys/class/misc/binder1"));
}

static void check_load_fails(const char *parameters, const char *logged)
{
	int log = klog_open();

	context("%.60s", parameters);
	CHECK(!module_try_load(parameters));
	CHECK(klog_find_own(log, logged));
	check_nothing_is_left();
}

static void check_private_node(const char *path)
{
	struct stat node;

	context("%s", path);
	SYS(stat(path, &node));
	CHECK_EQ(node.st_mode, S_IFCHR | 0600);
}

TEST(defaults)
{
	module_reload("");
	for (int id = 0; id <= 9; id++) {
		check_private_node(device_path(id));
		CHECK_STR(status_value(text("container %d", id)), id ? UNUSED_CONTAINER_STATUS :
			  "opens=0 renamed=0 shared=0 refused=0 last_refusal=none");
	}
	check_private_node(CONTAINER_DEVICE);
	CHECK(!exists(device_path(10)));
	CHECK_STR(status_value("backing"), real_device());
	CHECK_STR(status_value("dialect"), "16");
	CHECK_STR(status_value("isolation"), "cooperative");
	CHECK_STR(status_value("strict"), "0");
	CHECK_STR(module_parameter("devices"), "9");
	CHECK_STR(shares_read(), "");
	module_unload();
	check_nothing_is_left();
}

TEST(no_container_devices)
{
	module_load("devices=0");
	CHECK(exists(device_path(0)) && !exists(device_path(1)));
}

TEST(most_devices, .timeout = 600)
{
	module_load("devices=999");
	CHECK_EQ(container_ioctl(device_open(999)->fd, CONBINDER_GET_CURRENT_CONTAINER, 0), 999);
	CHECK_EQ(status_count(999, "opens"), 1);
}

TEST(other_name)
{
	start_with_recorder("name=box devices=2");
	CHECK(exists("/dev/box0") && !exists(device_path(1)));
	SYS(container_request(CONTAINER_CREATE_DEVICE, 30));
	service_start("/dev/box2", "activity", "two");
	service_start("/dev/box30", "activity", "thirty");
	CHECK_STR(list_from(real_device()), "cb2_activity cb30_activity");
}

TEST(bad_parameters)
{
	check_load_fails("devices=1000", "devices");
	check_load_fails("devices=-1", "devices");
	check_load_fails("devices=many", "devices");
	check_load_fails("dialect=3", "dialect");
	check_load_fails("dialect=18", "dialect");
	check_load_fails("dialect=15qpr3", "dialect");
	check_load_fails("dialect=", "dialect");
	check_load_fails("name=", "name");
	check_load_fails("name=../x", "name");
	check_load_fails(text("name=%s", repeated('n', 300)), "name");
	check_load_fails("strict=maybe", "strict");
}

static void check_no_backing(const char *path)
{
	int log = klog_open();

	WAIT_UNTIL(({
		CHECK_ERRNO(open(device_path(1), O_RDWR), ENODEV);
		klog_find_own(log, path);
	}));
	CHECK_ERRNO(open(device_path(0), O_RDWR), ENODEV);
	CHECK_EQ(status_count(1, "opens"), 0);
	CHECK_ERRNO(container_request(CONTAINER_GET_STACK_POS, 1), ENOENT);
}

TEST(backing_appears_later)
{
	unlink(LATE_BACKING);
	start_with_recorder("backing=" LATE_BACKING);
	check_no_backing(LATE_BACKING);

	/* What a container has at that path does not count. */
	RUN_IN_CONTAINER(1) {
		int device = SYS(open(device_path(1), O_PATH));
		int real = SYS(open("/dev/binderfs/binder", O_PATH));

		SYS(mount("tmpfs", "/dev", "tmpfs", 0, NULL));
		SYS(symlink(text("/proc/self/fd/%d", real), LATE_BACKING));
		CHECK_ERRNO(open(text("/proc/self/fd/%d", device), O_RDWR), ENODEV);
	}

	/* The first open after it appears comes from a container, whose /dev/binder is virtual. */
	SYS(symlink(real_device(), LATE_BACKING));
	RUN_IN_CONTAINER(1)
		sm_add(binder_open(real_device()), "activity", service_new("one"));
	SYS(unlink(LATE_BACKING));
	CHECK_STR(list_from(real_device()), "cb1_activity");
}

TEST(running_containers_keep_a_backing_whose_node_is_replaced)
{
	struct stat real;

	SYS(stat(real_device(), &real));
	unlink(LATE_BACKING);
	/* A node of binderfs cannot be copied, but binderfs can make another. */
	if (is_rust_binder())
		CHECK_EQ(shell("mkdir -p /tmp/binderfs && mount -t binder binder /tmp/binderfs && "
			       "ln -s /tmp/binderfs/binder " LATE_BACKING), 0);
	else
		SYS(mknod(LATE_BACKING, real.st_mode, real.st_rdev));
	module_reload("backing=" LATE_BACKING);
	recorder_start(device_path(0));
	service_start(device_path(1), "activity", "one");

	SYS(unlink(realpath(LATE_BACKING, NULL)));
	CHECK_STR(find_from(device_path(1), "activity"), "one");
	unlink(LATE_BACKING);
	SYS(symlink(is_rust_binder() ? real_device() : "/dev/null", LATE_BACKING));
	CHECK_STR(find_from(device_path(1), "activity"), "one");
	SYS(unlink(LATE_BACKING));
	umount2("/tmp/binderfs", MNT_DETACH);
}

static const char *const wrong_backings[] = { "binder0", "binder2", "container", "null", "", NULL };

TEST(backing_is_no_binder_device)
{
	for (const char *const *name = wrong_backings; *name; name++) {
		struct binder_version version;
		int fd;

		context("/dev/%s", *name);
		if (!module_try_load(text("backing=/dev/%s", *name)))
			continue;
		/* The real file is opened after open() itself, so either step may fail. */
		fd = open(device_path(1), O_RDWR);
		CHECK(fd < 0 || ioctl(fd, BINDER_VERSION, &version) < 0);
		close(fd);
	}
}

TEST(no_manager)
{
	struct binder *binder;

	module_load("");
	manager_await(real_device(), false);
	binder = device_open(1);
	CHECK_EQ(binder_ping(binder, 0), BR_DEAD_REPLY);
	CHECK_EQ(sm_try(binder, SM_CHECK_SERVICE, "activity", NULL), BR_DEAD_REPLY);
	CHECK_EQ(sm_try(binder, SM_ADD_SERVICE, "activity", service_new("one")), BR_DEAD_REPLY);
	CHECK_EQ(sm_try(binder, SM_LIST_SERVICES, NULL, NULL), BR_DEAD_REPLY);
	recorder_start(real_device());
	sm_add(binder, "activity", service_new("one"));
	CHECK_STR(sm_list(binder), "activity");
}

static const char *const held_files[] = { "binder0", "binder1", "container", NULL };

TEST(open_device_pins_the_module, .each = { held_files })
{
	int fd;

	module_load("");
	if (module_is_builtin())
		skip("conbinder is built in and cannot be unloaded");
	fd = SYS(open(text("/dev/%s", variant(0)), O_RDWR));
	CHECK_ERRNO(syscall(SYS_delete_module, "conbinder", O_NONBLOCK), EAGAIN);
	close(fd);
	module_unload();
}

TEST(unloading_under_open_proc_files)
{
	int shares, status;
	char byte;

	module_load("");
	if (module_is_builtin())
		skip("conbinder is built in and cannot be unloaded");
	shares = SYS(open(SHARES, O_WRONLY));
	status = SYS(open(STATUS, O_RDONLY));
	CHECK_EQ(write(shares, "cut", 3), 3);
	CHECK_EQ(read(status, &byte, 1), 1);
	module_unload();
	CHECK_ERRNO(write(shares, "\n", 1), EIO);
	CHECK_ERRNO(read(status, &byte, 1), EIO);
}

static void load_use_unload(int rounds)
{
	for (int round = 0; round < rounds; round++) {
		struct recorder *recorder;
		pid_t service;

		context("round %d", round);
		module_reload("");
		recorder = recorder_start(round % 2 ? device_path(0) : real_device());
		shares_add("power:ro");
		SYS(container_request(CONTAINER_CREATE_DEVICE, 40));
		service = service_start(device_path(40), "activity", "forty");
		SYS(container_request(CONTAINER_SET_FRONT_ID, 40));
		CHECK_STR(find_from(device_path(40), "activity"), "forty");
		CHECK_STR(list_from(device_path(40)), "activity");
		child_kill(service);
		child_kill(recorder->pid);
		module_unload();
		check_nothing_is_left();
	}
}

TEST(fifty_rounds, .timeout = 1200)
{
	load_use_unload(50);
}
