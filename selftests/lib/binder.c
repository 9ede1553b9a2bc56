// SPDX-License-Identifier: GPL-2.0

#include <sys/epoll.h>

#include "selftest.h"

struct binder *binder_map(int fd)
{
	struct binder *binder = zeroed(sizeof(*binder));

	binder->fd = fd;
	binder->map = mmap(NULL, BINDER_MAP_SIZE, PROT_READ, MAP_PRIVATE | MAP_NORESERVE, fd, 0);
	if (binder->map == MAP_FAILED)
		FAIL("cannot map binder: %m");
	return binder;
}

struct binder *binder_open(const char *path)
{
	int fd = open(path, O_RDWR | O_CLOEXEC);

	if (fd < 0)
		FAIL("%s: %m", path);
	return binder_map(fd);
}

struct binder *binder_for_thread(const struct binder *binder)
{
	struct binder *copy = zeroed(sizeof(*copy));

	copy->fd = binder->fd;
	copy->map = binder->map;
	copy->context_object = binder->context_object;
	return copy;
}

void binder_close(struct binder *binder)
{
	SYS(munmap(binder->map, BINDER_MAP_SIZE));
	SYS(close(binder->fd));
	free(binder->out.data);
	free(binder);
}

static void claim(struct binder *binder, unsigned long command, void *argument)
{
	int result;

	WAIT_UNTIL((result = ioctl(binder->fd, command, argument)) == 0 || errno != EBUSY);
	if (result)
		FAIL("cannot become the context manager: %m");
}

void binder_become_manager(struct binder *binder, struct object *object)
{
	claim(binder, BINDER_SET_CONTEXT_MGR, NULL);
	binder->context_object = object;
}

void binder_become_manager_with(struct binder *binder, struct object *object, uint32_t flags)
{
	claim(binder, BINDER_SET_CONTEXT_MGR_EXT, &(struct flat_binder_object){ .flags = flags });
	binder->context_object = object;
}

int binder_write(struct binder *binder, const void *data, size_t size, size_t *consumed)
{
	struct binder_write_read bwr = { .write_size = size, .write_buffer = to_u64(data) };
	int result = ioctl(binder->fd, BINDER_WRITE_READ, &bwr);

	if (consumed)
		*consumed = bwr.write_consumed;
	return result;
}

static void talk(struct binder *binder, bool read)
{
	struct stream *out = &binder->out;
	struct binder_write_read bwr = {
		.write_size = out->size,
		.write_buffer = to_u64(out->data),
		.read_size = read ? sizeof(binder->in) : 0,
		.read_buffer = to_u64(binder->in),
	};

	SYS(TEMP_FAILURE_RETRY(ioctl(binder->fd, BINDER_WRITE_READ, &bwr)));
	CHECK(bwr.write_consumed <= out->size && bwr.read_consumed <= bwr.read_size);
	out->size -= bwr.write_consumed;
	if (out->size)
		memmove(out->data, out->data + bwr.write_consumed, out->size);
	if (read) {
		binder->in_size = bwr.read_consumed;
		binder->in_position = 0;
	}
}

void binder_flush(struct binder *binder)
{
	if (binder->out.size)
		talk(binder, false);
	CHECK_EQ(binder->out.size, 0);
}

static void count_reference(struct binder *binder, uint32_t command, const void *payload)
{
	struct binder_ptr_cookie node;

	memcpy(&node, payload, sizeof(node));
	if (!node.ptr)
		FAIL("got command %#x for the context manager's object", command);
	if (command == BR_INCREFS)
		stream_command(&binder->out, BC_INCREFS_DONE, payload);
	if (command == BR_ACQUIRE)
		stream_command(&binder->out, BC_ACQUIRE_DONE, payload);
}

