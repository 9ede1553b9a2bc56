// SPDX-License-Identifier: GPL-2.0
/* Whatever is not for the service manager is the same on a virtual device as on the real one. */

#include <sys/epoll.h>
#include <sys/fsuid.h>

#include "fixture.h"

static const char *const devices[] = { "real", "container", NULL };

#define PARITY_TEST(name) TEST(name, .each = { devices })

static pid_t server;
static struct binder *client;
static uint32_t handle;

/* Puts a service and a client on the tested device. */
static void connect_to_service(void)
{
	start_with_recorder("");
	server = service_start(tested_device(), "echo", "server");
	client = binder_open(tested_device());
	handle = sm_lookup(client, "echo");
	CHECK(handle);
}

static int open_unmapped(int flags)
{
	if (!variant_is("real"))
		module_load("");
	return SYS(open(tested_device(), O_RDWR | flags));
}

static int read_once(int fd, uint32_t *words, size_t size)
{
	struct binder_write_read bwr = { .read_size = size, .read_buffer = to_u64(words) };

	return ioctl(fd, BINDER_WRITE_READ, &bwr) < 0 ? -1 : (int)bwr.read_consumed;
}

static void check_echo(size_t size)
{
	struct parcel request = {};
	struct message reply;

	parcel_bytes(&request, NULL, size);
	for (size_t i = 0; i < size; i++)
		request.bytes.data[i] = i % 251;
	reply = binder_call(client, handle, SERVICE_ECHO, &request);
	CHECK_EQ(reply.tr.data_size, size);
	CHECK(!memcmp(message_data(&reply), request.bytes.data, size));
	CHECK((size_t)(message_data(&reply) - client->map) < BINDER_MAP_SIZE);
	binder_free(client, &reply);
	parcel_free(&request);
}

PARITY_TEST(calls_up_to_900_kib)
{
	struct parcel request = {};

	connect_to_service();
	check_echo(0);
	check_echo(4);
	check_echo(4 * KIB);
	check_echo(900 * KIB);

	parcel_bytes(&request, NULL, 1100 * KIB);
	CHECK_EQ(binder_transact(client, handle, SERVICE_ECHO, &request, 0).command,
		 BR_FAILED_REPLY);
	check_echo(900 * KIB);
}

PARITY_TEST(call_that_looks_like_a_lookup)
{
	struct parcel request = sm_request(SM_GET_SERVICE, "power", NULL);
	struct message reply;

	connect_to_service();
	reply = binder_call(client, handle, SERVICE_ECHO, &request);
	CHECK_EQ(reply.tr.data_size, request.bytes.size);
	CHECK(!memcmp(message_data(&reply), request.bytes.data, request.bytes.size));
}

PARITY_TEST(status_and_invalid_handle)
{
	struct binder_extended_error error;
	struct message reply;

	connect_to_service();
	reply = binder_transact(client, handle, 999, NULL, 0);
	CHECK_EQ(message_status(&reply), STATUS_UNKNOWN_TRANSACTION);
	CHECK_EQ(binder_ping(client, 12345), BR_FAILED_REPLY);
	SYS(ioctl(client->fd, BINDER_GET_EXTENDED_ERROR, &error));
	CHECK_EQ(binder_ping(client, handle), BR_REPLY);
}

PARITY_TEST(nested_callback)
{
	struct parcel request = {};
	struct message reply;

	connect_to_service();
	parcel_object(&request, service_new("client"));
	reply = binder_call(client, handle, SERVICE_CALL_BACK, &request);
	CHECK_STR(message_string(&reply), "client");
}

static int32_t service_total(void)
{
	struct message reply = binder_call(client, handle, SERVICE_TOTAL, NULL);
	int32_t total = message_i32(&reply);

	binder_free(client, &reply);
	return total;
}

PARITY_TEST(one_way_calls)
{
	connect_to_service();
	for (int i = 1; i <= 100; i++) {
		struct parcel request = {};

		parcel_i32(&request, i);
		CHECK_EQ(binder_transact(client, handle, SERVICE_ADD, &request, TF_ONE_WAY).command,
			 BR_TRANSACTION_COMPLETE);
	}
	WAIT_UNTIL(service_total() == 5050);
}

static void check_pipe_holds(int fd, const char *wanted)
{
	char contents[32] = {};

	SYS(read(fd, contents, sizeof(contents) - 1));
	CHECK_STR(contents, wanted);
}

PARITY_TEST(descriptors_both_ways)
{
	struct parcel request = {};
	struct flat_binder_object flat;
	struct message reply;
	int ends[2];

	connect_to_service();
	SYS(pipe(ends));
	parcel_fd(&request, ends[1]);
	reply = binder_call(client, handle, SERVICE_SWAP_FDS, &request);
	flat = message_flat(&reply);
	CHECK_EQ(flat.hdr.type, BINDER_TYPE_FD);
	check_pipe_holds(ends[0], "server");
	check_pipe_holds(flat.handle, "server");
}

