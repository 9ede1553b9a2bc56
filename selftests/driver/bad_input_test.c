// SPDX-License-Identifier: GPL-2.0
/* A bad request is refused as the manager would, changes nothing, and the next one works. */

#include "fixture.h"

#define BAD_INPUT_TEST(name) TEST(name, .each = { both_modes })

static struct recorder *recorder;
static struct binder *client;
static struct object *object;
static long refused;

static void set_up(void)
{
	stay_on_one_cpu();
	recorder = start_with_recorder("");
	service_start(real_device(), "secret", "host");
	service_start(device_path(1), "own", "one");
	client = device_open(1);
	object = service_new("bad");
	refused = status_count(1, "refused");
}

static void check_unharmed(void)
{
	CHECK_EQ(client->out.size, 0);
	CHECK_STR(service_find(client, "own"), "one");
}

static void check_counted(void)
{
	CHECK_EQ(status_count(1, "refused"), ++refused);
	check_unharmed();
}

static void check_registry_unchanged(void)
{
	context("at the end");
	CHECK_STR(list_from(real_device()), "cb1_own secret");
}

static void check_fails(const struct binder_transaction_data *tr)
{
	int before = recorder->count;

	CHECK_EQ(binder_send(client, tr).command, BR_FAILED_REPLY);
	CHECK_EQ(recorder->count, before);
	check_counted();
}

static void check_parcel_fails(enum sm_call call, const struct parcel *parcel)
{
	struct binder_transaction_data tr = parcel_transaction(parcel, 0, sm_code(call), 0);

	check_fails(&tr);
}

static int32_t *word_at(struct parcel *parcel, size_t offset)
{
	return (int32_t *)(parcel->bytes.data + offset);
}

/* Dialect 16's header ends here, and its descriptor starts at 12. */
#define ARGUMENTS 72

BAD_INPUT_TEST(truncated_parcels)
{
	static const enum sm_call calls[] = {
		SM_CHECK_SERVICE, SM_ADD_SERVICE, SM_LIST_SERVICES, SM_CHECK_SERVICE_ACCESS,
	};

	set_up();
	for (int i = 0; i < ARRAY_SIZE(calls); i++) {
		struct parcel parcel = sm_request(calls[i], "secret", object);

		while (parcel.bytes.size) {
			parcel.bytes.size -= parcel.bytes.size > ARGUMENTS ? 2 : 12;
			context("%s cut to %zu bytes", sm_call_name(calls[i]), parcel.bytes.size);
			check_parcel_fails(calls[i], &parcel);
		}
	}
	check_registry_unchanged();
}

BAD_INPUT_TEST(oversized_parcels)
{
	static const uint64_t sizes[] = { 2048 * KIB, 1ULL << 32, (1ULL << 32) + 92, UINT64_MAX };
	struct parcel parcel = sm_request(SM_CHECK_SERVICE, "secret", NULL);
	struct binder_transaction_data tr;

	set_up();
	parcel_bytes(&parcel, NULL, 2048 * KIB);
	for (int i = 0; i < ARRAY_SIZE(sizes); i++) {
		context("size %#llx", (unsigned long long)sizes[i]);
		tr = parcel_transaction(&parcel, 0, sm_code(SM_CHECK_SERVICE), 0);
		tr.data_size = sizes[i];
		check_fails(&tr);
		tr.data_size = 92;
		tr.offsets_size = sizes[i];
		check_fails(&tr);
	}
}

BAD_INPUT_TEST(lengths_that_lie)
{
	static const int32_t lengths[] = { 100, 0x40000000, 0x7ffffffe, INT32_MAX };

	set_up();
	for (int i = 0; i < ARRAY_SIZE(lengths); i++) {
		struct parcel lookup = sm_request(SM_CHECK_SERVICE, "secret", NULL);
		struct parcel access = sm_request(SM_CHECK_SERVICE_ACCESS, "secret", NULL);

		context("length %d", lengths[i]);
		*word_at(&lookup, ARGUMENTS) = lengths[i];
		check_parcel_fails(SM_CHECK_SERVICE, &lookup);
		*word_at(&access, ARGUMENTS + 4) = lengths[i];
		check_parcel_fails(SM_CHECK_SERVICE_ACCESS, &access);
		*word_at(&access, ARGUMENTS + 4) = -lengths[i];
		check_parcel_fails(SM_CHECK_SERVICE_ACCESS, &access);
	}
}

