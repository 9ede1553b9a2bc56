// SPDX-License-Identifier: GPL-2.0
/* Fault injection in the module's hidden calls, and in what it translates. */

#include "injection.h"

static struct recorder *host;
static bool has_own_manager;

static void start(const char *hosts, const char *manager, const char *containers)
{
	injection_set_up();
	has_own_manager = !strcmp(manager, "own");
	module_load(text("dialect=%s", hosts));
	host = recorder_start(manager_device());
	shares_add("power added");
	service_start(real_device(), "power", "host");
	service_start(real_device(), SECRET, SECRET);
	/* It takes the host's list beyond the module's room on the stack. */
	service_start(real_device(), repeated('x', 127), "");
	attribute_set(1, "manager", manager);
	attribute_set(1, "dialect", containers);
	dialect_use(containers);
}

/* After an errno a reply may still come, so the thread starts afresh. */
static void check_still_works(struct binder *binder)
{
	SYS(ioctl(binder->fd, BINDER_THREAD_EXIT, 0));
	binder->out.size = binder->in_size = binder->in_position = 0;
	CHECK_STR(service_find(binder, "app"), "app");
	CHECK_STR(service_find(binder, "power"), "host");
	CHECK_STR(service_find(binder, SECRET), "");
	CHECK(strstr(sm_list(binder), "app power"));
}

/* An open whose manager has been fetched. */
static struct binder *open_and_fetch(void)
{
	struct binder *binder = device_open(1);

	CHECK_EQ(binder_ping(binder, 0), BR_REPLY);
	binder_flush(binder);
	return binder;
}

static bool call_with_fault(struct binder *binder, enum sm_call call, const char *name,
			    struct message *reply)
{
	static struct object object;
	struct parcel request = sm_request(call, name, &object);

	stream_transaction(&binder->out, BC_TRANSACTION, 0, sm_code(call), 0, &request);
	/* A manager of 10 or older reports every failure as a status. */
	return WITH_FAULT((*reply = exchange(binder)).command == BR_REPLY &&
			  !message_status(reply));
}

static void check_lookup(struct binder *binder, const char *name, const char *tag)
{
	enum sm_call call = sm_code(SM_CHECK_SERVICE2) ? SM_CHECK_SERVICE2 : SM_CHECK_SERVICE;
	struct message reply;

	if (call_with_fault(binder, call, name, &reply)) {
		const int32_t *words = message_data(&reply);
		uint32_t handle;

		if (dialect->release == 120)
			CHECK_EQ(words[7], sm_stability_word(STABILITY_SYSTEM));
		CHECK((handle = sm_lookup_result(binder, call, &reply)));
		CHECK_STR(service_tag(binder, handle), tag);
	}
	check_still_works(binder);
}

static void fetch(void)
{
	check_lookup(device_open(1), "app", "app");
}

static void fetch_for_a_one_way_request(void)
{
	struct binder *binder = device_open(1);
	struct stream stream = {};

	stream_transaction(&stream, BC_TRANSACTION, 0, PING_TRANSACTION, TF_ONE_WAY, NULL);
	stream_transaction(&stream, BC_TRANSACTION, 0, PING_TRANSACTION, TF_ONE_WAY, NULL);
	WITH_FAULT(!binder_write(binder, stream.data, stream.size, NULL));
	check_still_works(binder);
}

static void fetch_for_a_death_notice(void)
{
	struct binder *binder = device_open(1);

	binder_acquire(binder, 0);
	binder_watch_death(binder, 0, 1);
	WITH_FAULT(!binder_write(binder, binder->out.data, binder->out.size, NULL));
	check_still_works(binder);
}

static void look_up_shared(void)
{
	check_lookup(open_and_fetch(), "power", "host");
}

static void add_shared(void)
{
	struct binder *binder = open_and_fetch();
	struct message reply;

	if (call_with_fault(binder, SM_ADD_SERVICE, "added", &reply)) {
		CHECK_EQ(message_i32(&reply), 0);
		CHECK_EQ(message_left(&reply), 0);
		CHECK_STR(recorder_last(host, 0)->name, "added");
	}
	check_still_works(binder);
}