PARITY_TEST(scatter_gather_buffer)
{
	static const char contents[16] = "out of line";
	struct binder_buffer_object buffer = {
		.hdr.type = BINDER_TYPE_PTR, .buffer = to_u64(contents), .length = sizeof(contents),
	};
	struct binder_transaction_data_sg sg = { .buffers_size = sizeof(contents) };
	struct parcel request = {};
	struct message reply;

	connect_to_service();
	parcel_flat(&request, &buffer, sizeof(buffer));
	sg.transaction_data = parcel_transaction(&request, handle, SERVICE_READ_BUFFER, 0);
	stream_command(&client->out, BC_TRANSACTION_SG, &sg);
	reply = binder_await(client, false);
	CHECK_STR(message_string(&reply), contents);
}

PARITY_TEST(death_notice)
{
	connect_to_service();
	binder_watch_death(client, handle, 0xdead0001);
	binder_enter_looper(client);
	child_kill(server);
	binder_serve_one(client);
	CHECK_EQ(client->deaths, 1);
	CHECK_EQ(client->last_death, 0xdead0001);
	CHECK_EQ(binder_ping(client, handle), BR_DEAD_REPLY);
}

PARITY_TEST(death_notice_after_close)
{
	struct binder *owner;

	connect_to_service();
	owner = binder_open(tested_device());
	sm_add(owner, "brief", service_new("brief"));
	binder_watch_death(client, sm_lookup(client, "brief"), 7);
	binder_enter_looper(client);
	binder_close(owner);
	binder_serve_one(client);
	CHECK_EQ(client->last_death, 7);
}

PARITY_TEST(sender_pid_and_uid)
{
	connect_to_service();
	RUN_IN_CHILD {
		struct binder *binder;
		struct message reply;

		/* Binder takes the uid from the opener. The file-system uid lets it open. */
		SYS(seteuid(1234));
		setfsuid(0);
		binder = binder_open(tested_device());
		reply = binder_call(binder, sm_lookup(binder, "echo"), SERVICE_SENDER, NULL);
		CHECK_EQ(message_i32(&reply), getpid());
		CHECK_EQ(message_i32(&reply), 1234);
	}
}

PARITY_TEST(epoll_wakes_a_server)
{
	struct epoll_event event = { .events = EPOLLIN };
	int epoll = SYS(epoll_create1(0));
	struct binder *binder;
	sem_t *go = event_new();
	pid_t caller;

	start_with_recorder("");
	IN_CHILD(caller) {
		event_wait(go);
		CHECK_STR(service_find(binder_open(tested_device()), "polled"), "polled");
	}
	binder = binder_open(tested_device());
	sm_add(binder, "polled", service_new("polled"));
	binder_enter_looper(binder);
	SYS(epoll_ctl(epoll, EPOLL_CTL_ADD, binder->fd, &event));
	CHECK_EQ(epoll_wait(epoll, &event, 1, 0), 0);

	event_post(go);
	CHECK_EQ(epoll_wait(epoll, &event, 1, -1), 1);
	CHECK_EQ(event.events, EPOLLIN);
	binder_serve_one(binder);
	child_join(caller);

	/* The queue that epoll waits on goes away with the thread, and then the file. */
	binder_flush(binder);
	SYS(ioctl(binder->fd, BINDER_THREAD_EXIT, 0));
	binder_close(binder);
	CHECK_EQ(epoll_wait(epoll, &event, 1, 0), 0);
}

/* A thread's first read returns at once, with nothing in it. */
static void settle(int fd)
{
	struct binder_version version;

	SYS(ioctl(fd, BINDER_VERSION, &version));
	SYS(ioctl(fd, BINDER_WRITE_READ, &(struct binder_write_read){}));
}

PARITY_TEST(nonblocking_open)
{
	struct binder *binder = binder_map(open_unmapped(O_NONBLOCK));
	uint32_t words[64];

	settle(binder->fd);
	CHECK_ERRNO(read_once(binder->fd, words, sizeof(words)), EAGAIN);
}

struct reader {
	int fd;
	_Atomic pid_t tid;
};

static void *read_until_woken(void *argument)
{
	struct reader *reader = argument;
	uint32_t words[64];

	settle(reader->fd);
	reader->tid = gettid();
	SYS(read_once(reader->fd, words, sizeof(words)));
	return NULL;
}

static void check_blocks_until_flush(int fd)
{
	struct reader reader = { fd };
	pthread_t thread = thread_start(read_until_woken, &reader);

	WAIT_UNTIL(reader.tid && sleeps_in_ioctl(reader.tid));
	/* Every close flushes. A flush that comes too early is lost, so repeat it. */
	WAIT_UNTIL(!close(SYS(dup(fd))) && !pthread_tryjoin_np(thread, NULL));
}

