// SPDX-License-Identifier: GPL-2.0
/*
 * A host that has a plain binder node called binder3 already, as one booted
 * with binder_linux.devices=binder,binder3 does.
 */

#include "fixture.h"

#define TAKEN 3

static void require_foreign_node(void)
{
	module_unload();
	if (!exists(text("/sys/class/misc/binder%d", TAKEN)))
		skip("there is no misc device called binder%d", TAKEN);
}

static void check_foreign_node_is_intact(void)
{
	CHECK_ERRNO(container_ioctl(device_open(TAKEN)->fd, CONBINDER_GET_CURRENT_CONTAINER, 0),
		    EINVAL);
}

TEST(load_fails_and_names_the_parameter)
{
	int log = klog_open();

	require_foreign_node();
	CHECK(!module_try_load(""));
	CHECK(klog_find_own(log, "name"));
	CHECK(!exists(device_path(1)) && !exists(STATUS) && !exists(CONTAINER_DEVICE));
	check_foreign_node_is_intact();

	module_load("name=box");
	CHECK(exists(text("/dev/box%d", TAKEN)));
}

TEST(creating_the_taken_name_fails)
{
	require_foreign_node();
	module_load("devices=2");
	CHECK_ERRNO(container_request(CONTAINER_CREATE_DEVICE, TAKEN), EEXIST);
	CHECK_ERRNO(container_request(CONTAINER_DESTROY_DEVICE, TAKEN), ENOENT);
	check_foreign_node_is_intact();
}
