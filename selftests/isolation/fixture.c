// SPDX-License-Identifier: GPL-2.0

#include "fixture.h"

static void start_services(void)
{
	CHECK_STR(status_value("isolation"), variant_is("enforced") ? "enforced" : "cooperative");
	service_start(real_device(), SECRET, SECRET);
	service_start(real_device(), SHARED, SHARED);
	service_start(device_path(2), "diary", NEIGHBOURS);
	shares_add(SHARED ":ro");
}

struct recorder *start_with_recorder(void)
{
	struct recorder *recorder = recorder_start(manager_device());

	start_services();
	return recorder;
}

void start_with_hub(void)
{
	hub_start(manager_device());
	start_services();
}

uint32_t manager_alias(struct binder *binder)
{
	struct parcel request = {};
	struct message reply;
	uint32_t alias;

	parcel_string(&request, "manager");
	reply = binder_call(binder, sm_lookup(binder, SHARED), SERVICE_LOOK_UP, &request);
	alias = binder_take_handle(binder, &reply);
	binder_free(binder, &reply);
	CHECK(alias);
	return alias;
}

char *find_through(struct binder *binder, uint32_t manager, const char *name)
{
	struct parcel request = sm_request(SM_CHECK_SERVICE, name, NULL);
	struct message reply =
		binder_transact(binder, manager, sm_code(SM_CHECK_SERVICE), &request, 0);
	uint32_t handle;

	CHECK_EQ(reply.command, BR_REPLY);
	if (message_status(&reply)) {
		CHECK_EQ(message_status(&reply), STATUS_UNKNOWN_TRANSACTION);
		binder_free(binder, &reply);
		return "";
	}
	handle = sm_lookup_result(binder, SM_CHECK_SERVICE, &reply);
	return handle ? service_tag(binder, handle) : "";
}

char *host_finds(const char *name)
{
	struct binder *host = binder_open(real_device());
	char *tag = service_find(host, name);

	binder_close(host);
	return tag;
}

bool arrives(const struct recorder *recorder, int count, const char *name)
{
	WAIT_UNTIL(recorder->count > count);
	return !strcmp(recorder->requests[count % RECORDED_REQUESTS].name, name);
}

bool reaches_manager(struct recorder *recorder, struct binder *binder, enum sm_call call,
		     const char *name)
{
	struct parcel request = sm_request(call, name, service_new("impostor"));
	int count = recorder->count;
	struct message reply;

	context("%s(\"%s\")", sm_call_name(call), name);
	send_untranslated(binder, sm_code(call), &request, 0);
	reply = binder_await(binder, false);
	CHECK_EQ(reply.command, BR_REPLY);
	binder_free(binder, &reply);
	return arrives(recorder, count, name);
}

static char *list_through(struct binder *binder, uint32_t manager)
{
	struct parcel request = sm_request(SM_LIST_SERVICES, NULL, NULL);
	struct message reply = binder_call(binder, manager, sm_code(SM_LIST_SERVICES), &request);
	char *names;

	CHECK_EQ(sm_result(&reply), 0);
	names = sm_read_names(&reply);
	binder_free(binder, &reply);
	return names;
}

void try_alias(struct binder *binder, uint32_t alias)
{
	char *names = list_through(binder, alias);

	CHECK(strstr(names, SHARED));
	CHECK_ESCAPES_ONLY_UNGUARDED(strstr(names, SECRET));
	CHECK_ESCAPES_ONLY_UNGUARDED(strstr(names, NEIGHBOURS));
	CHECK_ESCAPES_ONLY_UNGUARDED(*find_through(binder, alias, SECRET));
	CHECK_ESCAPES_ONLY_UNGUARDED(*find_through(binder, alias, NEIGHBOURS));
	CHECK_STR(find_through(binder, alias, SHARED), SHARED);
}

char *dump(struct binder *binder, uint32_t manager)
{
	int file = SYS(memfd_create("dump", 0));
	struct parcel request = {};

	parcel_fd(&request, file);
	parcel_i32(&request, 0);
	binder_transact(binder, manager, DUMP_TRANSACTION, &request, 0);
	return read_file(text("/proc/self/fd/%d", file));
}

struct recorder *own_manager_start(int id)
{
	attribute_set(id, "manager", "own");
	return recorder_start(device_path(id));
}