PARITY_TEST(flush_wakes_readers)
{
	check_blocks_until_flush(binder_map(open_unmapped(0))->fd);
}

PARITY_TEST(nonblocking_follows_fcntl)
{
	int fd = binder_map(open_unmapped(0))->fd, on = 1;
	uint32_t words[64];

	settle(fd);
	SYS(fcntl(fd, F_SETFL, O_NONBLOCK));
	CHECK_ERRNO(read_once(fd, words, sizeof(words)), EAGAIN);
	SYS(fcntl(fd, F_SETFL, 0));
	check_blocks_until_flush(fd);
	settle(fd);
	SYS(ioctl(fd, FIONBIO, &on));
	WAIT_UNTIL(read_once(fd, words, sizeof(words)) < 0);
	CHECK_EQ(errno, EAGAIN);
}

static int try_map(int fd, int protection)
{
	return mmap(NULL, BINDER_MAP_SIZE, protection, MAP_PRIVATE, fd, 0) == MAP_FAILED ? -1 : 0;
}

PARITY_TEST(mapping_rules)
{
	int fd = open_unmapped(0);
	struct binder *binder;

	/* The child comes first, so that first use cannot be what binds the file. */
	RUN_IN_CHILD
		CHECK_ERRNO(try_map(fd, PROT_READ), EINVAL);
	CHECK_ERRNO(try_map(fd, PROT_READ | PROT_WRITE), EPERM);
	binder = binder_map(fd);
	CHECK_ERRNO(try_map(fd, PROT_READ), EBUSY);
	CHECK_ERRNO(mprotect(binder->map, BINDER_MAP_SIZE, PROT_READ | PROT_WRITE), EACCES);
	RUN_IN_CHILD
		CHECK_ERRNO(msync(binder->map, BINDER_MAP_SIZE, MS_ASYNC), ENOMEM);
}

PARITY_TEST(mapping_outlives_descriptor)
{
	struct message reply;

	connect_to_service();
	reply = binder_call(client, handle, SERVICE_TAG, NULL);
	SYS(close(client->fd));
	CHECK_STR(message_string(&reply), "server");
	SYS(munmap(client->map, BINDER_MAP_SIZE));
}

PARITY_TEST(other_ioctls)
{
	struct binder_node_debug_info node = {};
	struct object *object = service_new("node");
	struct binder_version version = {};
	uint32_t value = 1;

	connect_to_service();
	SYS(ioctl(client->fd, BINDER_VERSION, &version));
	CHECK_EQ(version.protocol_version, 8);
	SYS(ioctl(client->fd, BINDER_SET_MAX_THREADS, &value));
	SYS(ioctl(client->fd, BINDER_ENABLE_ONEWAY_SPAM_DETECTION, &value));

	/* Its number is also CONBINDER_GET_CURRENT_CONTAINER's. */
	sm_add(client, "node", object);
	SYS(ioctl(client->fd, BINDER_GET_NODE_DEBUG_INFO, &node));
	CHECK_EQ(node.ptr, to_u64(object));

	CHECK_ERRNO(ioctl(client->fd, _IOWR('b', 99, int), &value), EINVAL);
	CHECK_ERRNO(ioctl(client->fd, _IOW('b', 11, int), &value), EINVAL);
	CHECK_ERRNO(ioctl(client->fd, CONTAINER_GET_FRONT_ID, &value), EINVAL);
	CHECK_ERRNO(ioctl(client->fd, BINDER_WRITE_READ, BAD_POINTER), EFAULT);
	CHECK_ERRNO(read(client->fd, &value, sizeof(value)), EINVAL);
	CHECK_ERRNO(write(client->fd, &value, sizeof(value)), EINVAL);
	CHECK_EQ(binder_ping(client, handle), BR_REPLY);
}

TEST(current_container)
{
	module_load("");
	for (int id = 0; id <= 9; id++) {
		int fd = SYS(open(device_path(id), O_RDWR));

		CHECK_EQ(container_ioctl(fd, CONBINDER_GET_CURRENT_CONTAINER, -5), id);
		CHECK_ERRNO(ioctl(fd, CONBINDER_GET_CURRENT_CONTAINER, BAD_POINTER), EFAULT);
	}
	CHECK_ERRNO(container_ioctl(binder_open(real_device())->fd, CONBINDER_GET_CURRENT_CONTAINER,
				    0), EINVAL);
	RUN_IN_CONTAINER(7)
		CHECK_EQ(container_ioctl(binder_open(real_device())->fd,
					 CONBINDER_GET_CURRENT_CONTAINER, 0), 7);
}
