// SPDX-License-Identifier: GPL-2.0
/* conbinder-manager's answers, in every dialect, and to requests that no library would send. */

#include "selftest.h"

#define EX_BAD_PARCELABLE (-2)
#define EX_NULL_POINTER (-4)
#define EX_UNSUPPORTED_OPERATION (-7)
#define PRIORITY_IS_LAZY (1 << 30)
#define CONFIG "/tmp/calls_test.toml"

static const char *const old_and_new[] = { "10", "16", NULL };
static pid_t manager;

static void start(const char *release)
{
	const char *argv[] = { "conbinder-manager", "--config", CONFIG, NULL };
	FILE *config = fopen(CONFIG, "w");

	CHECK(config);
	fputs("containers.forbidden = ['banned']\n"
	      "service = [{ name = 'hal.IFoo/host' }, { name = 'hal.IFoo/quiet', declared = false },"
	      "           { name = 'hal.IFoo/guest', container = 1 }, { name = 'hal.IFooBar/x' }]\n",
	      config);
	fclose(config);
	module_load(text("dialect=%s", release));
	manager_await(device_path(0), false);
	manager = program_start(argv, true);
	manager_await(device_path(0), true);
}

/* What a failure looks like in the dialect. */
static int32_t failure(int32_t exception)
{
	return dialect_is_legacy() ? -1 : exception;
}

static int32_t try_parcel(struct binder *binder, enum sm_call call, const struct parcel *request)
{
	struct message reply = binder_transact(binder, 0, sm_code(call), request, 0);
	int32_t result = sm_result(&reply);

	binder_free(binder, &reply);
	return result;
}

/* The first word of a successful call's result. */
static int32_t first_word(struct binder *binder, enum sm_call call, const char *name)
{
	struct message reply = sm_transact(binder, call, name, NULL);

	CHECK_EQ(sm_result(&reply), 0);
	return message_i32(&reply);
}

static void check_lookups(struct binder *binder, const char *tag)
{
	for (enum sm_call call = 0; call < SM_CALLS; call++) {
		struct message reply;

		if (!sm_code(call) || !sm_is_lookup(call))
			continue;
		context("%s", sm_call_name(call));
		reply = sm_transact(binder, call, "app", NULL);
		CHECK_STR(service_tag(binder, sm_lookup_result(binder, call, &reply)), tag);
		reply = sm_transact(binder, call, "nothing", NULL);
		CHECK_EQ(sm_lookup_result(binder, call, &reply), 0);
	}
}

static void check_declarations(struct binder *binder, const char *own, const char *other)
{
	struct message reply;

	CHECK_EQ(first_word(binder, SM_IS_DECLARED, text("hal.IFoo/%s", own)), 1);
	CHECK_EQ(first_word(binder, SM_IS_DECLARED, text("hal.IFoo/%s", other)), 0);
	CHECK_EQ(first_word(binder, SM_IS_DECLARED, "hal.IFoo/quiet"), 0);
	if (sm_code(SM_GET_DECLARED_INSTANCES)) {
		reply = sm_transact(binder, SM_GET_DECLARED_INSTANCES, "hal.IFoo", NULL);
		CHECK_EQ(sm_result(&reply), 0);
		CHECK_STR(sm_read_names(&reply), own);
		CHECK_EQ(first_word(binder, SM_UPDATABLE_VIA_APEX, "app"), -1);
		CHECK(first_word(binder, SM_GET_SERVICE_DEBUG_INFO, NULL) > 0);
	}
	if (sm_code(SM_GET_CONNECTION_INFO))
		CHECK_EQ(first_word(binder, SM_GET_CONNECTION_INFO, "app"), 0);
	if (sm_code(SM_GET_UPDATABLE_NAMES))
		CHECK_EQ(first_word(binder, SM_GET_UPDATABLE_NAMES, "com.example"), 0);
	if (sm_code(SM_CHECK_SERVICE_ACCESS))
		CHECK_EQ(first_word(binder, SM_CHECK_SERVICE_ACCESS, "app"), 1);
}

/* Waits for a callback, and returns it with its position at the arguments. */
static struct message next_callback(struct binder *binder, const char *descriptor)
{
	struct message call = binder_receive(binder);

	CHECK_EQ(call.command, BR_TRANSACTION);
	CHECK(call.tr.flags & TF_ONE_WAY);
	message_bytes(&call, 3 * sizeof(int32_t));
	CHECK_STR(message_string(&call), descriptor);
	return call;
}

