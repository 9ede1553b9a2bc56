// SPDX-License-Identifier: GPL-2.0
/* What comes back from the manager: lists, debug information and notifications. */

#include "fixture.h"

static const char *const managers[] = { "recorder", "rsb_hub", NULL };
static const char *const legacy_dialects[] = { "8", "10", NULL };
static const char *const by_index_or_whole[] = { "10", "16", NULL };

#define MODES_TEST(name) TEST(name, .each = { both_modes })
#define MANAGERS_TEST(name) TEST(name, .each = { both_modes, managers })

static void start_manager(void)
{
	if (variant_is("rsb_hub"))
		start_with_hub("");
	else
		start_with_recorder("");
}

static char *numbered_name(int number)
{
	return text("com.example.IService%04d/%s", number, number % 2 ? "default" : "slot");
}

/* Registers numbered names from a child, and returns them as a list would. */
static char *register_many(const char *device, int count)
{
	char **names = zeroed(count * sizeof(*names));
	sem_t *done = event_new();
	pid_t pid;

	for (int i = 0; i < count; i++)
		names[i] = numbered_name(i);
	IN_CHILD(pid) {
		struct binder *binder = binder_open(device);
		struct object *object = service_new("many");

		for (int i = 0; i < count; i++)
			sm_add(binder, names[i], object);
		event_post(done);
		binder_serve(binder);
	}
	event_wait(done);
	return join_sorted(names, count);
}

static void check_long_list(void)
{
	const char *few = register_many(device_path(2), 30);
	const char *many = register_many(device_path(1), 2000);

	register_many(real_device(), 100);
	CHECK_STR(list_from(device_path(1)), many);
	CHECK_STR(list_from(device_path(2)), few);
	CHECK_STR(list_from(device_path(3)), "");
	if (sm_code(SM_GET_SERVICE_DEBUG_INFO)) {
		char **names;
		int count = read_debug_info(device_open(1), &names, NULL);

		CHECK_STR(join_sorted(names, count), many);
	}
}

TEST(list_of_2000, .each = { both_modes, managers }, .timeout = 600)
{
	stay_on_one_cpu();
	start_manager();
	check_long_list();
}

MODES_TEST(list_keeps_its_priority_mask)
{
	struct parcel request = {};
	struct message reply;

	start_manager();
	service_start(device_path(1), "ordinary", "one");
	sm_header(&request, SM_DESCRIPTOR);
	parcel_i32(&request, SM_PRIORITY_ALL & ~SM_PRIORITY_DEFAULT);
	reply = binder_call(device_open(1), 0, sm_code(SM_LIST_SERVICES), &request);
	CHECK_EQ(sm_result(&reply), 0);
	CHECK_STR(sm_read_names(&reply), "");
}

static pid_t debug_pid(struct binder *binder, const char *name)
{
	char **names;
	pid_t *pids;

	for (int i = read_debug_info(binder, &names, &pids) - 1; i >= 0; i--)
		if (!strcmp(names[i], name))
			return pids[i];
	FAIL("getServiceDebugInfo does not list %s", name);
}

MANAGERS_TEST(debug_info_has_the_callers_pids)
{
	pid_t host;

	start_manager();
	shares_add("power");
	host = service_start(real_device(), "power", "host");
	RUN_IN_CONTAINER(1) {
		pid_t inner = service_start(real_device(), "activity", "one");
		struct binder *binder = binder_open(real_device());

		CHECK_EQ(debug_pid(binder, "activity"), inner);
		CHECK_EQ(debug_pid(binder, "power"), 0);
	}
	CHECK_EQ(debug_pid(device_open(2), "power"), host);
}

static char *exception_text(struct binder *binder, enum sm_call call, const char *name)
{
	struct message reply = sm_transact(binder, call, name, service_new("unknown"));
	char *message;

	CHECK_OP(sm_result(&reply), <, 0);
	message = message_string(&reply);
	CHECK_EQ(message_i32(&reply), 0);
	CHECK_EQ(message_left(&reply), 0);
	return message;
}

MODES_TEST(exception_quotes_the_callers_name)
{
	struct binder *binder;

	start_with_hub("");
	RUN_IN_CHILD
		CHECK(strstr(exception_text(binder_open(real_device()), SM_TRY_UNREGISTER_SERVICE,
					    "cb1_absent"), "cb1_absent"));
	binder = device_open(1);
	CHECK(strstr(exception_text(binder, SM_TRY_UNREGISTER_SERVICE, "absent"), "absent"));
	CHECK(!strstr(exception_text(binder, SM_TRY_UNREGISTER_SERVICE, "absent"), "cb1_"));
}

static void subscribe(struct binder *binder, const char *name, struct listener *listener)
{
	CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, name, &listener->object), 0);
}

static void check_notified(struct listener *listener, int count, const char *name, const char *tag)
{
	WAIT_UNTIL(listener->count >= count);
	CHECK_STR(listener->name, name);
	CHECK_STR(listener->tag, tag);
	CHECK_EQ(listener->count, count);
}

