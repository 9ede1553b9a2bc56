// SPDX-License-Identifier: GPL-2.0
/* Fault injection on /dev/binderN. Binder's own allocations and copies take their turns too. */

#include "injection.h"

/* After an errno a reply may still come, so the thread starts afresh. */
static void check_still_works(struct binder *binder)
{
	SYS(ioctl(binder->fd, BINDER_THREAD_EXIT, 0));
	CHECK_STR(service_find(binder, "app"), "app");
	CHECK_STR(service_find(binder, SECRET), "");
	CHECK(!strncmp(sm_list(binder), "app", 3));
}

static struct recorder *recorder;

static void start(const char *dialect_name)
{
	injection_set_up();
	module_load(text("dialect=%s", dialect_name));
	recorder = recorder_start(manager_device());
}

/* Returns whether the call got a reply. Whatever reached the manager must have been renamed. */
static bool call_with_fault(struct binder *binder, enum sm_call call, const char *name,
			    struct message *reply)
{
	static struct object object;
	struct parcel request = sm_request(call, name, &object);
	int count = recorder->count;
	bool replied;

	stream_transaction(&binder->out, BC_TRANSACTION, 0, sm_code(call), 0, &request);
	replied = WITH_FAULT((*reply = exchange(binder)).command == BR_REPLY);
	if (recorder->count > count && sm_has_name(call) && strlen(name) <= SM_NAME_MAX)
		CHECK(!strncmp(recorder_last(recorder, 0)->name, "cb1_", 4));
	return replied;
}

static void open_and_map(void)
{
	const char *path = device_path(1);
	void *map = MAP_FAILED;
	int fd;

	if (WITH_FAULT((fd = open(path, O_RDWR)) >= 0 &&
		       (map = mmap(NULL, BINDER_MAP_SIZE, PROT_READ, MAP_PRIVATE, fd, 0)) !=
		       MAP_FAILED))
		check_still_works(&(struct binder){ fd, map });
	else
		check_still_works(device_open(1));
}

static void look_up(void)
{
	struct binder *binder = device_open(1);
	struct message reply;

	if (call_with_fault(binder, SM_CHECK_SERVICE, "app", &reply))
		CHECK_STR(service_tag(binder, sm_lookup_result(binder, SM_CHECK_SERVICE, &reply)),
			  "app");
	check_still_works(binder);
}

/* Too large for the module's room on the stack. */
static void look_up_long_name(void)
{
	struct binder *binder = device_open(1);
	struct message reply;

	if (call_with_fault(binder, SM_CHECK_SERVICE, repeated('x', 1000), &reply))
		CHECK_STR(recorder_last(recorder, 0)->name, "");
	check_still_works(binder);
}

static void add(void)
{
	struct binder *binder = device_open(1);
	struct message reply;

	if (call_with_fault(binder, SM_ADD_SERVICE, "extra", &reply))
		CHECK_EQ(sm_result(&reply), 0);
	check_still_works(binder);
}

/* Too long for one piece, with an edited list to free on the way. */
static void send_long_stream(void)
{
	struct binder *binder = device_open(1);
	struct message list = sm_transact(binder, SM_LIST_SERVICES, NULL, NULL), reply;

	binder_free(binder, &list);
	for (int i = 0; i < 130; i++)
		stream_command(&binder->out, BC_EXIT_LOOPER, NULL);
	if (call_with_fault(binder, SM_CHECK_SERVICE, SECRET, &reply))
		CHECK_EQ(sm_lookup_result(binder, SM_CHECK_SERVICE, &reply), 0);
	check_still_works(binder);
}

static void list(void)
{
	struct binder *binder = device_open(1);
	struct message reply;

	if (call_with_fault(binder, SM_LIST_SERVICES, NULL, &reply)) {
		CHECK_EQ(sm_result(&reply), 0);
		CHECK_STR(dialect_is_legacy() ? message_string(&reply) : sm_read_names(&reply),
			  "app");
	}
	check_still_works(binder);
}

static void free_list(void)
{
	struct binder *binder = device_open(1);
	struct message reply = sm_transact(binder, SM_LIST_SERVICES, NULL, NULL);
	struct stream command = {};

	stream_command(&command, BC_FREE_BUFFER, &reply.tr.data.ptr.buffer);
	WITH_FAULT(!binder_write(binder, command.data, command.size, NULL));
	check_still_works(binder);
}

static void be_notified(void)
{
	static struct object listener;
	struct binder *binder = device_open(1), *pool = binder_for_thread(binder);
	struct message call;

	CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "app", &listener), 0);
	binder_enter_looper(binder);
	/* If the name cannot be edited, it arrives with its prefix. */
	if (WITH_FAULT((call = exchange(pool)).command == BR_TRANSACTION))
		CHECK(find_utf16(message_data(&call), call.tr.data_size, "app"));
	check_still_works(binder);
}

static void freeze(void)
{
	struct binder *binder = device_open(1);
	struct binder_freeze_info thaw = { getpid() };
	struct binder_frozen_status_info status = { getpid() };

	WITH_FAULT(!ioctl(binder->fd, BINDER_FREEZE, &thaw) &&
		   !ioctl(binder->fd, BINDER_GET_FROZEN_INFO, &status));
	SYS(ioctl(binder->fd, BINDER_FREEZE, &thaw));
}

static void use_small_ioctls(void)
{
	struct binder *binder = device_open(1);
	struct flat_binder_object manager = {};
	int id = 0;

	if (WITH_FAULT(!ioctl(binder->fd, CONBINDER_GET_CURRENT_CONTAINER, &id) &&
		       !ioctl(binder->fd, BINDER_SET_CONTEXT_MGR_EXT, &manager)))
		CHECK_EQ(id, 1);
	check_still_works(binder);
}

