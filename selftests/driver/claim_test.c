// SPDX-License-Identifier: GPL-2.0
/* With manager=own, the manager's place and handle 0 behave as on the real device. */

#include "fixture.h"

#define CLAIM_TEST(name) TEST(name, .each = { real_and_both_modes })

static int claim(struct binder *binder)
{
	return ioctl(binder->fd, BINDER_SET_CONTEXT_MGR, 0);
}

static int claim_extended(struct binder *binder)
{
	return ioctl(binder->fd, BINDER_SET_CONTEXT_MGR_EXT, &(struct flat_binder_object){});
}

static struct binder *open_tested(void)
{
	return binder_open(tested_device());
}

static void stop_manager(pid_t pid)
{
	child_kill(pid);
	manager_await(tested_device(), false);
}

CLAIM_TEST(one_manager_at_a_time)
{
	struct binder *old, *rival;
	pid_t manager;

	start_with_own_mode("");
	manager_await(tested_device(), false);
	old = open_tested();
	CHECK_EQ(binder_ping(old, 0), BR_DEAD_REPLY);
	CHECK_EQ(sm_try(old, SM_CHECK_SERVICE, "app", NULL), BR_DEAD_REPLY);
	CHECK_EQ(binder_transact(old, 0, SERVICE_TAG, NULL, TF_ONE_WAY).command, BR_DEAD_REPLY);

	manager = tagged_manager_start("first");
	CHECK_STR(service_tag(old, 0), "first");
	rival = open_tested();
	CHECK_ERRNO(claim(rival), EBUSY);
	CHECK_ERRNO(claim_extended(rival), EBUSY);
	/* A refused claimant takes nothing with it. */
	binder_close(rival);
	CHECK_STR(service_tag(open_tested(), 0), "first");

	stop_manager(manager);
	CHECK_EQ(binder_ping(old, 0), BR_DEAD_REPLY);
	CHECK_EQ(binder_ping(open_tested(), 0), BR_DEAD_REPLY);
}

CLAIM_TEST(successor_is_reached_at_once)
{
	struct binder *idle, *busy, *told;
	pid_t manager;

	start_with_own_mode("");
	manager = tagged_manager_start("first");
	idle = open_tested();
	busy = open_tested();
	told = open_tested();
	CHECK_STR(service_tag(idle, 0), "first");
	for (int life = 0; life < 3; life++) {
		const char *tag = text("successor %d", life);

		stop_manager(manager);
		CHECK_EQ(binder_ping(told, 0), BR_DEAD_REPLY);
		manager = tagged_manager_start(tag);
		CHECK_STR(service_tag(busy, 0), tag);
		CHECK_STR(service_tag(told, 0), tag);
		CHECK_STR(service_tag(open_tested(), 0), tag);
	}
	CHECK_STR(service_tag(idle, 0), "successor 2");
}

CLAIM_TEST(claim_belongs_to_the_open)
{
	struct binder *manager, *other;

	start_with_own_mode("");
	manager = open_tested();
	other = open_tested();
	CHECK(ioctl(manager->fd, BINDER_SET_CONTEXT_MGR_EXT, BAD_POINTER) < 0);
	binder_become_manager(manager, NULL);
	CHECK_ERRNO(claim(manager), EBUSY);
	CHECK_ERRNO(claim(other), EBUSY);
	close(SYS(dup(manager->fd)));
	SYS(ioctl(manager->fd, BINDER_THREAD_EXIT, 0));
	CHECK_ERRNO(claim(other), EBUSY);

	binder_close(manager);
	binder_become_manager(other, service_new("other"));
	binder_serve_in_thread(other);
	RUN_IN_CHILD
		CHECK_STR(service_tag(open_tested(), 0), "other");
}

CLAIM_TEST(manager_cannot_call_itself)
{
	struct binder *manager;

	start_with_own_mode("");
	manager = open_tested();
	binder_become_manager(manager, service_new("self"));
	binder_serve_in_thread(manager);
	CHECK_EQ(binder_ping(manager, 0), BR_FAILED_REPLY);
	RUN_IN_CHILD
		CHECK_STR(service_tag(open_tested(), 0), "self");
}

