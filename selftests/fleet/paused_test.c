// SPDX-License-Identifier: GPL-2.0
/* A container that does not run costs only itself. A manager that waited would time a case out. */

#include "pauses.h"

static struct tenant *host, *paused, *neighbour;

static pid_t start(void)
{
	pid_t manager = fleet_manager_start(NULL);

	shares_add("power:ro");
	host = tenant_start(HOST);
	paused = tenant_start(1);
	neighbour = tenant_start(2);
	return manager;
}

static void check_others_are_served(void)
{
	CHECK_EQ(tenant_request(neighbour, SM_ADD_SERVICE, "camera"), 0);
	CHECK_EQ(tenant_find(neighbour, "camera"), 2);
	CHECK_EQ(tenant_request(host, SM_ADD_SERVICE, "power"), 0);
	CHECK_EQ(tenant_find(neighbour, "power"), HOST);
	CHECK_EQ(tenant_find(host, "cb2_camera"), 2);
	CHECK_EQ(tenant_request(host, SM_LIST_SERVICES, NULL), 0);
}

static const char *const requests[] = { "registers", "subscribes", NULL };
static const char *const stops[] = { "hangs", "sigstop", "cgroup", NULL };

TEST(in_request, .each = { requests, stops })
{
	bool subscribes = variant_is("subscribes");
	pid_t manager = start();

	tenant_pause_in_request(paused, manager, subscribes ? "power" : "camera");
	check_others_are_served();
	CHECK_EQ(tenant_resume_request(paused), 0);
	if (subscribes)
		WAIT_UNTIL(paused->notices == 1);
	else
		CHECK_EQ(tenant_find(paused, "camera"), 1);
}

/* Registers, or subscribes with, the object that is registered as "frozen". */
static void hand_in_frozen_object(struct tenant *self)
{
	bool subscribes = variant_is("subscribes");
	struct parcel request = {};
	struct message reply;

	sm_header(&request, SM_DESCRIPTOR);
	parcel_string(&request, subscribes ? "power" : "alias");
	parcel_handle(&request, sm_lookup(self->binder, "frozen"));
	sm_stability(&request, false);
	if (!subscribes) {
		parcel_i32(&request, 0);
		parcel_i32(&request, SM_PRIORITY_DEFAULT);
	}
	reply = binder_call(self->binder, 0,
			    sm_code(subscribes ? SM_REGISTER_FOR_NOTIFICATIONS : SM_ADD_SERVICE),
			    &request);
	CHECK_EQ(sm_result(&reply), 0);
}

static const char *const by_binder[] = { "binder_freeze", NULL };

/* Binder will not freeze a process that awaits a reply, so another one sends its object. */
TEST(object_of_frozen_process, .each = { requests, by_binder })
{
	start();
	CHECK_EQ(tenant_request(paused, SM_ADD_SERVICE, "frozen"), 0);
	tenant_pause(paused);
	tenant_run(tenant_start(1), hand_in_frozen_object);
	check_others_are_served();
	tenant_resume(paused);
	if (variant_is("registers"))
		CHECK_EQ(tenant_find(host, "cb1_alias"), 1);
}

static _Atomic int *registrations;

static void register_for_ever(struct tenant *self)
{
	for (;; ++*registrations)
		sm_add(self->binder, "busy", service_new("1"));
}

static const char *const freezers[] = { "sigstop", "cgroup", NULL };

TEST(at_any_moment, .each = { freezers })
{
	registrations = shared_memory(sizeof(*registrations));
	start();
	tenant_begin(paused, register_for_ever);
	for (int round = 0; round < 12; round++) {
		int before = *registrations;

		WAIT_UNTIL(*registrations > before + 1);
		tenant_pause(paused);
		check_others_are_served();
		tenant_resume(paused);
	}
}

/* Sends one-way calls to container 1's "inbox" until not even the smallest fits. */
static void fill_inbox(struct tenant *self)
{
	uint32_t inbox = sm_lookup(self->binder, "cb1_inbox");
	struct parcel call = {};

	parcel_i32(&call, 1);
	parcel_bytes(&call, NULL, 256 * KIB);
	self->count = 0;
	for (call.bytes.size = 256 * KIB; call.bytes.size >= sizeof(int32_t); call.bytes.size /= 4)
		while (binder_transact(self->binder, inbox, SERVICE_ADD, &call, TF_ONE_WAY).command ==
		       BR_TRANSACTION_COMPLETE)
			self->count++;
	CHECK(self->count > 0);
}

static int32_t calls_received(struct binder *binder, uint32_t inbox)
{
	struct message reply = binder_call(binder, inbox, SERVICE_TOTAL, NULL);
	int32_t total = message_i32(&reply);

	binder_free(binder, &reply);
	return total;
}

static void await_empty_inbox(struct tenant *self)
{
	uint32_t inbox = sm_lookup(self->binder, "cb1_inbox");

	WAIT_UNTIL(calls_received(self->binder, inbox) == self->count);
}

#define NOTICES 20

/* The paused container subscribes first, so that its notice is sent before the neighbour's. */
static void subscribe_both(void)
{
	CHECK_EQ(tenant_subscribe_many(paused, "power", 1), 1);
	CHECK_EQ(tenant_subscribe_many(neighbour, "power", 1), 1);
}

static void notify_while_paused(void)
{
	for (int sent = 1; sent <= NOTICES; sent++) {
		CHECK_EQ(tenant_request(host, SM_ADD_SERVICE, "power"), 0);
		WAIT_UNTIL(neighbour->notices == sent);
	}
	CHECK_EQ(paused->notices, 0);
}

static const char *const all_freezers[] = { "sigstop", "cgroup", "binder_freeze", NULL };

TEST(frozen_receiver, .each = { all_freezers })
{
	start();
	subscribe_both();
	tenant_pause(paused);
	notify_while_paused();
	tenant_resume(paused);
	WAIT_UNTIL(paused->notices > 0);
}

TEST(full_receiver)
{
	struct tenant *filler;

	start();
	filler = tenant_start(HOST);
	subscribe_both();
	CHECK_EQ(tenant_request(paused, SM_ADD_SERVICE, "inbox"), 0);
	tenant_pause(paused);
	tenant_run(filler, fill_inbox);
	notify_while_paused();

	/* It has missed those notices, but is still subscribed. */
	tenant_resume(paused);
	tenant_run(filler, await_empty_inbox);
	CHECK_EQ(tenant_request(host, SM_ADD_SERVICE, "power"), 0);
	WAIT_UNTIL(paused->notices > 0);
}