static void check_callbacks(struct binder *binder, const char *tag)
{
	struct object *callback = service_new("callback"), *lazy = service_new("lazy");
	struct message call;

	binder_enter_looper(binder);
	CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "app", callback), 0);
	call = next_callback(binder, SM_CALLBACK_DESCRIPTOR);
	CHECK_STR(message_string(&call), "app");
	CHECK_STR(service_tag(binder, binder_take_handle(binder, &call)), tag);
	CHECK_EQ(message_i32(&call), sm_stability_word(STABILITY_SYSTEM));
	binder_free(binder, &call);
	CHECK_EQ(sm_try(binder, SM_UNREGISTER_FOR_NOTIFICATIONS, "app", callback), 0);
	CHECK_EQ(sm_try(binder, SM_UNREGISTER_FOR_NOTIFICATIONS, "app", callback), EX_ILLEGAL_STATE);

	CHECK_EQ(sm_try(binder, SM_REGISTER_CLIENT_CALLBACK, "lazy", lazy), EX_ILLEGAL_ARGUMENT);
	CHECK_EQ(sm_try(binder, SM_REGISTER_CLIENT_CALLBACK, "app", lazy), EX_UNSUPPORTED_OPERATION);
	sm_add(binder, "lazy", lazy);
	CHECK_EQ(sm_try(binder, SM_REGISTER_CLIENT_CALLBACK, "lazy", lazy), 0);
	CHECK_EQ(sm_try(binder, SM_TRY_UNREGISTER_SERVICE, "lazy", callback), EX_ILLEGAL_STATE);
	CHECK_EQ(sm_try(binder, SM_TRY_UNREGISTER_SERVICE, "lazy", lazy), 0);

	/* The callback outlives the registration, as libbinder expects. */
	sm_add(binder, "lazy", lazy);
	CHECK_EQ(sm_try(binder, SM_CHECK_SERVICE, "lazy", NULL), 0);
	call = next_callback(binder, SM_CLIENTS_DESCRIPTOR);
	CHECK_EQ(message_flat(&call).cookie, to_u64(lazy));
	CHECK_EQ(message_i32(&call), sm_stability_word(STABILITY_SYSTEM));
	CHECK_EQ(message_i32(&call), true);
}

static void check_calls(struct binder *binder, const char *tag, const char *other)
{
	check_lookups(binder, tag);
	CHECK_EQ(sm_try(binder, SM_ADD_SERVICE, "", service_new("")), failure(EX_ILLEGAL_ARGUMENT));
	CHECK_EQ(sm_try(binder, SM_ADD_SERVICE, "null", NULL), failure(EX_NULL_POINTER));
	if (!dialect_is_legacy()) {
		check_declarations(binder, tag, other);
		check_callbacks(binder, tag);
	}
}

TEST(every_call, .each = { all_dialects })
{
	start(variant(0));
	service_start(device_path(1), "app", "guest");
	service_start(real_device(), "app", "host");
	service_start(device_path(2), "other", "neighbour");
	RUN_IN_CHILD {
		struct binder *binder = binder_open(real_device());

		CHECK_STR(sm_list_in_order(binder, SM_PRIORITY_ALL), dialect_is_legacy() ?
			  "cb2_other app cb1_app" : "app cb1_app cb2_other manager");
		check_calls(binder, "host", "guest");
		sm_add(binder, "banned", service_new("host"));
	}
	RUN_IN_CHILD {
		struct binder *binder = device_open(1);

		CHECK_STR(sm_list(binder), "app");
		check_calls(binder, "guest", "host");
		CHECK_EQ(sm_try(binder, SM_ADD_SERVICE, "banned", service_new("")), -1);
	}
}

TEST(a_lookup_says_that_a_service_is_lazy)
{
	struct parcel request;
	struct binder *binder;
	struct message reply;
	int32_t priority = SM_PRIORITY_DEFAULT | PRIORITY_IS_LAZY, is_lazy;

	start("16");
	binder = binder_open(real_device());
	request = sm_request(SM_ADD_SERVICE, "lazy", service_new("lazy"));
	memcpy(request.bytes.data + request.bytes.size - sizeof(priority), &priority, sizeof(priority));
	CHECK_EQ(try_parcel(binder, SM_ADD_SERVICE, &request), 0);
	sm_add(binder, "eager", service_new("eager"));
	for (int expected = 0; expected <= 1; expected++) {
		reply = sm_transact(binder, SM_CHECK_SERVICE2, expected ? "lazy" : "eager", NULL);
		memcpy(&is_lazy, message_data(&reply) + reply.tr.data_size - sizeof(is_lazy),
		       sizeof(is_lazy));
		CHECK_EQ(is_lazy, expected);
	}
}