/* Takes one command from what has been read. Returns false if that has dealt with it. */
static bool take_command(struct binder *binder, struct message *message)
{
	const uint8_t *payload = binder->in + binder->in_position + sizeof(message->command);
	struct binder_frozen_state_info state;

	*message = (struct message){};
	memcpy(&message->command, binder->in + binder->in_position, sizeof(message->command));
	binder->in_position += sizeof(message->command) + _IOC_SIZE(message->command);
	CHECK(binder->in_position <= binder->in_size);

	switch (message->command) {
	case BR_NOOP:
	case BR_SPAWN_LOOPER:
		return false;
	case BR_INCREFS:
	case BR_ACQUIRE:
	case BR_RELEASE:
	case BR_DECREFS:
		count_reference(binder, message->command, payload);
		return false;
	case BR_DEAD_BINDER:
		memcpy(&binder->last_death, payload, sizeof(binder->last_death));
		binder->deaths++;
		stream_command(&binder->out, BC_DEAD_BINDER_DONE, payload);
		__attribute__((fallthrough));
	case BR_CLEAR_DEATH_NOTIFICATION_DONE:
	case BR_CLEAR_FREEZE_NOTIFICATION_DONE:
		memcpy(&message->cookie, payload, sizeof(message->cookie));
		break;
	case BR_FROZEN_BINDER:
		memcpy(&state, payload, sizeof(state));
		message->cookie = state.cookie;
		message->frozen = state.is_frozen;
		stream_command(&binder->out, BC_FREEZE_NOTIFICATION_DONE, &state.cookie);
		break;
	case BR_TRANSACTION_SEC_CTX:
		message->command = BR_TRANSACTION;
		message->has_security_context = true;
		__attribute__((fallthrough));
	case BR_TRANSACTION:
	case BR_REPLY:
		memcpy(&message->tr, payload, sizeof(message->tr));
		break;
	}
	return true;
}

struct message binder_receive(struct binder *binder)
{
	struct message message;

	do {
		while (binder->in_position == binder->in_size)
			talk(binder, true);
	} while (!take_command(binder, &message));
	return message;
}

static int32_t run_handler(struct binder *binder, struct message *call, struct parcel *reply)
{
	struct object *object = to_pointer(call->tr.cookie) ?: binder->context_object;

	CHECK(object);
	if (!object->handles_all && call->tr.code == PING_TRANSACTION)
		return 0;
	if (!object->handles_all && call->tr.code == INTERFACE_TRANSACTION) {
		parcel_string(reply, object->descriptor ?: "");
		return 0;
	}
	if (!object->handle)
		return STATUS_UNKNOWN_TRANSACTION;
	return object->handle(object, binder, call, reply);
}

void binder_dispatch(struct binder *binder, struct message *call)
{
	struct parcel reply = {};
	int32_t status = run_handler(binder, call, &reply);

	if (call->tr.flags & TF_ONE_WAY) {
		binder_free(binder, call);
	} else {
		if (status) {
			parcel_clear(&reply);
			parcel_i32(&reply, status);
		}
		/* The reply may name handles that only the call's buffer keeps alive. */
		if (!reply.objects)
			binder_free(binder, call);
		stream_transaction(&binder->out, BC_REPLY, 0, 0, status ? TF_STATUS_CODE : 0,
				   &reply);
		if (reply.objects)
			binder_free(binder, call);
		binder_await(binder, true);
	}
	parcel_free(&reply);
}

struct message binder_await(struct binder *binder, bool one_way)
{
	for (;;) {
		struct message message = binder_receive(binder);

		switch (message.command) {
		case BR_TRANSACTION:
			binder_dispatch(binder, &message);
			break;
		case BR_TRANSACTION_COMPLETE:
			if (one_way)
				return message;
			break;
		case BR_DEAD_BINDER:
			break;
		default:
			return message;
		}
	}
}

struct message binder_send(struct binder *binder, const struct binder_transaction_data *tr)
{
	stream_command(&binder->out, BC_TRANSACTION, tr);
	return binder_await(binder, tr->flags & TF_ONE_WAY);
}

struct message binder_transact(struct binder *binder, uint32_t handle, uint32_t code,
			       const struct parcel *request, uint32_t flags)
{
	struct binder_transaction_data tr =
		parcel_transaction(request, handle, code, flags | TF_ACCEPT_FDS);

	return binder_send(binder, &tr);
}