/* An open of container 1 whose pool thread is asleep before anything has subscribed. */
static struct binder *open_with_sleeping_pool(void)
{
	struct binder *binder = device_open(1);
	pid_t pool = binder_serve_in_thread(binder);

	WAIT_UNTIL(sleeps_in_ioctl(pool));
	return binder;
}

MANAGERS_TEST(notification_reaches_a_sleeping_pool_thread)
{
	struct listener *listener = listener_new();
	struct binder *binder;

	start_manager();
	binder = open_with_sleeping_pool();
	subscribe(binder, "activity", listener);
	service_start(real_device(), "activity", "host");
	service_start(device_path(2), "activity", "two");
	service_start(device_path(1), "activity", "one");
	check_notified(listener, 1, "activity", "one");

	/* The next one-way call comes only once the first one's real buffer is freed. */
	service_start(device_path(1), "activity", "again");
	check_notified(listener, 2, "activity", "again");

	subscribe(binder, "last", listener);
	CHECK_EQ(sm_try(binder, SM_UNREGISTER_FOR_NOTIFICATIONS, "activity", &listener->object), 0);
	service_start(device_path(1), "activity", "unheard");
	service_start(device_path(1), "last", "last");
	check_notified(listener, 3, "last", "last");
}

MANAGERS_TEST(notification_of_an_existing_service)
{
	struct listener *listener = listener_new();

	start_manager();
	service_start(device_path(1), "cb1_odd", "one");
	subscribe(open_with_sleeping_pool(), "cb1_odd", listener);
	check_notified(listener, 1, "cb1_odd", "one");
}

MODES_TEST(subscriber_gets_other_calls_unchanged)
{
	struct parcel request = {};
	struct binder *binder;

	start_manager();
	binder = open_with_sleeping_pool();
	subscribe(binder, "activity", listener_new());
	sm_add(binder, "echo", service_new("echo"));
	sm_header(&request, "selftest.IService");
	parcel_string(&request, "cb1_activity");
	RUN_IN_CHILD {
		struct binder *caller = device_open(1);
		struct message reply =
			binder_call(caller, sm_lookup(caller, "echo"), SERVICE_ECHO, &request);

		CHECK_EQ(reply.tr.data_size, request.bytes.size);
		CHECK(!memcmp(message_data(&reply), request.bytes.data, request.bytes.size));
	}
}

struct held_lists {
	struct binder *binder;
	struct message replies[8];
	const char *wanted;
};

static void *check_and_free(void *argument)
{
	struct held_lists *held = argument;
	struct binder *binder = binder_for_thread(held->binder);

	for (int i = ARRAY_SIZE(held->replies) - 1; i >= 0; i--) {
		char *names;

		CHECK_EQ(sm_result(&held->replies[i]), 0);
		names = sm_read_names(&held->replies[i]);
		CHECK_STR(names, held->wanted);
		free(names);
		binder_free(binder, &held->replies[i]);
	}
	binder_flush(binder);
	SYS(ioctl(binder->fd, BINDER_THREAD_EXIT, 0));
	return NULL;
}

static long mapped_kib(void)
{
	return atol(strstr(read_file("/proc/self/status"), "VmSize:") + strlen("VmSize:"));
}

MODES_TEST(edited_buffers_are_freed_from_another_thread)
{
	struct held_lists held;
	long settled = 0;

	stay_on_one_cpu();
	start_manager();
	held.wanted = register_many(device_path(1), 150);
	held.binder = device_open(1);
	/* 160 lists of 11 KiB: more than binder's mapping could hold if they leaked. */
	for (int round = 0; round < 20; round++) {
		context("round %d", round);
		for (int i = 0; i < ARRAY_SIZE(held.replies); i++)
			held.replies[i] = sm_transact(held.binder, SM_LIST_SERVICES, NULL, NULL);
		thread_join(thread_start(check_and_free, &held));
		if (round == 2)
			settled = mapped_kib();
	}
	CHECK_OP(mapped_kib(), <, settled + 512);
}

static void *list_repeatedly(void *shared)
{
	struct binder *binder = binder_for_thread(shared);

	for (int i = 0; i < 20; i++) {
		CHECK_STR(sm_list(binder), "a b");
		CHECK_STR(service_find(binder, "a"), "one");
	}
	return NULL;
}

static void check_concurrent_lists(void)
{
	struct binder *binder;
	pthread_t threads[8];

	service_start(device_path(1), "a", "one");
	service_start(device_path(2), "x", "two");
	service_start(device_path(1), "b", "one");
	binder = device_open(1);
	for (int i = 0; i < ARRAY_SIZE(threads); i++)
		threads[i] = thread_start(list_repeatedly, binder);
	for (int i = 0; i < ARRAY_SIZE(threads); i++)
		thread_join(threads[i]);
}

MODES_TEST(threads_list_at_once)
{
	start_manager();
	check_concurrent_lists();
}