static const struct {
	const char *name, *dialect;
	void (*run)(void);
} client_operations[] = {
	{ "open", "16", open_and_map }, { "look_up", "16", look_up }, { "add", "16", add },
	{ "list", "16", list }, { "free_list", "16", free_list },
	{ "notification", "16", be_notified },
	{ "freeze", "16", freeze }, { "list_by_index", "10", list },
	{ "long_name", "16", look_up_long_name }, { "long_stream", "16", send_long_stream },
	{ "small_ioctls", "16", use_small_ioctls },
};

static const char *const client_operation_names[] = {
	"open", "look_up", "add", "list", "free_list", "notification", "freeze", "list_by_index",
	"long_name", "long_stream", "small_ioctls", NULL
};

TEST(client, .each = { client_operation_names }, .timeout = 1800)
{
	int i = 0;
	pid_t app;

	while (!variant_is(client_operations[i].name))
		i++;
	start(client_operations[i].dialect);
	app = service_start(device_path(1), "app", "app");
	/* Newer, so that a search by index has to pass it. */
	service_start(real_device(), SECRET, SECRET);
	/* These take the list beyond the module's room on the stack. */
	service_start(real_device(), repeated('x', 100), "");
	service_start(real_device(), repeated('y', 100), "");
	fail_each_in_turn(client_operations[i].run);
	child_kill(app);
	await_no_containers();
}

/* If the message cannot be edited, it arrives with the prefix. */
static void get_exception(void)
{
	struct binder *binder = device_open(1);
	struct parcel request = sm_request(SM_TRY_UNREGISTER_SERVICE, "absent", service_new(""));
	struct message reply;

	stream_transaction(&binder->out, BC_TRANSACTION, 0, sm_code(SM_TRY_UNREGISTER_SERVICE), 0,
			   &request);
	if (WITH_FAULT((reply = exchange(binder)).command == BR_REPLY) && !fault_was_injected()) {
		CHECK(find_utf16(message_data(&reply), reply.tr.data_size, "absent"));
		CHECK(!find_utf16(message_data(&reply), reply.tr.data_size, "cb1_"));
	}
}

static int32_t quote_name(struct object *self, struct binder *binder, struct message *call,
			  struct parcel *reply)
{
	parcel_i32(reply, EX_ILLEGAL_ARGUMENT);
	parcel_string(reply, "there is no cb1_absent");
	parcel_i32(reply, 0);
	return 0;
}

TEST(exception, .timeout = 1800)
{
	injection_set_up();
	module_load("");
	manager_start(&(struct object){ SM_DESCRIPTOR, quote_name });
	fail_each_in_turn(get_exception);
	await_no_containers();
}

/* This process is the guarded manager. Its client checks the list as binder delivered it. */
static void guard_a_list(void)
{
	struct binder *binder = device_open(0);
	struct parcel names = {};
	struct message call;
	pid_t client;
	bool sent;

	binder_become_manager(binder, NULL);
	binder_enter_looper(binder);
	if (!dialect_is_legacy())
		parcel_bytes(&names, (int32_t[]){ 0, 1 }, 2 * sizeof(int32_t));
	parcel_string(&names, SECRET);

	IN_CHILD(client) {
		struct parcel request = sm_request(SM_LIST_SERVICES, NULL, NULL);

		close(binder->fd);
		binder = device_open(1);
		binder_transact(binder, 0, sm_code(SM_LIST_SERVICES), &request, 0);
		CHECK(!mapping_holds(binder, SECRET));
	}
	CHECK(is_readable(binder->fd, 60000));

	fault_arm();
	call = exchange(binder);
	sent = call.command == BR_TRANSACTION && call.tr.code == sm_code(SM_LIST_SERVICES);
	stream_transaction(&binder->out, BC_REPLY, 0, 0, 0, &names);
	fault_disarm(sent && !binder_write(binder, binder->out.data, binder->out.size, NULL));
	binder_close(binder);
	child_join(client);
}

TEST(guard, .each = { old_and_new }, .timeout = 1800)
{
	injection_set_up();
	module_load(text("dialect=%s", variant(0)));
	fail_each_in_turn(guard_a_list);
}

/* Whichever step fails, the manager must not be left with a request that it would carry out. */
static void guard_a_foreign_name(void)
{
	sem_t *has_manager = event_new();
	struct binder_transaction_data *request;
	struct binder_write_read bwr = {};
	struct binder *binder;
	pid_t client;
	bool read;

	/* First, or its close of the inherited device would end the manager's read early. */
	IN_CHILD(client) {
		event_wait(has_manager);
		ask_for_secret(device_open(1));
		pause();
	}
	binder = device_open(0);
	binder_become_manager(binder, NULL);
	binder_enter_looper(binder);
	event_post(has_manager);
	CHECK(is_readable(binder->fd, 60000));

	bwr.read_size = sizeof(binder->in);
	bwr.read_buffer = to_u64(binder->in);
	request = (void *)binder->in + 2 * sizeof(uint32_t);
	read = WITH_FAULT(!ioctl(binder->fd, BINDER_WRITE_READ, &bwr));
	if (bwr.read_consumed > sizeof(uint32_t))
		CHECK_OP(request->code, !=, sm_code(SM_CHECK_SERVICE));
	if (!fault_was_injected())
		CHECK(read && bwr.read_consumed >= 2 * sizeof(uint32_t) + sizeof(*request));
	child_kill(client);
}

TEST(refusal, .timeout = 1800)
{
	injection_set_up();
	module_load("");
	fail_each_in_turn(guard_a_foreign_name);
}