struct message binder_call(struct binder *binder, uint32_t handle, uint32_t code,
			   const struct parcel *request)
{
	struct message reply = binder_transact(binder, handle, code, request, 0);

	if (reply.command != BR_REPLY || message_status(&reply))
		FAIL("call %u to handle %u ended with command %#x, status %d", code, handle,
		     reply.command, message_status(&reply));
	return reply;
}

uint32_t binder_ping(struct binder *binder, uint32_t handle)
{
	struct message reply = binder_transact(binder, handle, PING_TRANSACTION, NULL, 0);

	CHECK_EQ(message_status(&reply), 0);
	binder_free(binder, &reply);
	return reply.command;
}

void binder_free(struct binder *binder, const struct message *message)
{
	if (message->command == BR_REPLY || message->command == BR_TRANSACTION)
		stream_command(&binder->out, BC_FREE_BUFFER, &message->tr.data.ptr.buffer);
}

void binder_acquire(struct binder *binder, uint32_t handle)
{
	stream_command(&binder->out, BC_ACQUIRE, &handle);
}

void binder_release(struct binder *binder, uint32_t handle)
{
	stream_command(&binder->out, BC_RELEASE, &handle);
}

void binder_watch_death(struct binder *binder, uint32_t handle, uint64_t cookie)
{
	struct binder_handle_cookie watch = { handle, cookie };

	stream_command(&binder->out, BC_REQUEST_DEATH_NOTIFICATION, &watch);
}

uint32_t binder_take_handle(struct binder *binder, struct message *message)
{
	struct flat_binder_object flat = message_flat(message);

	if (flat.hdr.type == BINDER_TYPE_BINDER && !flat.binder)
		return 0;
	if (flat.hdr.type != BINDER_TYPE_HANDLE)
		FAIL("got an object of type %#x, not a handle", flat.hdr.type);
	binder_acquire(binder, flat.handle);
	return flat.handle;
}

void binder_enter_looper(struct binder *binder)
{
	stream_command(&binder->out, BC_ENTER_LOOPER, NULL);
	binder_flush(binder);
}

void binder_serve_one(struct binder *binder)
{
	struct message message;

	do {
		message = binder_receive(binder);
	} while (message.command != BR_TRANSACTION && message.command != BR_DEAD_BINDER);
	if (message.command == BR_TRANSACTION)
		binder_dispatch(binder, &message);
}

void binder_serve(struct binder *binder)
{
	binder_enter_looper(binder);
	for (;;)
		binder_serve_one(binder);
}

void binder_serve_polling(struct binder *binder)
{
	struct epoll_event event = { .events = EPOLLIN };
	int epoll = SYS(epoll_create1(EPOLL_CLOEXEC));
	struct message message;

	binder_enter_looper(binder);
	SYS(epoll_ctl(epoll, EPOLL_CTL_ADD, binder->fd, &event));
	for (;;) {
		SYS(TEMP_FAILURE_RETRY(epoll_pwait(epoll, &event, 1, -1, NULL)));
		talk(binder, true);
		while (binder->in_position < binder->in_size)
			if (take_command(binder, &message) && message.command == BR_TRANSACTION)
				binder_dispatch(binder, &message);
		binder_flush(binder);
	}
}

struct pool_thread {
	struct binder *binder;
	sem_t started;
	pid_t tid;
};

static void *run_pool_thread(void *argument)
{
	struct pool_thread *thread = argument;

	thread->tid = gettid();
	event_post(&thread->started);
	binder_serve(thread->binder);
}

pid_t binder_serve_in_thread(const struct binder *binder)
{
	struct pool_thread *thread = zeroed(sizeof(*thread));

	thread->binder = binder_for_thread(binder);
	SYS(sem_init(&thread->started, 0, 0));
	thread_start(run_pool_thread, thread);
	event_wait(&thread->started);
	return thread->tid;
}
