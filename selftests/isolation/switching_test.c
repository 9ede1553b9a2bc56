// SPDX-License-Identifier: GPL-2.0
/* Who may change the stack under isolation. The control is a cooperative host, where anybody may. */

#include "fixture.h"

static const char *const isolations[] = { "cooperative", "enforced", "strict", NULL };

#define CHECK_ISOLATION_DENIES(call) do {	\
	if (variant_is("cooperative"))		\
		SYS(call);			\
	else					\
		CHECK_ERRNO(call, EPERM);	\
} while (0)

static void start_stack(void)
{
	module_load(variant_is("strict") ? "strict=1" : "");
	recorder_start(variant_is("cooperative") ? real_device() : device_path(0));
	service_start(device_path(1), "app", "app");
	service_start(device_path(2), "app", "app");
	SYS(container_request(CONTAINER_SET_FRONT_ID, 2));
}

static void check_front_stayed_if_isolated(void)
{
	CHECK_EQ(container_request(CONTAINER_GET_FRONT_ID, 0), variant_is("cooperative") ? 1 : 2);
	SYS(container_request(CONTAINER_SET_FRONT_ID, 2));
}

TEST(only_the_host_and_the_front_switch, .each = { isolations })
{
	start_stack();
	RUN_IN_CONTAINER(1) {
		binder_open(real_device());
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_SET_FRONT_ID, 1));
	}
	check_front_stayed_if_isolated();

	/* Opening no binder does not make a container's process the host. */
	RUN_IN_CONTAINER(1)
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_SET_FRONT_ID, 1));
	check_front_stayed_if_isolated();

	/* Nor does the host's pid namespace, or having closed the binder. */
	RUN_IN_CHILD {
		binder_close(device_open(1));
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_SET_FRONT_ID, 1));
	}
	check_front_stayed_if_isolated();

	RUN_IN_CONTAINER(2) {
		binder_open(real_device());
		SYS(container_request(CONTAINER_SET_FRONT_ID, 1));
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_SET_FRONT_ID, 2));
	}
}

TEST(a_container_registers_only_itself, .each = { isolations })
{
	start_stack();
	SYS(container_request(CONTAINER_REGISTER, 3));
	RUN_IN_CONTAINER(2) {
		binder_open(real_device());
		SYS(container_request(CONTAINER_REGISTER, 2));
		SYS(container_request(CONTAINER_UNREGISTER, 2));
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_REGISTER, 4));
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_UNREGISTER, 3));
	}
	CHECK_STR(container_stack(SYS(open(CONTAINER_DEVICE, O_RDWR))),
		  variant_is("cooperative") ? "4 1 0 2" : "3 1 0 2");
}

TEST(an_earlier_tenant_does_not_speak_for_the_next, .each = { isolations })
{
	sem_t *left = event_new(), *replaced = event_new();
	pid_t earlier;

	start_stack();
	IN_CHILD(earlier) {
		binder_close(device_open(3));
		event_post(left);
		event_wait(replaced);
		CHECK_ISOLATION_DENIES(container_request(CONTAINER_SET_FRONT_ID, 1));
	}
	event_wait(left);
	WAIT_UNTIL(container_request(CONTAINER_DESTROY_DEVICE, 3) >= 0);
	SYS(container_request(CONTAINER_CREATE_DEVICE, 3));
	service_start(device_path(3), "app", "app");
	SYS(container_request(CONTAINER_SET_FRONT_ID, 3));
	event_post(replaced);
	child_join(earlier);
}
