// SPDX-License-Identifier: GPL-2.0

#include "selftest.h"

struct service {
	struct object object;
	const char *tag;
	int32_t total;
};

static void swap_fds(const char *tag, struct message *call, struct parcel *reply)
{
	struct flat_binder_object flat = message_flat(call);
	int ends[2];

	CHECK_EQ(flat.hdr.type, BINDER_TYPE_FD);
	SYS(dprintf(flat.handle, "%s", tag));
	close(flat.handle);
	SYS(pipe2(ends, O_CLOEXEC));
	SYS(dprintf(ends[1], "%s", tag));
	close(ends[1]);
	parcel_fd(reply, ends[0]);
}

static int32_t serve(struct object *self, struct binder *binder, struct message *call,
		     struct parcel *reply)
{
	struct service *service = self->data;
	const struct binder_buffer_object *buffer;
	char *string = NULL;
	uint32_t handle;

	switch (call->tr.code) {
	case SERVICE_TAG:
		parcel_string(reply, service->tag);
		break;
	case SERVICE_ECHO:
		parcel_bytes(reply, message_data(call), call->tr.data_size);
		break;
	case SERVICE_SENDER:
		parcel_i32(reply, call->tr.sender_pid);
		parcel_i32(reply, call->tr.sender_euid);
		break;
	case SERVICE_CALL_BACK:
		string = service_tag(binder, message_flat(call).handle);
		parcel_string(reply, string);
		break;
	case SERVICE_SWAP_FDS:
		swap_fds(service->tag, call, reply);
		break;
	case SERVICE_ADD:
		service->total += message_i32(call);
		break;
	case SERVICE_TOTAL:
		parcel_i32(reply, service->total);
		break;
	case SERVICE_LOOK_UP:
		string = message_string(call);
		handle = sm_lookup(binder, string);
		if (handle)
			parcel_handle(reply, handle);
		else
			parcel_object(reply, NULL);
		break;
	case SERVICE_READ_BUFFER:
		buffer = message_bytes(call, sizeof(*buffer));
		parcel_string(reply, to_pointer(buffer->buffer));
		break;
	default:
		return STATUS_UNKNOWN_TRANSACTION;
	}
	free(string);
	return 0;
}

struct object *service_new(const char *tag)
{
	struct service *service = zeroed(sizeof(*service));

	service->object = (struct object){ "selftest.IService", serve, service };
	service->tag = tag;
	return &service->object;
}

pid_t service_start(const char *device, const char *name, const char *tag)
{
	sem_t *registered = event_new();
	pid_t pid;

	IN_CHILD(pid) {
		struct binder *binder = binder_open(device);

		sm_add(binder, name, service_new(tag));
		event_post(registered);
		binder_serve(binder);
	}
	event_wait(registered);
	munmap(registered, sizeof(*registered));
	return pid;
}

char *service_tag(struct binder *binder, uint32_t handle)
{
	struct message reply = binder_call(binder, handle, SERVICE_TAG, NULL);
	char *tag = message_string(&reply);

	binder_free(binder, &reply);
	return tag;
}

char *service_find(struct binder *binder, const char *name)
{
	uint32_t handle = sm_lookup(binder, name);
	char *tag;

	if (!handle)
		return zeroed(1);
	tag = service_tag(binder, handle);
	binder_release(binder, handle);
	return tag;
}