/* Registers @name as @uid, in a process that lives on, and returns the result. */
static int32_t add_as(const char *device, uid_t uid, const char *name)
{
	int32_t *result = shared_memory(sizeof(*result));
	sem_t *done = event_new();
	pid_t pid;

	IN_CHILD(pid) {
		struct binder *binder = binder_open(device);

		become_user(uid);
		*result = sm_try(binder, SM_ADD_SERVICE, name, service_new(text("%u", uid)));
		event_post(done);
		binder_serve(binder);
	}
	event_wait(done);
	return *result;
}

static void check_owner(const char *device, const char *name, const char *uid)
{
	RUN_IN_CHILD
		CHECK_STR(service_find(binder_open(device), name), uid);
}

TEST(only_root_replaces_another_users_service)
{
	start("16");
	CHECK_EQ(add_as(real_device(), 1000, "app"), 0);
	CHECK_EQ(add_as(real_device(), 1001, "app"), EX_SECURITY);
	CHECK_EQ(add_as(real_device(), 1000, "manager"), EX_SECURITY);
	check_owner(real_device(), "app", "1000");
	CHECK_EQ(add_as(real_device(), 1000, "app"), 0);
	CHECK_EQ(add_as(real_device(), 0, "app"), 0);
	check_owner(real_device(), "app", "0");

	context("a share gives a container's user no more rights");
	shares_add("app");
	CHECK_EQ(add_as(device_path(1), 1000, "app"), 0);
	check_owner(real_device(), "app", "0");
	context("nor has a user of the host any over a container's names");
	CHECK_EQ(add_as(device_path(1), 1000, "private"), 0);
	CHECK_EQ(add_as(real_device(), 1001, "cb1_private"), EX_SECURITY);
}

TEST(in_a_container_only_apps_cannot_replace_services)
{
	start("16");
	CHECK_EQ(add_as(device_path(1), 1000, "app"), 0);
	CHECK_EQ(add_as(device_path(1), 10001, "app"), EX_SECURITY);
	CHECK_EQ(add_as(device_path(1), 1041, "app"), 0);
	/* The root of a user namespace, whom Android's manager takes for an app. */
	CHECK_EQ(add_as(device_path(1), 165536, "app"), 0);
	check_owner(device_path(1), "app", "165536");
}

TEST(isolated_processes_find_only_what_allows_them)
{
	struct parcel request;
	int32_t allowed = true;

	start("16");
	service_start(device_path(1), "app", "guest");
	request = sm_request(SM_ADD_SERVICE, "open", service_new("open"));
	memcpy(request.bytes.data + request.bytes.size - 2 * sizeof(allowed), &allowed, sizeof(allowed));
	CHECK_EQ(try_parcel(device_open(1), SM_ADD_SERVICE, &request), 0);
	RUN_IN_CHILD {
		struct binder *binder = device_open(1);

		become_user(99000);
		CHECK(sm_lookup(binder, "open"));
		CHECK(!sm_lookup(binder, "app"));
		CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "app", service_new("")),
			 EX_SECURITY);
	}
	/* The root of the fourth usual user namespace, whom Android takes for isolated. */
	RUN_IN_CHILD {
		struct binder *binder = device_open(1);

		become_user(296608);
		CHECK(sm_lookup(binder, "app"));
	}
}

static void add_handle(struct binder *binder, const char *name, uint32_t handle)
{
	struct parcel request = {};

	sm_header(&request, SM_DESCRIPTOR);
	parcel_string(&request, name);
	parcel_handle(&request, handle);
	sm_stability(&request, false);
	parcel_i32(&request, 0);
	parcel_i32(&request, SM_PRIORITY_DEFAULT);
	CHECK_EQ(try_parcel(binder, SM_ADD_SERVICE, &request), 0);
}

