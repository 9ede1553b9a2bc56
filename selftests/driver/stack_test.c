// SPDX-License-Identifier: GPL-2.0
/* The stack of containers behind /dev/container. */

#include <limits.h>
#include <linux/netlink.h>
#include <sys/socket.h>

#include "fixture.h"

static int fd;

static int open_stack(void)
{
	return SYS(open(CONTAINER_DEVICE, O_RDWR));
}

static void do_register(int id)
{
	SYS(container_ioctl(fd, CONTAINER_REGISTER, id));
}

static void do_unregister(int id)
{
	SYS(container_ioctl(fd, CONTAINER_UNREGISTER, id));
}

static void switch_to(int id)
{
	SYS(container_ioctl(fd, CONTAINER_SET_FRONT_ID, id));
}

/* Leaves the stack as "count ... 2 1 0". */
static void set_up(int count)
{
	module_load("");
	fd = open_stack();
	for (int id = 1; id <= count; id++)
		do_register(id);
}

/* Checks every way to read the stack against @wanted. */
static void check_stack(const char *wanted)
{
	unsigned long available, bits = 0;
	int position = 0, id = -1;

	CHECK_STR(container_stack(fd), wanted);
	for (char *next = (char *)wanted; *next; position++) {
		id = strtol(next, &next, 10);
		CHECK_EQ(container_ioctl(fd, CONTAINER_GET_STACK_POS, id), position);
		if (id < sizeof(bits) * CHAR_BIT)
			bits |= 1UL << id;
	}
	CHECK_EQ(container_ioctl(fd, CONTAINER_GET_FRONT_ID, -5), id);
	SYS(ioctl(fd, CONTAINER_GET_AVAILABLE, &available));
	CHECK_EQ(available, bits);
}

TEST(register_switch_unregister)
{
	set_up(0);
	check_stack("0");
	do_register(3);
	do_register(1);
	do_register(999);
	check_stack("999 1 3 0");
	do_register(3);
	do_register(0);
	check_stack("999 1 3 0");
	switch_to(1);
	check_stack("999 3 0 1");
	switch_to(1);
	switch_to(999);
	check_stack("3 0 1 999");
	do_unregister(999);
	do_unregister(3);
	check_stack("0 1");
}

TEST(available_has_the_callers_size)
{
	uint32_t narrow[2] = { 0, 0xa5a5a5a5 };
	uint64_t wide;

	set_up(1);
	do_register(31);
	do_register(32);
	do_register(63);
	do_register(64);
	check_stack("64 63 32 31 1 0");
	SYS(ioctl(fd, _IOR('c', 6, uint32_t), narrow));
	CHECK_EQ(narrow[0], 0x80000003);
	CHECK_EQ(narrow[1], 0xa5a5a5a5);
	SYS(ioctl(fd, _IOR('c', 6, uint64_t), &wide));
	CHECK_EQ(wide, 0x8000000180000003);
}

TEST(every_id_at_once)
{
	struct container_stack stack;

	set_up(CONBINDER_MAX_ID);
	SYS(ioctl(fd, CONTAINER_GET_STACK, &stack));
	CHECK_EQ(stack.count, CONBINDER_MAX_ID + 1);
	for (int i = 0; i <= CONBINDER_MAX_ID; i++)
		CHECK_EQ(stack.ids[i], CONBINDER_MAX_ID - i);
}

