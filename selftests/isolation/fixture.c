// SPDX-License-Identifier: GPL-2.0

#include <linux/userfaultfd.h>
#include <sys/syscall.h>

#include "fixture.h"

static void start_services(void)
{
	CHECK_STR(status_value("isolation"), variant_is("enforced") ? "enforced" : "cooperative");
	service_start(real_device(), SECRET, SECRET);
	service_start(real_device(), SHARED, SHARED);
	service_start(device_path(2), "diary", NEIGHBOURS);
	whitelist_add(SHARED ":ro");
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

/* A stream whose last command lies in a page that is not there until the handle has changed. */
struct held_stream {
	int faults;
	char *last_page;
	uint32_t *handle;
};

static void *retarget_at_fault(void *argument)
{
	static const uint32_t page[PAGE / sizeof(uint32_t)] = { BC_EXIT_LOOPER };
	struct held_stream *stream = argument;
	struct uffdio_copy copy = { to_u64(stream->last_page), to_u64(page), PAGE };
	struct uffd_msg fault;

	SYS(read(stream->faults, &fault, sizeof(fault)));
	*stream->handle = 0;
	SYS(ioctl(stream->faults, UFFDIO_COPY, &copy));
	return NULL;
}

void send_untranslated(struct binder *binder, uint32_t code, const struct parcel *request,
		       uint32_t flags)
{
	char *pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			   -1, 0);
	struct held_stream held = { syscall(SYS_userfaultfd, O_CLOEXEC), pages + PAGE };
	struct uffdio_register range = {
		{ to_u64(held.last_page), PAGE }, UFFDIO_REGISTER_MODE_MISSING
	};
	struct stream call = {};
	pthread_t thread;
	char *start;

	if (held.faults < 0)
		skip("userfaultfd: %m");
	CHECK(pages != MAP_FAILED);
	SYS(ioctl(held.faults, UFFDIO_API, &(struct uffdio_api){ UFFD_API }));
	SYS(ioctl(held.faults, UFFDIO_REGISTER, &range));

	stream_transaction(&call, BC_TRANSACTION, 1, code, flags | TF_ACCEPT_FDS, request);
	start = memcpy(held.last_page - call.size, call.data, call.size);
	held.handle = (uint32_t *)start + 1;

	binder_flush(binder);
	thread = thread_start(retarget_at_fault, &held);
	SYS(binder_write(binder, start, call.size + sizeof(uint32_t), NULL));
	thread_join(thread);
	close(held.faults);
	munmap(pages, 2 * PAGE);
}

void ask_for_secret(struct binder *binder)
{
	struct parcel request = sm_request(SM_CHECK_SERVICE, SECRET, NULL);

	send_untranslated(binder, sm_code(SM_CHECK_SERVICE), &request, 0);
}

bool arrives(const struct recorder *recorder, int count, const char *name)
{
	WAIT_UNTIL(recorder->count > count);
	return !strcmp(recorder->requests[count % RECORDED_REQUESTS].name, name);
}