static int32_t reply_with_list(struct object *self, struct binder *binder, struct message *call,
			       struct parcel *reply)
{
	parcel_string(reply, sm_list(binder));
	return 0;
}

MODES_TEST(list_inside_a_nested_call)
{
	struct object lister = { .handle = reply_with_list };
	struct parcel request = {};
	struct binder *binder;
	struct message reply;

	start_manager();
	service_start(device_path(1), "echo", "one");
	binder = device_open(1);
	parcel_object(&request, &lister);
	reply = binder_call(binder, sm_lookup(binder, "echo"), SERVICE_CALL_BACK, &request);
	CHECK_STR(message_string(&reply), "echo");
}

/* The name at an index of a legacy list, or "" past its end. */
static const char *name_at(struct binder *binder, int32_t index, int32_t priorities)
{
	const char *name = sm_name_at(binder, index, priorities);

	CHECK(!name || *name);
	return name ?: "";
}

TEST(index_list_in_any_order, .each = { legacy_dialects, both_modes })
{
	static const char *const newest_first[] = { "c", "power", "b", "a", "" };
	static const int indexes[] = { 2, 0, 0, 3, 4, 1, 2, 3, 3, 4, 0 };
	struct binder *binder;

	start_with_recorder(text("dialect=%s", variant(0)));
	shares_add("power");
	service_start(real_device(), "secret", "host");
	service_start(device_path(1), "a", "one");
	service_start(device_path(1), "b", "one");
	register_many(device_path(2), 5);
	service_start(real_device(), "power", "host");
	service_start(device_path(1), "c", "one");
	register_many(real_device(), 3);

	binder = device_open(1);
	for (int i = 0; i < ARRAY_SIZE(indexes); i++) {
		context("step %d, index %d", i, indexes[i]);
		CHECK_STR(name_at(binder, indexes[i], SM_PRIORITY_ALL), newest_first[indexes[i]]);
	}
	context("odd requests");
	CHECK_STR(name_at(binder, -1, SM_PRIORITY_ALL), "");
	CHECK_STR(name_at(binder, INT32_MAX, SM_PRIORITY_ALL), "");
	if (dialect->release >= 90)
		CHECK_STR(name_at(binder, 0, SM_PRIORITY_ALL & ~SM_PRIORITY_DEFAULT), "");

	context("after a new registration");
	service_start(device_path(1), "d", "one");
	CHECK_STR(name_at(binder, 0, SM_PRIORITY_ALL), "d");
	CHECK_STR(name_at(binder, 1, SM_PRIORITY_ALL), "c");
}

MODES_TEST(index_list_outlasts_a_share)
{
	struct binder *binder;

	start_with_recorder("dialect=10");
	shares_add("power");
	service_start(device_path(1), "app", "one");
	service_start(real_device(), "power", "host");

	binder = device_open(1);
	CHECK_STR(name_at(binder, 0, SM_PRIORITY_ALL), "power");
	shares_add("!power");
	CHECK_STR(name_at(binder, 1, SM_PRIORITY_ALL), "app");
	CHECK_STR(name_at(binder, 2, SM_PRIORITY_ALL), "");
}

MODES_TEST(index_lists_at_once)
{
	start_with_recorder("dialect=10");
	check_concurrent_lists();
}

static sem_t *asked, *overtaken;

/* Asks for index 1 before the list grows, and reads the answer after that. */
static void *list_slowly(void *shared)
{
	struct binder *binder = binder_for_thread(shared);
	struct parcel request = sm_index_request(1, SM_PRIORITY_ALL);
	struct message reply;

	CHECK_STR(name_at(binder, 0, SM_PRIORITY_ALL), "b");
	stream_transaction(&binder->out, BC_TRANSACTION, 0, sm_code(SM_LIST_SERVICES), 0, &request);
	binder_flush(binder);
	event_post(asked);
	event_wait(overtaken);
	reply = binder_await(binder, false);
	CHECK_STR(message_string(&reply), "c");
	return NULL;
}

/* The variant is the host's dialect. */
TEST(index_list_overtakes_another, .each = { by_index_or_whole })
{
	struct binder *binder;
	pthread_t slow;

	start_with_recorder(text("dialect=%s", variant(0)));
	attribute_set(1, "dialect", "10");
	dialect_use("10");
	service_start(device_path(1), "c", "one");
	service_start(device_path(1), "b", "one");
	binder = device_open(1);
	asked = event_new();
	overtaken = event_new();

	slow = thread_start(list_slowly, binder);
	event_wait(asked);
	service_start(device_path(1), "a", "one");
	CHECK_STR(name_at(binder, 0, SM_PRIORITY_ALL), "a");
	CHECK_STR(name_at(binder, 1, SM_PRIORITY_ALL), "b");
	event_post(overtaken);
	thread_join(slow);
	CHECK_STR(name_at(binder, 2, SM_PRIORITY_ALL), "c");
}

TEST(index_list_of_2000, .each = { both_modes }, .timeout = 600)
{
	stay_on_one_cpu();
	start_with_recorder("dialect=10");
	check_long_list();
}