BAD_INPUT_TEST(wrong_descriptor)
{
	struct parcel parcel = {};

	set_up();
	sm_header(&parcel, "android.os.IServiceManagex");
	parcel_string(&parcel, "secret");
	check_parcel_fails(SM_CHECK_SERVICE, &parcel);
	parcel = sm_request(SM_CHECK_SERVICE, "secret", NULL);
	*word_at(&parcel, 12) = -1;
	check_parcel_fails(SM_CHECK_SERVICE, &parcel);
}

BAD_INPUT_TEST(bad_objects)
{
	struct parcel parcel;
	size_t offset;

	set_up();
	parcel = sm_request(SM_ADD_SERVICE, "bad", object);
	offset = parcel.offsets[0];
	for (size_t wrong = 0; wrong <= parcel.bytes.size + 8; wrong += 2) {
		context("object listed at %zu", wrong);
		parcel.offsets[0] = wrong;
		if (wrong != offset && wrong % 12 < 6)
			check_parcel_fails(SM_ADD_SERVICE, &parcel);
	}
	context("object listed far away");
	parcel.offsets[0] = UINT64_MAX - 3;
	check_parcel_fails(SM_ADD_SERVICE, &parcel);

	context("object listed twice");
	parcel.offsets[0] = offset;
	parcel.offsets[parcel.objects++] = offset;
	check_parcel_fails(SM_ADD_SERVICE, &parcel);

	/* The manager would take either for itself, and publish that. */
	memset(parcel.bytes.data + offset, 0, sizeof(struct flat_binder_object));
	*word_at(&parcel, offset) = BINDER_TYPE_HANDLE;
	for (parcel.objects = 0; parcel.objects <= 1; parcel.objects++) {
		context("handle 0, with %zu offsets", parcel.objects);
		check_parcel_fails(SM_ADD_SERVICE, &parcel);
	}
	check_registry_unchanged();
}

BAD_INPUT_TEST(bad_pointers_in_a_request)
{
	struct binder_transaction_data good, tr;
	struct parcel parcel;

	set_up();
	parcel = sm_request(SM_ADD_SERVICE, "bad", object);
	good = parcel_transaction(&parcel, 0, sm_code(SM_ADD_SERVICE), 0);

	const uint64_t pointers[] = {
		0, to_u64(BAD_POINTER), 0xffffffff81000000, UINT64_MAX - 3,
		to_u64(copy_before_hole(parcel.bytes.data, 4, PROT_READ)),
	};

	for (int i = 0; i < ARRAY_SIZE(pointers); i++) {
		context("pointer %#llx", (unsigned long long)pointers[i]);
		tr = good;
		tr.data.ptr.buffer = pointers[i];
		check_fails(&tr);
		tr = good;
		tr.data.ptr.offsets = pointers[i];
		check_fails(&tr);
	}
	check_registry_unchanged();
}

BAD_INPUT_TEST(bad_pointers_in_the_ioctl)
{
	struct parcel parcel = sm_request(SM_CHECK_SERVICE, "secret", NULL);
	struct stream stream = {};
	size_t consumed;
	int before;

	set_up();
	before = recorder->count;
	stream_command(&stream, BC_ENTER_LOOPER, NULL);
	stream_transaction(&stream, BC_TRANSACTION, 0, sm_code(SM_CHECK_SERVICE), 0, &parcel);

	CHECK_ERRNO(binder_write(client, BAD_POINTER, stream.size, &consumed), EFAULT);
	CHECK_EQ(consumed, 0);
	CHECK_ERRNO(binder_write(client, copy_before_hole(stream.data, 40, PROT_READ), stream.size,
				 &consumed), EFAULT);
	CHECK_EQ(consumed, 4);
	CHECK_ERRNO(ioctl(client->fd, BINDER_WRITE_READ, NULL), EFAULT);
	CHECK_EQ(recorder->count, before);
	check_unharmed();
}

/* The C driver takes a command whole if its first word lies within write_size. */
BAD_INPUT_TEST(stream_that_ends_inside_a_request)
{
	struct parcel parcel = sm_request(SM_CHECK_SERVICE, "secret", NULL);
	struct stream stream = {};

	set_up();
	stream_transaction(&stream, BC_TRANSACTION, 0, sm_code(SM_CHECK_SERVICE), 0, &parcel);
	for (size_t size = 1; size < stream.size; size++) {
		int before = recorder->count;
		size_t consumed;

		context("write_size %zu", size);
		if (!binder_write(client, stream.data, size, &consumed) && consumed) {
			struct message reply = binder_await(client, false);

			CHECK_EQ(reply.tr.offsets_size, 0);
			binder_free(client, &reply);
		}
		if (recorder->count != before)
			CHECK_STR(recorder_last(recorder, 0)->name, "cb1_secret");
		CHECK_STR(service_find(client, "own"), "one");
	}
}