/* Returns 0 or the errno, once the previous manager has gone. */
static int claim_as(uid_t uid)
{
	int *error = shared_memory(sizeof(*error));

	RUN_IN_CHILD {
		struct binder *binder = open_tested();

		SYS(seteuid(uid));
		WAIT_UNTIL((*error = claim(binder) ? errno : 0) != EBUSY);
	}
	return *error;
}

CLAIM_TEST(successor_needs_the_first_euid)
{
	start_with_own_mode("");
	CHECK_EQ(claim_as(0), 0);
	CHECK_EQ(claim_as(1000), EPERM);
	CHECK_EQ(claim_as(0), 0);
	if (variant_is("real"))
		return;
	attribute_set(1, "manager", "own");
	CHECK_EQ(claim_as(1000), 0);
	CHECK_EQ(claim_as(0), EPERM);
}

CLAIM_TEST(manager_dies_in_mid_call)
{
	struct recorder *manager;
	pid_t client;

	start_with_own_mode("");
	manager = recorder_start(tested_device());
	manager->hold = true;
	IN_CHILD(client)
		CHECK_EQ(sm_try(open_tested(), SM_CHECK_SERVICE, "app", NULL), BR_DEAD_REPLY);
	event_wait(manager->arrived);
	child_kill(manager->pid);
	child_join(client);
}

static int32_t describe_call(struct object *self, struct binder *binder, struct message *call,
			     struct parcel *reply)
{
	parcel_i32(reply, call->has_security_context);
	parcel_i32(reply, call->tr.target.ptr || call->tr.cookie);
	return 0;
}

CLAIM_TEST(flags_of_the_claim_are_kept)
{
	static const uint32_t flags[] = {
		0, FLAT_BINDER_FLAG_TXN_SECURITY_CTX, FLAT_BINDER_FLAG_ACCEPTS_FDS
	};
	struct object object = { .handle = describe_call };
	struct parcel descriptor = {};

	start_with_own_mode("");
	parcel_fd(&descriptor, STDIN_FILENO);
	for (int i = 0; i < ARRAY_SIZE(flags); i++) {
		pid_t manager = manager_serve(tested_device(), &object, flags[i]);
		struct binder *client = open_tested();
		struct message reply = binder_call(client, 0, 1, NULL);

		context("flags %#x", flags[i]);
		CHECK_EQ(message_i32(&reply), flags[i] == FLAT_BINDER_FLAG_TXN_SECURITY_CTX);
		CHECK_EQ(message_i32(&reply), false);
		CHECK_EQ(binder_transact(client, 0, 1, &descriptor, 0).command,
			 flags[i] == FLAT_BINDER_FLAG_ACCEPTS_FDS ? BR_REPLY : BR_FAILED_REPLY);
		child_kill(manager);
	}
}

/* The library itself fails on references to pointer 0. This claims with another. */
CLAIM_TEST(manager_hears_of_no_references_to_its_object)
{
	struct flat_binder_object object = { .binder = 0x1230, .cookie = 0x4560 };
	struct recorder *host = start_with_own_mode("");
	struct binder *manager = open_tested();
	struct binder_transaction_data call;
	pid_t client;

	WAIT_UNTIL(!ioctl(manager->fd, BINDER_SET_CONTEXT_MGR_EXT, &object));
	binder_enter_looper(manager);
	IN_CHILD(client)
		binder_transact(open_tested(), 0, 1, NULL, TF_ONE_WAY);
	CHECK_STR(read_returns(manager, 256, BR_TRANSACTION, &call), "TRANSACTION");
	CHECK(call.target.ptr == object.binder && call.cookie == object.cookie);
	stream_command(&manager->out, BC_FREE_BUFFER, &call.data.ptr.buffer);
	binder_flush(manager);
	child_join(client);

	/* The last reference goes with the host's manager. */
	if (host) {
		stop_host_manager(host->pid);
		recorder_start(manager_device());
	}
	IN_CHILD(client)
		binder_transact(open_tested(), 0, 1, NULL, TF_ONE_WAY);
	CHECK_STR(read_returns(manager, 256, BR_TRANSACTION, &call), "TRANSACTION");
	CHECK(call.target.ptr == object.binder && call.cookie == object.cookie);
	child_join(client);
}

