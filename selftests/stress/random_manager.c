// SPDX-License-Identifier: GPL-2.0

#include "random_manager.h"

static int32_t answer(struct object *self, struct binder *binder, struct message *call,
		      struct parcel *reply);

static struct object hosts_managers_object = { SM_DESCRIPTOR, answer };
static struct object own_managers_object = { SM_DESCRIPTOR, answer };
static struct object service;
static struct answered *answered;
static bool may_leak;

uint64_t odd_number(void)
{
	return RANDOM_OF(uint64_t, 0, 1, 3, 4, 8, 67, 200, INT32_MAX, UINT32_MAX, 1ULL << 63,
			 -1, -8, random_bits() | 1ULL << 62);
}

void damage(struct stream *bytes)
{
	uint32_t word = odd_number();

	if (bytes->size < sizeof(word))
		return;
	if (random_below(3))
		memcpy(bytes->data + random_below(bytes->size / 4) * 4, &word, sizeof(word));
	else
		bytes->size = random_below(bytes->size);
}

/* A server follows its objects' cookies when they are called, so those stay whole. */
static void damage_reply(struct parcel *reply)
{
	size_t at = reply->offsets[0] + offsetof(struct flat_binder_object, cookie);
	uint64_t cookie = to_u64(&service);

	damage(&reply->bytes);
	if (reply->objects)
		memcpy(reply->bytes.data + at, &cookie, sizeof(cookie));
}

const char *any_name(void)
{
	return RANDOM_OF(const char *, "app", "cb1_app", "cb2_app", "cb1_", "shared", SECRET,
			 "shared", "", NULL, "no 'cb1_app' here");
}

static void put_list(struct parcel *reply, bool with_pids)
{
	int count = random_below(20);

	parcel_i32(reply, 0);
	parcel_i32(reply, count);
	while (count--) {
		struct parcel entry = {};

		parcel_string(&entry, any_name());
		if (with_pids) {
			parcel_i32(&entry, random_below(200));
			parcel_i32(reply, 1);
			parcel_i32(reply, sizeof(int32_t) + entry.bytes.size);
		}
		parcel_bytes(reply, entry.bytes.data, entry.bytes.size);
		parcel_free(&entry);
	}
}

static void notify(struct binder *binder, struct message *call)
{
	const binder_size_t *offsets = to_pointer(call->tr.data.ptr.offsets);
	const struct flat_binder_object *flat = message_data(call) + offsets[0];
	struct parcel parcel = {};

	if (flat->hdr.type != BINDER_TYPE_HANDLE)
		return;
	sm_header(&parcel, SM_CALLBACK_DESCRIPTOR);
	parcel_string(&parcel, any_name());
	parcel_handle(&parcel, flat->handle);
	sm_stability(&parcel, false);
	binder_transact(binder, flat->handle, 1, &parcel, TF_ONE_WAY);
	parcel_free(&parcel);
}

static bool looks_up_secret(const struct message *call)
{
	struct parcel lookup = sm_request(SM_CHECK_SERVICE, SECRET, NULL);
	bool same = call->tr.code == sm_code(SM_CHECK_SERVICE) &&
		    call->tr.data_size == lookup.bytes.size &&
		    !memcmp(message_data(call), lookup.bytes.data, lookup.bytes.size);

	parcel_free(&lookup);
	return same;
}

static bool finds_service(const struct message *call)
{
	return call->tr.code < sm_code(SM_ADD_SERVICE) && random_below(2);
}

/* Answers a lookup with @object, in the right layout or a wrong one. */
static void put_service(struct parcel *reply, const struct object *object)
{
	static const int32_t before[] = { 0, 1, 0, 1, 36 };
	int words = dialect_is_legacy() ? 0 : RANDOM_OF(int, 1, 1, 3, 5);

	parcel_bytes(reply, before, words * sizeof(before[0]));
	parcel_object(reply, random_below(4) ? object : NULL);
	sm_stability(reply, false);
	if (words == 5)
		parcel_i32(reply, 0);
}

/* Answers a registration or a fetch of container 1's manager, or most would never be reached. */
static bool keeps_own_manager(struct binder *binder, struct message *call, struct parcel *reply)
{
	static uint32_t own_manager;
	struct parcel start = sm_request(SM_CHECK_SERVICE, "cb1_", NULL);
	size_t size = start.bytes.size;
	/* The first word is the caller's policy. */
	bool named = call->tr.data_size >= size &&
		     !memcmp(message_data(call) + 4, start.bytes.data + 4, size - 4);

	parcel_free(&start);
	if (!named)
		return false;
	if (call->tr.code == sm_code(SM_ADD_SERVICE) && call->tr.offsets_size) {
		const struct flat_binder_object *flat = message_data(call) + size;

		own_manager = flat->handle;
		binder_acquire(binder, own_manager);
		parcel_i32(reply, 0);
		return true;
	}
	if (call->tr.code != sm_code(SM_CHECK_SERVICE) || !own_manager || !random_below(4))
		return false;
	if (!dialect_is_legacy())
		parcel_i32(reply, 0);
	parcel_handle(reply, own_manager);
	sm_stability(reply, false);
	return true;
}

static int32_t answer(struct object *self, struct binder *binder, struct message *call,
		      struct parcel *reply)
{
	bool is_own_manager = self == &own_managers_object;

	answered->requests++;
	answered->own_requests += is_own_manager;
	CHECK(!looks_up_secret(call) || is_own_manager || may_leak);
	if (!is_own_manager && keeps_own_manager(binder, call, reply))
		return 0;
	if (call->tr.offsets_size)
		notify(binder, call);
	if (!random_below(6))
		return -1;

	if (finds_service(call)) {
		put_service(reply, &service);
	} else if (dialect_is_legacy()) {
		parcel_string(reply, any_name());
	} else if (call->tr.code == sm_code(SM_LIST_SERVICES) || !random_below(3)) {
		put_list(reply, call->tr.code == sm_code(SM_GET_SERVICE_DEBUG_INFO));
	} else {
		parcel_i32(reply, EX_ILLEGAL_ARGUMENT);
		parcel_string(reply, any_name());
		parcel_i32(reply, 0);
	}
	if (!random_below(5))
		damage_reply(reply);
	return 0;
}

const struct answered *random_manager_start(bool secret_may_arrive)
{
	may_leak = secret_may_arrive;
	answered = shared_memory(sizeof(*answered));
	manager_start(&hosts_managers_object);
	return answered;
}

pid_t random_own_manager_start(const char *device)
{
	return manager_serve(device, &own_managers_object, 0);
}
