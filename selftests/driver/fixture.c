// SPDX-License-Identifier: GPL-2.0

#include "fixture.h"

#define ANSWER_SIZE (256 * KIB)

const char *const real_and_both_modes[] = { "real", "cooperative", "enforced", NULL };

const char *tested_device(void)
{
	return variant_is("real") ? real_device() : device_path(1);
}

const char *registered_name(const char *name)
{
	return variant_is("real") ? name : text("cb1_%s", name);
}

struct recorder *start_with_recorder(const char *parameters)
{
	if (!variant_is("real"))
		module_load(parameters);
	return recorder_start(manager_device());
}

pid_t start_with_hub(const char *parameters)
{
	if (!variant_is("real"))
		module_load(parameters);
	return hub_start(manager_device());
}

char *find_from(const char *device, const char *name)
{
	char *answer = shared_memory(ANSWER_SIZE);

	RUN_IN_CHILD
		snprintf(answer, ANSWER_SIZE, "%s", service_find(binder_open(device), name));
	return answer;
}

char *list_from(const char *device)
{
	char *answer = shared_memory(ANSWER_SIZE);

	RUN_IN_CHILD
		snprintf(answer, ANSWER_SIZE, "%s", sm_list(binder_open(device)));
	return answer;
}

void check_received(const struct recorder *recorder, enum sm_call call, const char *name)
{
	static const struct object any_object;
	const struct recorded *seen = recorder_last(recorder, 0);
	struct parcel wanted = sm_request(call, name, &any_object);

	if (sm_has_name(call))
		CHECK_STR(seen->name, name);
	CHECK_EQ(seen->tr.code, sm_code(call));
	CHECK_EQ(seen->tr.data_size, wanted.bytes.size);
	CHECK_EQ(seen->tr.offsets_size, wanted.objects * sizeof(wanted.offsets[0]));
	for (size_t i = 0; i < wanted.objects; i++) {
		size_t offset = wanted.offsets[i];

		/* Binder has turned the object into a handle. */
		CHECK_EQ(seen->offsets[i], offset);
		CHECK_EQ(*(const uint32_t *)(seen->data + offset), BINDER_TYPE_HANDLE);
		memcpy(wanted.bytes.data + offset, seen->data + offset,
		       sizeof(struct flat_binder_object));
	}
	for (size_t i = 0; i < wanted.bytes.size; i++)
		if (seen->data[i] != wanted.bytes.data[i])
			FAIL("byte %zu of the request is %#x, not %#x", i, seen->data[i],
			     wanted.bytes.data[i]);
	parcel_free(&wanted);
}

int read_debug_info(struct binder *binder, char ***names, pid_t **pids)
{
	struct message reply = sm_transact(binder, SM_GET_SERVICE_DEBUG_INFO, NULL, NULL);
	pid_t *found;
	int count;

	CHECK_EQ(sm_result(&reply), 0);
	count = message_i32(&reply);
	*names = zeroed(count * sizeof(**names));
	found = zeroed(count * sizeof(*found));
	for (int i = 0; i < count; i++) {
		size_t start, size;

		CHECK_EQ(message_i32(&reply), 1);
		start = reply.position;
		size = message_i32(&reply);
		(*names)[i] = message_string(&reply);
		found[i] = message_i32(&reply);
		CHECK_EQ(size, reply.position - start);
	}
	CHECK_EQ(message_left(&reply), 0);
	binder_free(binder, &reply);
	if (pids)
		*pids = found;
	return count;
}

static int32_t on_registration(struct object *self, struct binder *binder, struct message *call,
			       struct parcel *reply)
{
	struct listener *listener = self->data;
	struct parcel expected = {};

	CHECK_EQ(call->tr.code, 1);
	CHECK(call->tr.flags & TF_ONE_WAY);
	/* The policy and work-source words vary. */
	sm_header(&expected, SM_CALLBACK_DESCRIPTOR);
	CHECK(!memcmp(message_bytes(call, expected.bytes.size) + 8, expected.bytes.data + 8,
		      expected.bytes.size - 8));
	listener->name = message_string(call);
	listener->tag = service_tag(binder, binder_take_handle(binder, call));

	parcel_clear(&expected);
	sm_stability(&expected, false);
	CHECK_EQ(message_i32(call), *(int32_t *)expected.bytes.data);
	CHECK_EQ(message_left(call), 0);
	parcel_free(&expected);
	listener->count++;
	return 0;
}

struct listener *listener_new(void)
{
	struct listener *listener = zeroed(sizeof(*listener));

	listener->object = (struct object){ SM_CALLBACK_DESCRIPTOR, on_registration, listener };
	return listener;
}

void *copy_before_hole(const void *data, size_t size, int protection)
{
	size_t page = getpagesize(), span = roundup(size ?: 1, page);
	char *memory = shared_memory(span + page);

	memcpy(memory + span - size, data, size);
	SYS(mprotect(memory, span, protection));
	SYS(mprotect(memory + span, page, PROT_NONE));
	return memory + span - size;
}
