// SPDX-License-Identifier: GPL-2.0
/* Creating and destroying /dev/binderN. */

#include <sched.h>
#include <sys/mount.h>

#include "fixture.h"

static int create(int id)
{
	return container_request(CONTAINER_CREATE_DEVICE, id);
}

static int destroy(int id)
{
	return container_request(CONTAINER_DESTROY_DEVICE, id);
}

static int id_behind(const char *path)
{
	int fd = SYS(open(path, O_RDWR));
	int id = SYS(container_ioctl(fd, CONBINDER_GET_CURRENT_CONTAINER, 0));

	close(fd);
	return id;
}

/* Gives this process a /tmp of its own that may hold device nodes. */
static void private_tmp(void)
{
	SYS(unshare(CLONE_NEWNS));
	SYS(mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL));
	SYS(mount("tmpfs", "/tmp", "tmpfs", 0, NULL));
}

TEST(create_use_destroy)
{
	struct stat node;
	pid_t service;

	start_with_recorder("");
	CHECK(!exists(device_path(500)));
	SYS(create(500));
	SYS(stat(device_path(500), &node));
	CHECK_EQ(node.st_mode, S_IFCHR | 0600);
	CHECK_STR(status_value("container 500"), UNUSED_CONTAINER_STATUS);
	CHECK_ERRNO(container_request(CONTAINER_GET_STACK_POS, 500), ENOENT);

	service = service_start(device_path(500), "activity", "new");
	CHECK_STR(find_from(real_device(), "cb500_activity"), "new");
	CHECK_ERRNO(destroy(500), EBUSY);
	CHECK_STR(find_from(device_path(500), "activity"), "new");

	child_kill(service);
	WAIT_UNTIL(destroy(500) >= 0);
	CHECK(!exists(device_path(500)));
	CHECK(!status_value("container 500"));
	SYS(create(500));
	CHECK_EQ(status_count(500, "renamed"), 0);
}

TEST(shares_and_registration_end_with_the_device)
{
	module_load("");
	shares_add("camera:ro camera@500:none gps@500 gps@5:ro");
	SYS(create(500));
	CHECK_STR(shares_read(), "camera:ro\ncamera@500:none\ngps@5:ro\ngps@500\n");
	SYS(container_request(CONTAINER_REGISTER, 500));

	SYS(destroy(500));
	CHECK_STR(shares_read(), "camera:ro\ngps@5:ro\n");
	CHECK_ERRNO(container_request(CONTAINER_GET_STACK_POS, 500), ENOENT);
}

TEST(errors)
{
	module_load("");
	CHECK_ERRNO(create(1), EEXIST);
	CHECK_ERRNO(create(0), EINVAL);
	CHECK_ERRNO(destroy(0), EINVAL);
	CHECK_ERRNO(destroy(10), ENOENT);
	SYS(destroy(9));
	CHECK_ERRNO(destroy(9), ENOENT);
	CHECK_EQ(id_behind(device_path(0)), 0);
	CHECK_EQ(id_behind(device_path(1)), 1);
}

static void check_may_not_manage(int fd)
{
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_CREATE_DEVICE, 10), EPERM);
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_DESTROY_DEVICE, 9), EPERM);
}

TEST(both_need_privilege)
{
	int fd;

	module_load("");
	fd = SYS(open(CONTAINER_DEVICE, O_RDWR));
	RUN_IN_CHILD {
		become_user(1234);
		check_may_not_manage(fd);
	}
	RUN_IN_CHILD {
		SYS(unshare(CLONE_NEWUSER));
		check_may_not_manage(SYS(open(CONTAINER_DEVICE, O_RDWR)));
	}
	CHECK(exists(device_path(9)) && !exists(device_path(10)));
}

TEST(id_comes_from_the_device_not_its_name)
{
	struct stat node;

	module_load("");
	private_tmp();
	SYS(stat(device_path(3), &node));
	SYS(mknod("/tmp/binder5", S_IFCHR | 0600, node.st_rdev));
	CHECK_EQ(id_behind("/tmp/binder5"), 3);
}

TEST(stale_bind_mount_reaches_no_newer_container)
{
	struct stat old, new;

	module_load("");
	private_tmp();
	SYS(create(20));
	SYS(stat(device_path(20), &old));
	close(SYS(creat("/tmp/binder", 0600)));
	SYS(mount(device_path(20), "/tmp/binder", NULL, MS_BIND, NULL));
	CHECK_EQ(id_behind("/tmp/binder"), 20);

	SYS(destroy(20));
	CHECK_ERRNO(open("/tmp/binder", O_RDWR), ENODEV);
	SYS(create(21));
	SYS(stat(device_path(21), &new));
	/* The case is only worth something if the number has been reused. */
	CHECK_EQ(new.st_rdev, old.st_rdev);
	CHECK_ERRNO(open("/tmp/binder", O_RDWR), ENODEV);
	CHECK_EQ(status_count(21, "opens"), 0);
}

TEST(two_hundred_and_fifty_six_containers, .timeout = 600)
{
	static struct binder *binders[257];
	struct container_stack stack;

	stay_on_one_cpu();
	start_with_recorder("");
	for (int id = 1; id <= 256; id++) {
		if (id > 9)
			SYS(create(id));
		binders[id] = device_open(id);
		sm_add(binders[id], "same", service_new("any"));
		sm_add(binders[id], text("only%d", id), service_new("any"));
	}
	for (int id = 1; id <= 256; id += 15)
		CHECK_STR(sm_list(binders[id]), text("only%d same", id));
	SYS(ioctl(SYS(open(CONTAINER_DEVICE, O_RDWR)), CONTAINER_GET_STACK, &stack));
	CHECK_EQ(stack.count, 257);
	CHECK_EQ(status_count(256, "opens"), 1);

	for (int id = 10; id <= 256; id++) {
		binder_close(binders[id]);
		SYS(destroy(id));
	}
	CHECK(!exists(device_path(256)));
}