/* An answer must be the whole list, not one manager's part of it. */
static void list(void)
{
	struct binder *binder = open_and_fetch();
	struct parcel second = sm_index_request(1, SM_PRIORITY_ALL);
	struct message reply;

	if (!dialect_is_legacy()) {
		if (call_with_fault(binder, SM_LIST_SERVICES, NULL, &reply)) {
			CHECK_EQ(sm_result(&reply), 0);
			CHECK_STR(sm_read_names(&reply), "app power");
		}
	} else {
		stream_transaction(&binder->out, BC_TRANSACTION, 0, sm_code(SM_LIST_SERVICES), 0,
				   &second);
		if (WITH_FAULT((reply = exchange(binder)).command == BR_REPLY &&
			       !message_status(&reply)))
			CHECK_STR(message_string(&reply), "power");
	}
	check_still_works(binder);
}

static void debug_info(void)
{
	struct binder *binder = open_and_fetch();
	struct message reply;

	if (call_with_fault(binder, SM_GET_SERVICE_DEBUG_INFO, NULL, &reply)) {
		CHECK_EQ(sm_result(&reply), 0);
		CHECK_EQ(message_i32(&reply), 2);
		CHECK(!find_utf16(message_data(&reply), reply.tr.data_size, SECRET));
	}
	check_still_works(binder);
}

static void call_that_the_host_lacks(void)
{
	struct binder *binder = open_and_fetch();
	struct message reply;

	if (call_with_fault(binder, SM_UPDATABLE_VIA_APEX, "power", &reply)) {
		CHECK_EQ(sm_result(&reply), 0);
		CHECK(!message_string(&reply));
		CHECK_EQ(message_left(&reply), 0);
	}
	check_still_works(binder);
}

/* If it cannot be edited, it arrives with the host's stability word. */
static void be_notified(void)
{
	static struct object listener;
	struct binder *binder = open_and_fetch(), *pool = binder_for_thread(binder);
	struct message call;

	CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "power", &listener), 0);
	binder_enter_looper(binder);
	if (WITH_FAULT((call = exchange(pool)).command == BR_TRANSACTION) && !fault_was_injected())
		CHECK_EQ(*(const int32_t *)(message_data(&call) + call.tr.data_size - 4),
			 sm_stability_word(STABILITY_SYSTEM));
	check_still_works(binder);
}

static const struct {
	const char *name, *host, *manager, *container;
	void (*run)(void);
} operations[] = {
	{ "fetch", "16", "own", "16", fetch },
	{ "fetch_one_way", "16", "own", "16", fetch_for_a_one_way_request },
	{ "fetch_death_notice", "16", "own", "16", fetch_for_a_death_notice },
	{ "merged_list", "16", "own", "16", list },
	{ "merged_debug_info", "16", "own", "16", debug_info },
	{ "merged_index_and_array", "16", "own", "10", list },
	{ "index_from_array", "16", "host", "10", list },
	{ "lookup_of_10", "16", "own", "10", look_up_shared },
	{ "lookup_of_12", "16", "host", "12", look_up_shared },
	{ "add_of_9", "16", "host", "9", add_shared },
	{ "notification_of_12", "16", "own", "12", be_notified },
	{ "union_from_11", "11", "host", "16", look_up_shared },
	{ "debug_info_from_11", "11", "host", "16", debug_info },
	{ "missing_call", "11", "own", "16", call_that_the_host_lacks },
	{ "merged_indexes", "10", "own", "10", list },
};

static const char *const operation_names[] = {
	"fetch", "fetch_one_way", "fetch_death_notice", "merged_list", "merged_debug_info",
	"merged_index_and_array", "index_from_array", "lookup_of_10", "lookup_of_12", "add_of_9",
	"notification_of_12", "union_from_11", "debug_info_from_11", "missing_call",
	"merged_indexes", NULL
};

TEST(client, .each = { operation_names }, .timeout = 1800)
{
	pid_t manager = 0, app;
	int i = 0;

	while (!variant_is(operations[i].name))
		i++;
	start(operations[i].host, operations[i].manager, operations[i].container);
	if (has_own_manager)
		manager = recorder_start(device_path(1))->pid;
	app = service_start(device_path(1), "app", "app");
	fail_each_in_turn(operations[i].run);
	child_kill(app);
	if (manager)
		child_kill(manager);
	await_no_containers();
}