TEST(bad_ids_pointers_and_commands)
{
	static const unsigned int with_id[] = {
		CONTAINER_REGISTER, CONTAINER_UNREGISTER, CONTAINER_SET_FRONT_ID,
		CONTAINER_GET_STACK_POS, CONTAINER_WAIT_FOR_NEW_POS, CONTAINER_CREATE_DEVICE,
		CONTAINER_DESTROY_DEVICE,
	};
	static const unsigned int without_id[] = {
		CONTAINER_GET_FRONT_ID, CONTAINER_GET_AVAILABLE, CONTAINER_GET_STACK,
		CONTAINER_GET_DIALECT,
	};
	static const int bad_ids[] = { -1, 1000, 65537, INT_MAX, INT_MIN };

	set_up(2);
	for (int i = 0; i < ARRAY_SIZE(with_id); i++) {
		context("command %#x", with_id[i]);
		for (int j = 0; j < ARRAY_SIZE(bad_ids); j++)
			CHECK_ERRNO(container_ioctl(fd, with_id[i], bad_ids[j]), EINVAL);
		CHECK_ERRNO(ioctl(fd, with_id[i], BAD_POINTER), EFAULT);
	}
	for (int i = 0; i < ARRAY_SIZE(without_id); i++) {
		context("command %#x", without_id[i]);
		CHECK_ERRNO(ioctl(fd, without_id[i], BAD_POINTER), EFAULT);
	}
	context("ids that are not registered");
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_SET_FRONT_ID, 5), ENOENT);
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_GET_STACK_POS, 5), ENOENT);
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_WAIT_FOR_NEW_POS, 5), ENOENT);
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_UNREGISTER, 5), ENOENT);
	CHECK_ERRNO(container_ioctl(fd, CONTAINER_UNREGISTER, 0), EINVAL);
	CHECK_ERRNO(container_ioctl(fd, _IOW('c', 99, int), 1), ENOTTY);
	CHECK_ERRNO(container_ioctl(fd, _IOW('x', 3, int), 1), ENOTTY);
	check_stack("2 1 0");
}

TEST(registered_while_the_device_is_open)
{
	int first, second;

	set_up(0);
	close(SYS(open(device_path(0), O_RDWR)));
	first = SYS(open(device_path(4), O_RDWR));
	second = SYS(open(device_path(4), O_RDWR));
	check_stack("4 0");
	switch_to(4);
	close(first);
	check_stack("0 4");
	close(second);
	check_stack("0");

	first = SYS(open(device_path(4), O_RDWR));
	do_register(4);
	close(first);
	check_stack("4 0");
	first = SYS(open(device_path(4), O_RDWR));
	do_unregister(4);
	check_stack("4 0");
	close(first);
	check_stack("0");
}

TEST(killing_the_front_brings_back_the_one_below)
{
	pid_t container;

	set_up(1);
	switch_to(1);
	IN_CONTAINER(container, 2) {
		binder_serve(binder_open(real_device()));
	}
	WAIT_UNTIL(container_ioctl(fd, CONTAINER_SET_FRONT_ID, 2) >= 0);
	check_stack("0 1 2");
	child_kill(container);
	WAIT_UNTIL(container_ioctl(fd, CONTAINER_GET_FRONT_ID, 0) == 1);
	check_stack("0 1");
}

struct waiter {
	int id;
	pthread_t thread;
	_Atomic pid_t tid;
	_Atomic int position;
	int error;
};

static void *wait_once(void *argument)
{
	struct waiter *waiter = argument;
	int own = open_stack();

	waiter->tid = gettid();
	waiter->position = container_ioctl(own, CONTAINER_WAIT_FOR_NEW_POS, waiter->id);
	waiter->error = errno;
	return NULL;
}

static struct waiter *start_waiter(int id)
{
	struct waiter *waiter = zeroed(sizeof(*waiter));

	waiter->id = id;
	waiter->thread = thread_start(wait_once, waiter);
	WAIT_UNTIL(waiter->tid && sleeps_in_ioctl(waiter->tid));
	return waiter;
}

static int finish_waiter(struct waiter *waiter)
{
	thread_join(waiter->thread);
	errno = waiter->error;
	return waiter->position;
}

TEST(wait_ends_when_the_position_changes)
{
	struct waiter *moved, *below;

	set_up(3);
	moved = start_waiter(1);
	below = start_waiter(3);
	switch_to(1);
	CHECK_EQ(finish_waiter(moved), 3);
	/* Container 3 stayed at the bottom, so only this moves it. */
	do_register(4);
	CHECK_EQ(finish_waiter(below), 1);
}