static int32_t reply_with_object(struct object *self, struct binder *binder, struct message *call,
				 struct parcel *reply)
{
	parcel_object(reply, self->data);
	return 0;
}

CLAIM_TEST(manager_hears_of_references_to_its_other_objects)
{
	struct object context_object = { .handle = reply_with_object, .data = service_new("") };
	struct binder_node_debug_info node = { .ptr = 1 };
	struct binder *manager;
	pid_t client;

	start_with_own_mode("");
	manager = open_tested();
	binder_become_manager(manager, &context_object);
	binder_enter_looper(manager);
	IN_CHILD(client) {
		struct binder *binder = open_tested();

		binder_call(binder, 0, 1, NULL);
		CHECK_EQ(binder_ping(binder, 0), BR_REPLY);
		pause();
	}
	/* By the second call it has been told of the reference, and has answered. */
	binder_serve_one(manager);
	binder_serve_one(manager);
	binder_flush(manager);
	child_kill(client);
	CHECK_STR(read_returns(manager, 256, BR_DECREFS, NULL), "RELEASE DECREFS");
	SYS(ioctl(manager->fd, BINDER_GET_NODE_DEBUG_INFO, &node));
	CHECK_EQ(node.ptr, 0);
}

CLAIM_TEST(references_to_handle_0_come_and_go)
{
	struct binder *client;
	uint32_t zero = 0;

	start_with_own_mode("");
	tagged_manager_start("own");
	client = open_tested();
	for (int round = 0; round < 3; round++) {
		stream_command(&client->out, BC_INCREFS, &zero);
		binder_acquire(client, 0);
		CHECK_STR(service_tag(client, 0), "own");
		binder_release(client, 0);
		stream_command(&client->out, BC_DECREFS, &zero);
		CHECK_STR(service_tag(client, 0), "own");
		/* One too many. */
		binder_release(client, 0);
		CHECK_STR(service_tag(client, 0), "own");
	}
}

static void put_watch(struct binder *binder, uint32_t command, uint64_t cookie)
{
	stream_command(&binder->out, command, &(struct binder_handle_cookie){ 0, cookie });
	binder_flush(binder);
}

static struct message check_notice(struct binder *binder, uint32_t command, uint64_t cookie)
{
	struct message notice = binder_receive(binder);

	CHECK_EQ(notice.command, command);
	CHECK_EQ(notice.cookie, cookie);
	binder_flush(binder);
	return notice;
}

static struct binder *open_watcher(void)
{
	struct binder *binder = open_tested();

	binder_enter_looper(binder);
	return binder;
}

CLAIM_TEST(death_notice_for_each_successor)
{
	struct binder *client;

	start_with_own_mode("");
	client = open_watcher();
	for (uint64_t life = 1; life <= 3; life++) {
		pid_t manager = tagged_manager_start("own");

		/* No request comes first. */
		binder_acquire(client, 0);
		put_watch(client, BC_REQUEST_DEATH_NOTIFICATION, life);
		child_kill(manager);
		check_notice(client, BR_DEAD_BINDER, life);
		put_watch(client, BC_CLEAR_DEATH_NOTIFICATION, life);
		check_notice(client, BR_CLEAR_DEATH_NOTIFICATION_DONE, life);
		binder_release(client, 0);
		binder_flush(client);
	}
}