static void check_manager_is_reached(struct binder *manager)
{
	manager->context_object = service_new("own");
	binder_serve_in_thread(manager);
	RUN_IN_CHILD
		CHECK_STR(service_tag(device_open(1), 0), "own");
}

static struct binder *open_when_place_is_free(void)
{
	WAIT_UNTIL(!strcmp(status_word(1, "own_manager"), "absent"));
	return device_open(1);
}

static void claim(void)
{
	struct binder *manager = open_when_place_is_free();
	struct flat_binder_object object = {};

	if (!WITH_FAULT(!ioctl(manager->fd, BINDER_SET_CONTEXT_MGR_EXT, &object))) {
		CHECK_STR(status_word(1, "own_manager"), "absent");
		/* libbinder tries the older ioctl, and its manager exits if that fails too. */
		if (ioctl(manager->fd, BINDER_SET_CONTEXT_MGR, 0)) {
			CHECK_EQ(errno, EIO);
			binder_close(manager);
			manager = device_open(1);
			SYS(ioctl(manager->fd, BINDER_SET_CONTEXT_MGR_EXT, &object));
		}
	}
	check_manager_is_reached(manager);
}

static const char *const hosts[] = { "recorder", "rsb_hub", NULL };

/* rsb_hub adds a nested call to the registration. */
TEST(claim, .each = { hosts }, .timeout = 1800)
{
	injection_set_up();
	module_load("");
	if (variant_is("rsb_hub"))
		hub_start(manager_device());
	else
		recorder_start(manager_device());
	attribute_set(1, "manager", "own");
	fail_each_in_turn(claim);
	await_no_containers();
}

/* The fault falls in the read in which a manager is registered with the host's new one. */
static void register_again(void)
{
	struct binder *manager = open_when_place_is_free();
	struct binder_write_read bwr = {
		.read_size = sizeof(manager->in), .read_buffer = to_u64(manager->in),
	};
	pid_t client;

	manager_await(real_device(), false);
	binder_become_manager(manager, NULL);
	binder_enter_looper(manager);
	host = recorder_start(manager_device());
	IN_CHILD(client) {
		binder_transact(device_open(1), 0, PING_TRANSACTION, NULL, TF_ONE_WAY);
		pause();
	}
	WAIT_UNTIL(host->count && is_readable(manager->fd, 0));
	SYS(fcntl(manager->fd, F_SETFL, O_NONBLOCK));
	WITH_FAULT(!ioctl(manager->fd, BINDER_WRITE_READ, &bwr) || errno == EAGAIN);
	if (!fault_was_injected())
		CHECK_OP(host->count, >=, 2);
	SYS(fcntl(manager->fd, F_SETFL, 0));
	check_manager_is_reached(manager);
	child_kill(client);
	child_kill(host->pid);
}

TEST(later_registration, .timeout = 1800)
{
	injection_set_up();
	module_load("");
	attribute_set(1, "manager", "own");
	fail_each_in_turn(register_again);
	await_no_containers();
}

static void fetch_successor(void)
{
	pid_t manager = recorder_start(device_path(1))->pid, app;
	struct binder *binder = open_and_fetch();

	child_kill(manager);
	manager = recorder_start(device_path(1))->pid;
	app = service_start(device_path(1), "app", "app");
	check_lookup(binder, "app", "app");
	child_kill(app);
	child_kill(manager);
}

TEST(fetch_of_a_successor, .timeout = 1800)
{
	start("16", "own", "16");
	fail_each_in_turn(fetch_successor);
	await_no_containers();
}

static void use_attributes(void)
{
	const char *path = attribute_path(1, "dialect");
	char value[8] = "";
	int fd;

	attribute_set(1, "dialect", "16");
	if (WITH_FAULT((fd = open(path, O_RDWR)) >= 0 && write(fd, "12\n", 3) == 3 &&
		       pread(fd, value, sizeof(value) - 1, 0) > 0))
		CHECK_STR(value, "12\n");
	CHECK_STR(text("%s\n", status_word(1, "dialect")), read_file(path));
}

TEST(attributes, .timeout = 1800)
{
	injection_set_up();
	module_load("");
	fail_each_in_turn(use_attributes);
}