TEST(wait_loses_no_change)
{
	int other;

	set_up(2);
	other = open_stack();
	CHECK_EQ(container_ioctl(other, CONTAINER_GET_STACK_POS, 2), 0);
	CHECK_EQ(container_ioctl(other, CONTAINER_GET_STACK_POS, 1), 1);
	switch_to(2);
	CHECK_EQ(container_ioctl(other, CONTAINER_WAIT_FOR_NEW_POS, 2), 2);
	CHECK_EQ(container_ioctl(other, CONTAINER_WAIT_FOR_NEW_POS, 1), 0);
	switch_to(0);
	CHECK_EQ(container_ioctl(other, CONTAINER_WAIT_FOR_NEW_POS, 2), 1);
}

static void ignore_signal(int number)
{
}

TEST(wait_ends_on_a_signal_or_when_the_id_leaves)
{
	struct waiter *waiter;

	set_up(2);
	SYS(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = ignore_signal }, NULL));
	waiter = start_waiter(1);
	pthread_kill(waiter->thread, SIGUSR1);
	CHECK_ERRNO(finish_waiter(waiter), EINTR);
	waiter = start_waiter(2);
	do_unregister(2);
	CHECK_ERRNO(finish_waiter(waiter), ENOENT);
}

static void *switch_to_2(void *unused)
{
	switch_to(2);
	return NULL;
}

TEST(poll_reports_changes_until_they_are_read)
{
	int watcher, second;

	set_up(2);
	watcher = open_stack();
	second = open_stack();
	CHECK(!is_readable(watcher, 0));
	switch_to(0);
	do_register(1);
	CHECK(!is_readable(watcher, 0));

	switch_to(1);
	CHECK(is_readable(watcher, 0));
	SYS(container_ioctl(watcher, CONTAINER_GET_STACK_POS, 1));
	CHECK(is_readable(watcher, 0));
	SYS(container_ioctl(watcher, CONTAINER_GET_FRONT_ID, 0));
	CHECK(!is_readable(watcher, 0));
	CHECK(is_readable(second, 0));

	SYS(open(device_path(5), O_RDWR));
	CHECK(is_readable(watcher, 0));
	CHECK_STR(container_stack(watcher), "5 2 0 1");
	CHECK(!is_readable(watcher, 0));

	thread_start(switch_to_2, NULL);
	CHECK(is_readable(watcher, -1));
}

/* Returns CONTAINER_FRONT from the device's next uevent. */
static int next_front_event(int netlink)
{
	static const char start[] = "change@/devices/virtual/misc/container";
	static const char key[] = "CONTAINER_FRONT=";

	for (;;) {
		char event[4096] = {};
		ssize_t size = SYS(recv(netlink, event, sizeof(event) - 1, 0));
		const char *value = memmem(event, size, key, strlen(key));

		if (!strcmp(event, start)) {
			CHECK(value);
			return atoi(value + strlen(key));
		}
	}
}

TEST(uevent_when_the_front_changes)
{
	struct sockaddr_nl kernel = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int netlink, device;

	set_up(0);
	netlink = SYS(socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT));
	SYS(bind(netlink, (struct sockaddr *)&kernel, sizeof(kernel)));
	do_register(123);
	device = SYS(open(device_path(2), O_RDWR));
	switch_to(123);
	CHECK_EQ(next_front_event(netlink), 123);

	/* Neither of these changes the front. */
	switch_to(123);
	do_register(7);
	switch_to(2);
	CHECK_EQ(next_front_event(netlink), 2);
	close(device);
	CHECK_EQ(next_front_event(netlink), 123);
	do_unregister(123);
	CHECK_EQ(next_front_event(netlink), 0);
}

#define CROWD_IDS 10
#define CROWD_WAITERS 100
#define CROWD_SWITCHES 10000

static void *follow_position(void *argument)
{
	struct waiter *waiter = argument;
	int own = open_stack();

	waiter->position = SYS(container_ioctl(own, CONTAINER_GET_STACK_POS, waiter->id));
	waiter->tid = gettid();
	for (;;) {
		int position = SYS(container_ioctl(own, CONTAINER_WAIT_FOR_NEW_POS, waiter->id));

		CHECK(position != waiter->position && position < CROWD_IDS);
		waiter->position = position;
	}
}