/* The waiting request keeps the manager's handle in being while the manager learns of the death. */
TEST(an_object_registered_again_after_its_death_goes_too)
{
	sem_t *sending = event_new();
	pid_t service, client;

	start("16");
	service = service_start(real_device(), "app", "host");
	IN_CHILD(client) {
		struct binder *binder = binder_open(real_device());
		uint32_t handle = sm_lookup(binder, "app");

		binder_watch_death(binder, handle, 1);
		binder_enter_looper(binder);
		SYS(kill(manager, SIGSTOP));
		WAIT_UNTIL(strstr(read_file(text("/proc/%d/stat", manager)), ") T "));
		SYS(kill(service, SIGKILL));
		binder_serve_one(binder);
		event_post(sending);
		add_handle(binder, "again", handle);
		WAIT_UNTIL(!strcmp(sm_list(binder), "manager"));
	}
	event_wait(sending);
	WAIT_UNTIL(sleeps_in_ioctl(client));
	SYS(kill(manager, SIGCONT));
	child_join(client);
}

TEST(malformed_requests_fail_as_in_android)
{
	struct binder *binder;
	struct parcel request = {};

	start("16");
	binder = binder_open(real_device());
	sm_header(&request, "not.the.Manager");
	CHECK_EQ(try_parcel(binder, SM_CHECK_SERVICE, &request), STATUS_BAD_TYPE);
	CHECK_EQ(sm_try(binder, SM_CHECK_SERVICE, NULL, NULL), EX_NULL_POINTER);
	request = sm_request(SM_CHECK_SERVICE, "app", NULL);
	parcel_i32(&request, 0);
	CHECK_EQ(try_parcel(binder, SM_CHECK_SERVICE, &request), EX_BAD_PARCELABLE);
	request.bytes.size -= 8;
	CHECK_EQ(try_parcel(binder, SM_CHECK_SERVICE, &request), -ENODATA);
}

/* Each word of each request in turn gets each odd value, and each request is cut at each word. */
TEST(no_damaged_request_ends_the_manager, .each = { old_and_new })
{
	static const int32_t odd[] = { 0, 1, -1, INT32_MAX, BINDER_TYPE_HANDLE };
	struct object *object = service_new("damaged");
	struct binder *binder;

	start(variant(0));
	service_start(real_device(), "witness", "host");
	binder = binder_open(real_device());
	for (enum sm_call call = 0; call < SM_CALLS; call++) {
		struct parcel request = sm_request(call, "x", object);
		size_t size = request.bytes.size;

		/* Without offsets binder lets anything through, and its objects would be called. */
		request.objects = 0;
		for (size_t at = 0; sm_code(call) && at < size; at += sizeof(int32_t)) {
			int32_t *word = (int32_t *)(request.bytes.data + at), before = *word;

			context("%s at %zu", sm_call_name(call), at);
			request.bytes.size = at;
			CHECK(try_parcel(binder, call, &request) <= 0);
			request.bytes.size = size;
			for (int i = 0; i < ARRAY_SIZE(odd); i++) {
				*word = odd[i];
				CHECK(try_parcel(binder, call, &request) <= 0);
			}
			*word = before;
		}
	}
	CHECK_STR(service_find(binder, "witness"), "host");
}

static int32_t dump(struct binder *binder, uint32_t handle, int fd)
{
	struct parcel request = {};
	struct message reply;

	parcel_fd(&request, fd);
	parcel_i32(&request, 0);
	reply = binder_transact(binder, handle, DUMP_TRANSACTION, &request, 0);
	return reply.command == BR_REPLY ? message_status(&reply) : reply.command;
}

TEST(a_dump_that_nobody_reads_holds_up_no_request)
{
	struct binder *binder;
	char first[64] = {};
	int full[2], empty[2];
	uint32_t itself;

	start("16");
	binder = binder_open(real_device());
	itself = sm_lookup(binder, "manager");
	SYS(pipe2(full, O_NONBLOCK));
	SYS(pipe(empty));
	while (write(full[1], first, sizeof(first)) > 0)
		;
	SYS(fcntl(full[1], F_SETFL, 0));
	CHECK_EQ(dump(binder, itself, full[1]), 0);
	sm_add(binder, "app", service_new("host"));
	CHECK_EQ(dump(binder, itself, empty[1]), -EAGAIN);

	close(full[0]);
	WAIT_UNTIL(dump(binder, itself, empty[1]) == 0);
	SYS(read(empty[0], first, sizeof(first)));
	CHECK_STR(strtok(first, "\n"),
		  "container 0: names=2 callbacks=0 refused=0 kept_private=0");
	/* Containers reach handle 0, and closing a descriptor of theirs could block. */
	CHECK_EQ(dump(binder, 0, empty[1]), BR_FAILED_REPLY);
}