CLAIM_TEST(death_notice_outlasts_a_call_to_the_successor)
{
	struct binder *client;
	pid_t manager;

	start_with_own_mode("");
	manager = tagged_manager_start("first");
	client = open_tested();
	binder_acquire(client, 0);
	put_watch(client, BC_REQUEST_DEATH_NOTIFICATION, 1);
	child_kill(manager);
	manager = tagged_manager_start("second");
	CHECK_STR(service_tag(client, 0), "second");

	binder_enter_looper(client);
	check_notice(client, BR_DEAD_BINDER, 1);
	put_watch(client, BC_CLEAR_DEATH_NOTIFICATION, 1);
	check_notice(client, BR_CLEAR_DEATH_NOTIFICATION_DONE, 1);
	binder_release(client, 0);

	binder_acquire(client, 0);
	put_watch(client, BC_REQUEST_DEATH_NOTIFICATION, 2);
	CHECK_STR(service_tag(client, 0), "second");
	CHECK_EQ(client->deaths, 1);
	child_kill(manager);
	check_notice(client, BR_DEAD_BINDER, 2);
}

CLAIM_TEST(death_notice_that_is_asked_for_too_late)
{
	struct binder *client;
	pid_t manager;

	start_with_own_mode("");
	manager = tagged_manager_start("own");
	client = open_watcher();
	binder_acquire(client, 0);
	CHECK_STR(service_tag(client, 0), "own");
	stop_manager(manager);
	put_watch(client, BC_REQUEST_DEATH_NOTIFICATION, 1);
	check_notice(client, BR_DEAD_BINDER, 1);
}

TEST(death_notice_is_not_about_the_hosts_manager, .each = { both_modes })
{
	struct recorder *host = start_with_own_mode("");
	pid_t manager = recorder_start(tested_device())->pid;
	pid_t service = service_start(tested_device(), "app", "app");
	struct binder *client = open_watcher();

	binder_watch_death(client, sm_lookup(client, "app"), 1);
	binder_acquire(client, 0);
	put_watch(client, BC_REQUEST_DEATH_NOTIFICATION, 2);
	stop_host_manager(host->pid);
	/* Notices arrive in order, so one for the host's manager would come first. */
	child_kill(service);
	check_notice(client, BR_DEAD_BINDER, 1);
	child_kill(manager);
	check_notice(client, BR_DEAD_BINDER, 2);
}

static void freeze(struct binder *binder, pid_t pid, bool on)
{
	SYS(ioctl(binder->fd, BINDER_FREEZE, &(struct binder_freeze_info){ pid, on, 10000 }));
}

CLAIM_TEST(freeze_notice_for_each_successor)
{
	struct binder *client;
	pid_t manager;

	start_with_own_mode("");
	client = open_watcher();
	manager = tagged_manager_start("own");
	for (uint64_t life = 1; life <= 2; life++) {
		binder_acquire(client, 0);
		put_watch(client, BC_REQUEST_FREEZE_NOTIFICATION, life);
		CHECK(!check_notice(client, BR_FROZEN_BINDER, life).frozen);
		freeze(client, manager, true);
		CHECK(check_notice(client, BR_FROZEN_BINDER, life).frozen);
		CHECK_EQ(binder_ping(client, 0), BR_FROZEN_REPLY);
		CHECK_EQ(binder_ping(open_tested(), 0), BR_FROZEN_REPLY);
		freeze(client, manager, false);
		CHECK(!check_notice(client, BR_FROZEN_BINDER, life).frozen);

		/* The old notice is cleared only after the successor has been reached. */
		child_kill(manager);
		manager = tagged_manager_start("own");
		CHECK_STR(service_tag(client, 0), "own");
		put_watch(client, BC_CLEAR_FREEZE_NOTIFICATION, life);
		check_notice(client, BR_CLEAR_FREEZE_NOTIFICATION_DONE, life);
		binder_release(client, 0);
	}
}

TEST(reference_counts_are_not_for_an_own_manager)
{
	struct binder_node_info_for_ref info = {};
	struct binder *manager;

	start_with_own_mode("");
	shares_add("power");
	service_start(real_device(), "power", "host");
	manager = open_tested();
	binder_become_manager(manager, NULL);
	CHECK((info.handle = sm_lookup(manager, "power")));
	CHECK_ERRNO(ioctl(manager->fd, BINDER_GET_NODE_INFO_FOR_REF, &info), EPERM);
}