BAD_INPUT_TEST(unknown_codes)
{
	static const uint32_t codes[] = {
		0, 18, 0x101, 0x00ffffff, UINT32_MAX, DUMP_TRANSACTION,
		B_PACK_CHARS('_', 'C', 'M', 'D'), B_PACK_CHARS('_', 'P', 'I', 'D'),
	};
	struct parcel parcel = sm_request(SM_CHECK_SERVICE, "secret", NULL);

	set_up();
	for (int i = 0; i < ARRAY_SIZE(codes); i++) {
		struct message reply = binder_transact(client, 0, codes[i], &parcel, 0);

		context("code %#x", codes[i]);
		CHECK_EQ(sm_result(&reply), STATUS_UNKNOWN_TRANSACTION);
		/* It was not the caller's request that the manager turned down. */
		CHECK(!memmem(recorder_last(recorder, 0)->data,
			      recorder_last(recorder, 0)->tr.data_size, u"secret", 12));
		check_counted();
	}
}

BAD_INPUT_TEST(empty_null_and_long_names)
{
	const char *names[] = {
		"", NULL, repeated('n', 124), repeated('n', 127), repeated('n', 128),
		repeated('n', 300),
	};

	set_up();
	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		context("name %d", i);
		CHECK_EQ(sm_lookup(client, names[i]), 0);
		check_received(recorder, SM_CHECK_SERVICE, "");
		binder_flush(client);
		check_counted();
		CHECK_EQ(sm_try(client, SM_ADD_SERVICE, names[i], object), EX_ILLEGAL_ARGUMENT);
		check_received(recorder, SM_ADD_SERVICE, "");
		binder_flush(client);
		check_counted();
	}
	CHECK(strstr(status_last_refusal(1), "long"));
	check_registry_unchanged();
}

BAD_INPUT_TEST(names_that_resemble_a_shared_one)
{
	static const struct {
		uint16_t units[8];
		size_t count;
	} names[] = {
		{ u"secret", 7 }, { u"secret", 5 }, { u"secret\0x", 8 }, { u"\x0173" u"ecret", 6 },
	};

	set_up();
	shares_add("secret");
	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		struct parcel parcel = {};
		struct message reply;

		context("name %d", i);
		sm_header(&parcel, SM_DESCRIPTOR);
		parcel_string16(&parcel, names[i].units, names[i].count);
		reply = binder_call(client, 0, sm_code(SM_CHECK_SERVICE), &parcel);
		CHECK_EQ(sm_lookup_result(client, SM_CHECK_SERVICE, &reply), 0);
		CHECK(!strncmp(recorder_last(recorder, 0)->name, "cb1_", 4));
		CHECK(!memcmp(recorder_last(recorder, 0)->data + ARGUMENTS + 12, names[i].units,
			      2 * names[i].count));
	}
}

/* libbinder aborts if an ioctl succeeds and leaves part of its stream. */
BAD_INPUT_TEST(refusal_consumes_the_stream)
{
	struct stream stream = {};
	size_t consumed;

	set_up();
	stream_command(&stream, BC_ENTER_LOOPER, NULL);
	stream_transaction(&stream, BC_TRANSACTION, 0, sm_code(SM_CHECK_SERVICE), 0, NULL);
	SYS(binder_write(client, stream.data, stream.size, &consumed));
	CHECK_EQ(consumed, stream.size);
	CHECK_EQ(binder_await(client, false).command, BR_FAILED_REPLY);
	check_counted();
}

BAD_INPUT_TEST(failed_list_leaves_later_replies_alone)
{
	struct parcel names = {};
	struct message reply;
	uint32_t handle;

	set_up();
	handle = sm_lookup(client, "own");
	child_kill(recorder->pid);
	WAIT_UNTIL(sm_try(client, SM_LIST_SERVICES, NULL, NULL) == BR_DEAD_REPLY);

	parcel_i32(&names, 0);
	parcel_i32(&names, 1);
	parcel_string(&names, "cb1_x");
	reply = binder_call(client, handle, SERVICE_ECHO, &names);
	CHECK_EQ(sm_result(&reply), 0);
	CHECK_STR(sm_read_names(&reply), "cb1_x");
}