static void *switch_at_random(void *first_seed)
{
	unsigned int seed = (uintptr_t)first_seed;

	for (int i = 0; i < CROWD_SWITCHES / 2; i++) {
		struct container_stack stack;
		unsigned int present = 0;

		switch_to(rand_r(&seed) % CROWD_IDS);
		SYS(ioctl(fd, CONTAINER_GET_STACK, &stack));
		CHECK_EQ(stack.count, CROWD_IDS);
		for (int position = 0; position < CROWD_IDS; position++)
			present |= 1U << stack.ids[position];
		CHECK_EQ(present, (1U << CROWD_IDS) - 1);
	}
	return NULL;
}

TEST(hundred_waiters_and_ten_thousand_switches, .timeout = 900)
{
	static struct waiter waiters[CROWD_WAITERS];
	pthread_t rival;

	set_up(CROWD_IDS - 1);
	for (int i = 0; i < CROWD_WAITERS; i++) {
		waiters[i].id = i % CROWD_IDS;
		thread_start(follow_position, &waiters[i]);
	}
	for (int i = 0; i < CROWD_WAITERS; i++)
		WAIT_UNTIL(waiters[i].tid);
	rival = thread_start(switch_at_random, (void *)1);
	switch_at_random((void *)2);
	thread_join(rival);
	for (int i = 0; i < CROWD_WAITERS; i++) {
		int position = SYS(container_ioctl(fd, CONTAINER_GET_STACK_POS, waiters[i].id));

		context("waiter %d", i);
		WAIT_UNTIL(waiters[i].position == position);
	}
}

TEST(without_strict_the_file_mode_decides)
{
	set_up(2);
	RUN_IN_CONTAINER(1) {
		binder_open(real_device());
		become_user(1234);
		CHECK_ERRNO(open(CONTAINER_DEVICE, O_RDWR), EACCES);
		switch_to(2);
		do_register(3);
		do_unregister(3);
	}
	check_stack("1 0 2");
}

/* Each of the processes opens /dev/container itself. */
static void join_container(void)
{
	binder_open(real_device());
	fd = open_stack();
}

static void set_up_strict(void)
{
	module_load("strict=1");
	recorder_start(device_path(0));
	fd = open_stack();
	do_register(1);
	do_register(2);
}

TEST(strict_lets_the_host_and_the_front_switch)
{
	set_up_strict();
	RUN_IN_CONTAINER(1) {
		join_container();
		CHECK_ERRNO(container_ioctl(fd, CONTAINER_SET_FRONT_ID, 1), EPERM);
		check_stack("2 1 0");
	}
	switch_to(1);
	RUN_IN_CONTAINER(1) {
		join_container();
		switch_to(2);
		CHECK_ERRNO(container_ioctl(fd, CONTAINER_SET_FRONT_ID, 1), EPERM);
	}
	check_stack("0 1 2");

	/* Neither is the host: one has another pid namespace, the other a container. */
	RUN_IN_CONTAINER(2)
		CHECK_ERRNO(container_request(CONTAINER_SET_FRONT_ID, 0), EPERM);
	RUN_IN_CHILD {
		device_open(1);
		CHECK_ERRNO(container_request(CONTAINER_SET_FRONT_ID, 1), EPERM);
	}
	switch_to(0);
	check_stack("1 2 0");
}

TEST(strict_lets_a_container_register_only_itself)
{
	set_up_strict();
	RUN_IN_CONTAINER(3) {
		CHECK_ERRNO(container_request(CONTAINER_REGISTER, 3), EPERM);
		join_container();
		CHECK_ERRNO(container_ioctl(fd, CONTAINER_REGISTER, 4), EPERM);
		CHECK_ERRNO(container_ioctl(fd, CONTAINER_UNREGISTER, 1), EPERM);
		do_register(3);
	}
	check_stack("3 2 1 0");
	RUN_IN_CONTAINER(3) {
		join_container();
		do_unregister(3);
	}
	do_unregister(1);
	WAIT_UNTIL(!strcmp(container_stack(fd), "2 0"));
}
