// SPDX-License-Identifier: GPL-2.0

#include "selftest.h"

static size_t padded(size_t size)
{
	return (size + 3) & ~(size_t)3;
}

void stream_put(struct stream *stream, const void *data, size_t size)
{
	size_t end = stream->size + padded(size);

	if (!size)
		return;
	if (end > stream->capacity) {
		stream->capacity = 2 * end + 256;
		stream->data = resize(stream->data, stream->capacity);
	}
	memset(stream->data + end - 4, 0, 4);
	if (data)
		memcpy(stream->data + stream->size, data, size);
	else
		memset(stream->data + stream->size, 0, size);
	stream->size = end;
}

void stream_command(struct stream *stream, uint32_t command, const void *payload)
{
	stream_put(stream, &command, sizeof(command));
	stream_put(stream, payload, _IOC_SIZE(command));
}

void stream_transaction(struct stream *stream, uint32_t command, uint32_t handle, uint32_t code,
			uint32_t flags, const struct parcel *parcel)
{
	struct binder_transaction_data_sg sg = { parcel_transaction(parcel, handle, code, flags) };

	stream_command(stream, command, &sg);
}

struct binder_transaction_data parcel_transaction(const struct parcel *parcel, uint32_t handle,
						  uint32_t code, uint32_t flags)
{
	struct binder_transaction_data tr = { .code = code, .flags = flags };

	tr.target.ptr = 0;
	tr.target.handle = handle;
	if (parcel) {
		tr.data_size = parcel->bytes.size;
		tr.offsets_size = parcel->objects * sizeof(parcel->offsets[0]);
		tr.data.ptr.buffer = to_u64(parcel->bytes.data);
		tr.data.ptr.offsets = to_u64(parcel->offsets);
	}
	return tr;
}

void parcel_clear(struct parcel *parcel)
{
	parcel->bytes.size = 0;
	parcel->objects = 0;
}

void parcel_free(struct parcel *parcel)
{
	free(parcel->bytes.data);
	*parcel = (struct parcel){};
}

void parcel_bytes(struct parcel *parcel, const void *data, size_t size)
{
	stream_put(&parcel->bytes, data, size);
}

void parcel_i32(struct parcel *parcel, int32_t value)
{
	parcel_bytes(parcel, &value, sizeof(value));
}

void parcel_string16(struct parcel *parcel, const uint16_t *units, size_t count)
{
	size_t start;

	parcel_i32(parcel, count);
	start = parcel->bytes.size;
	parcel_bytes(parcel, NULL, 2 * (count + 1));
	memcpy(parcel->bytes.data + start, units, 2 * count);
}

void parcel_string(struct parcel *parcel, const char *string)
{
	uint16_t *units;
	size_t count;

	if (!string) {
		parcel_i32(parcel, -1);
		return;
	}
	count = strlen(string);
	units = zeroed(2 * count);
	for (size_t i = 0; i < count; i++)
		units[i] = (unsigned char)string[i];
	parcel_string16(parcel, units, count);
	free(units);
}

void parcel_flat(struct parcel *parcel, const void *flat, size_t size)
{
	CHECK(parcel->objects < PARCEL_OBJECTS);
	parcel->offsets[parcel->objects++] = parcel->bytes.size;
	parcel_bytes(parcel, flat, size);
}

void parcel_object(struct parcel *parcel, const struct object *object)
{
	struct flat_binder_object flat = {
		.hdr.type = BINDER_TYPE_BINDER,
		.flags = object ? FLAT_BINDER_FLAG_ACCEPTS_FDS : 0,
		.binder = to_u64(object),
		.cookie = to_u64(object),
	};

	if (object)
		parcel_flat(parcel, &flat, sizeof(flat));
	else
		parcel_bytes(parcel, &flat, sizeof(flat));
}

void parcel_handle(struct parcel *parcel, uint32_t handle)
{
	struct flat_binder_object flat = { .hdr.type = BINDER_TYPE_HANDLE, .binder = 0 };

	flat.handle = handle;
	parcel_flat(parcel, &flat, sizeof(flat));
}

void parcel_fd(struct parcel *parcel, int fd)
{
	struct binder_fd_object flat = { .hdr.type = BINDER_TYPE_FD, .pad_binder = 0 };

	flat.fd = fd;
	parcel_flat(parcel, &flat, sizeof(flat));
}

const void *message_data(const struct message *message)
{
	return to_pointer(message->tr.data.ptr.buffer);
}

size_t message_left(const struct message *message)
{
	return message->tr.data_size - message->position;
}

const void *message_bytes(struct message *message, size_t size)
{
	size_t start = message->position;

	if (padded(size) > message_left(message))
		FAIL("message %#x has %zu bytes left at %zu, not %zu", message->command,
		     message_left(message), start, size);
	message->position += padded(size);
	return message_data(message) + start;
}

int32_t message_i32(struct message *message)
{
	return *(const int32_t *)message_bytes(message, sizeof(int32_t));
}

char *message_string(struct message *message)
{
	int32_t count = message_i32(message);
	const uint16_t *units;
	char *string;

	if (count < 0)
		return NULL;
	units = message_bytes(message, 2 * ((size_t)count + 1));
	CHECK_EQ(units[count], 0);
	string = zeroed(count + 1);
	for (int i = 0; i < count; i++)
		string[i] = units[i] && units[i] < 128 ? units[i] : '?';
	return string;
}

struct flat_binder_object message_flat(struct message *message)
{
	const binder_size_t *offsets = to_pointer(message->tr.data.ptr.offsets);
	size_t start = message->position;
	struct flat_binder_object flat;

	memcpy(&flat, message_bytes(message, sizeof(flat)), sizeof(flat));
	if (flat.hdr.type == BINDER_TYPE_BINDER && !flat.binder)
		return flat;
	for (size_t i = 0; i < message->tr.offsets_size / sizeof(*offsets); i++)
		if (offsets[i] == start)
			return flat;
	FAIL("the offsets do not list the object of type %#x at %zu", flat.hdr.type, start);
}

int32_t message_status(const struct message *message)
{
	if (message->command != BR_REPLY || !(message->tr.flags & TF_STATUS_CODE))
		return 0;
	CHECK_EQ(message->tr.data_size, sizeof(int32_t));
	return *(const int32_t *)message_data(message);
}
