// SPDX-License-Identifier: GPL-2.0
/*
 * The module makes calls in a thread's name: it registers an own manager with
 * the host's, fetches it, and asks for lists. The thread must not notice.
 */

#include "fixture.h"

static struct recorder *host, *own;
static struct binder *client;
/* The client's handles to two services that outlive the managers. The second is stopped. */
static uint32_t echo, sink;

/* Leaves a client whose next request to handle 0 has to fetch a new manager. */
static void connect_and_replace_manager(void)
{
	pid_t stopped;

	host = start_with_own_mode("");
	own = recorder_start(tested_device());
	service_start(tested_device(), "echo", "echo");
	stopped = service_start(tested_device(), "sink", "sink");
	SYS(kill(stopped, SIGSTOP));
	SYS(waitpid(stopped, NULL, WUNTRACED));
	client = binder_open(tested_device());
	echo = sm_lookup(client, "echo");
	sink = sm_lookup(client, "sink");
	binder_flush(client);
	child_kill(own->pid);
	own = recorder_start(tested_device());
}

/* What becomes of the host's manager, and with it of the fetch. */
static const char *const fates[] = { "real", "alive", "absent", "dying", NULL };

#define ORDER_TEST(name) TEST(name, .each = { fates })

static void seal_hosts_fate(void)
{
	if (variant_is("absent"))
		stop_host_manager(host->pid);
	if (variant_is("dying"))
		kill_at_next_request(host);
}

static void set_up_fate(void)
{
	connect_and_replace_manager();
	seal_hosts_fate();
}

static bool fetch_fails(void)
{
	return variant_is("absent") || variant_is("dying");
}

static void put_ping(void)
{
	stream_transaction(&client->out, BC_TRANSACTION, 0, PING_TRANSACTION, 0, NULL);
}

/* Checks that the thread reads @earlier, then the end of its ping, and nothing else. */
static void check_returns(size_t read_size, const char *earlier)
{
	CHECK_STR(read_returns(client, read_size, BR_REPLY, NULL),
		  text("%s%s", earlier, fetch_fails() ? "DEAD_REPLY" : "COMPLETE REPLY"));
	CHECK_EQ(client->out.size, 0);
	stream_transaction(&client->out, BC_TRANSACTION, echo, PING_TRANSACTION, 0, NULL);
	CHECK_STR(read_returns(client, read_size, BR_REPLY, NULL), "COMPLETE REPLY");
}

/* An object in it stays referenced, since nobody frees the call. */
static void put_one_way(const struct parcel *parcel)
{
	stream_transaction(&client->out, BC_TRANSACTION, sink, PING_TRANSACTION, TF_ONE_WAY,
			   parcel);
}

ORDER_TEST(returns_of_the_same_stream)
{
	struct parcel with_object = {};

	set_up_fate();
	parcel_object(&with_object, service_new("passed"));
	put_one_way(NULL);
	put_one_way(&with_object);
	put_one_way(NULL);
	put_ping();
	check_returns(256, "COMPLETE INCREFS ACQUIRE COMPLETE COMPLETE ");
}

ORDER_TEST(more_returns_than_one_read_holds)
{
	char *earlier = "";

	set_up_fate();
	for (int i = 0; i < 200; i++) {
		put_one_way(NULL);
		earlier = text("%sCOMPLETE ", earlier);
	}
	binder_flush(client);
	put_ping();
	check_returns(80, earlier);
}

/* The module keeps 16 KiB of them, and has the thread read those before it goes on. */
ORDER_TEST(more_returns_than_a_backlog_holds)
{
	int completions = 0;
	struct message next;

	set_up_fate();
	for (int i = 0; i < 5000; i++)
		put_one_way(NULL);
	binder_flush(client);
	put_ping();
	while ((next = binder_receive(client)).command == BR_TRANSACTION_COMPLETE ||
	       next.command == BR_ONEWAY_SPAM_SUSPECT)
		completions++;
	CHECK_EQ(next.command, fetch_fails() ? BR_DEAD_REPLY : BR_REPLY);
	CHECK_EQ(completions, 5000 + !fetch_fails());
}

ORDER_TEST(returns_wait_for_a_later_read)
{
	set_up_fate();
	put_one_way(NULL);
	put_ping();
	binder_flush(client);
	CHECK(is_readable(client->fd, 60000));
	check_returns(256, "COMPLETE ");
}

/* Binder takes no command after a failed call until the thread has read of it. */
ORDER_TEST(unread_failure)
{
	set_up_fate();
	stream_transaction(&client->out, BC_TRANSACTION, 12345, PING_TRANSACTION, 0, NULL);
	binder_flush(client);
	put_ping();
	CHECK_STR(read_returns(client, 256, BR_FAILED_REPLY, NULL), "FAILED_REPLY");
	CHECK(client->out.size);
	check_returns(256, "");
}

ORDER_TEST(unread_reply)
{
	struct message reply = { BR_REPLY };

	set_up_fate();
	stream_transaction(&client->out, BC_TRANSACTION, echo, SERVICE_TAG, 0, NULL);
	binder_flush(client);
	CHECK(is_readable(client->fd, 60000));
	put_ping();
	binder_flush(client);
	if (fetch_fails()) {
		char *returns = read_returns(client, 256, BR_DEAD_REPLY, &reply.tr);

		CHECK_STR(returns, "COMPLETE REPLY DEAD_REPLY");
		CHECK_STR(message_string(&reply), "echo");
		return;
	}
	CHECK_STR(read_returns(client, 80, BR_REPLY, &reply.tr), "COMPLETE REPLY");
	CHECK_STR(message_string(&reply), "echo");
	check_returns(256, "");
}

static int32_t ping_manager(struct object *self, struct binder *binder, struct message *call,
			    struct parcel *reply)
{
	parcel_string(reply, binder_ping(binder, 0) == BR_REPLY ? "reached" : "dead");
	return 0;
}

ORDER_TEST(inside_a_nested_call)
{
	struct object pinger = { .handle = ping_manager };
	struct parcel request = {};
	struct message reply;

	set_up_fate();
	parcel_object(&request, &pinger);
	reply = binder_call(client, echo, SERVICE_CALL_BACK, &request);
	CHECK_STR(message_string(&reply), fetch_fails() ? "dead" : "reached");
}

/* A pool thread may be given the process's work whenever it reads. */
TEST(work_of_the_process_is_not_lost, .each = { real_and_both_modes })
{
	struct object *object = service_new("client");
	sem_t *found = event_new(), *go = event_new();
	pid_t service, caller;

	start_with_own_mode("");
	own = recorder_start(tested_device());
	service = service_start(tested_device(), "echo", "echo");
	client = binder_open(tested_device());
	sm_add(client, "client", object);
	binder_watch_death(client, sm_lookup(client, "echo"), 7);
	binder_enter_looper(client);
	IN_CHILD(caller) {
		struct binder *binder = binder_open(tested_device());
		uint32_t handle = sm_lookup(binder, "client");

		event_post(found);
		event_wait(go);
		CHECK_STR(service_tag(binder, handle), "client");
	}
	event_wait(found);
	child_kill(own->pid);
	own = recorder_start(tested_device());
	child_kill(service);
	event_post(go);
	WAIT_UNTIL(sleeps_in_ioctl(caller));

	CHECK_EQ(binder_ping(client, 0), BR_REPLY);
	binder_serve_one(client);
	binder_serve_one(client);
	CHECK_EQ(client->deaths, 1);
	child_join(caller);
}

/* The claim is an ioctl without a read buffer. */
ORDER_TEST(returns_from_before_the_claim)
{
	struct parcel with_object = {};

	connect_and_replace_manager();
	child_kill(own->pid);
	seal_hosts_fate();
	parcel_object(&with_object, service_new("passed"));
	put_one_way(&with_object);
	binder_flush(client);
	binder_become_manager(client, NULL);
	CHECK(is_readable(client->fd, 0));
	CHECK_STR(read_returns(client, 256, BR_TRANSACTION_COMPLETE, NULL),
		  "INCREFS ACQUIRE COMPLETE");
	stream_transaction(&client->out, BC_TRANSACTION, echo, PING_TRANSACTION, 0, NULL);
	CHECK_STR(read_returns(client, 256, BR_REPLY, NULL), "COMPLETE REPLY");
}

TEST(returns_from_before_a_merged_list)
{
	struct parcel list = sm_request(SM_LIST_SERVICES, NULL, NULL);
	struct message reply = { BR_REPLY };

	connect_and_replace_manager();
	shares_add("power");
	service_start(real_device(), "power", "host");
	service_start(tested_device(), "app", "app");
	put_one_way(NULL);
	stream_transaction(&client->out, BC_TRANSACTION, 0, sm_code(SM_LIST_SERVICES), 0, &list);
	put_one_way(NULL);
	CHECK_STR(read_returns(client, 80, BR_REPLY, &reply.tr),
		  "COMPLETE COMPLETE COMPLETE REPLY");
	CHECK_EQ(sm_result(&reply), 0);
	CHECK_STR(sm_read_names(&reply), "app power");
}

/* rsb_hub calls each new object before it answers the registration. */
TEST(interface_query_is_answered_inside_the_claim, .each = { both_modes })
{
	struct binder *manager;

	start_with_hub("");
	attribute_set(1, "manager", "own");
	manager = device_open(1);
	binder_become_manager(manager, service_new("own"));
	CHECK(strstr(list_from(real_device()), "cb1_"));
	binder_serve_in_thread(manager);
	RUN_IN_CHILD
		CHECK_STR(service_tag(device_open(1), 0), "own");
}

TEST(what_the_hosts_manager_is_asked, .each = { both_modes })
{
	struct parcel wanted = sm_request(SM_ADD_SERVICE, "cb1_", service_new("any"));
	const struct recorded *seen;

	host = start_with_own_mode("");
	own = recorder_start(tested_device());
	CHECK_EQ(host->count, 1);
	seen = recorder_last(host, 0);
	CHECK_EQ(seen->tr.sender_pid, own->pid);
	/* The policy word may be anything. allowIsolated is set. */
	memcpy(wanted.bytes.data, seen->data, sizeof(int32_t));
	*last_word(&wanted, 1) = true;
	check_recorded(seen, sm_code(SM_ADD_SERVICE), &wanted);

	client = device_open(1);
	for (int i = 0; i < 5; i++)
		CHECK_STR(sm_list(client), "");
	CHECK_EQ(host->count, 2);
	seen = recorder_last(host, 0);
	CHECK_EQ(seen->tr.sender_pid, getpid());
	CHECK_EQ(seen->tr.code, sm_code(SM_CHECK_SERVICE));
	CHECK_STR(seen->name, "cb1_");
}

/* Starts a claimant, and returns when the host's manager holds its registration. */
static pid_t start_held_claim(void)
{
	pid_t claimant;

	host->hold = true;
	IN_CHILD(claimant) {
		struct binder *binder = device_open(1);

		binder_become_manager(binder, service_new("held"));
		binder_serve(binder);
	}
	event_wait(host->arrived);
	return claimant;
}

TEST(claimant_killed_in_mid_claim, .each = { both_modes })
{
	pid_t claimant;

	host = start_with_own_mode("");
	claimant = start_held_claim();
	client = device_open(1);
	CHECK_ERRNO(ioctl(client->fd, BINDER_SET_CONTEXT_MGR, 0), EBUSY);
	child_kill(claimant);
	WAIT_UNTIL(!strcmp(status_word(1, "own_manager"), "absent"));

	/* The host's manager goes on to register the dead one. */
	recorder_release(host);
	CHECK_EQ(binder_ping(client, 0), BR_DEAD_REPLY);
	tagged_manager_start("successor");
	CHECK_STR(service_tag(client, 0), "successor");
}

TEST(client_killed_in_mid_fetch)
{
	pid_t victim;

	host = start_with_own_mode("");
	tagged_manager_start("own");
	host->hold = true;
	IN_CHILD(victim)
		binder_ping(device_open(1), 0);
	event_wait(host->arrived);
	child_kill(victim);
	recorder_release(host);
	CHECK_STR(service_tag(device_open(1), 0), "own");
}

TEST(manager_replaced_in_mid_fetch)
{
	sem_t *replaced = event_new();
	pid_t manager, fetcher, successor;

	host = start_with_own_mode("");
	manager = tagged_manager_start("first");
	host->hold = true;
	IN_CHILD(fetcher) {
		uint32_t result;

		client = device_open(1);
		result = binder_ping(client, 0);
		CHECK(result == BR_REPLY || result == BR_DEAD_REPLY);
		event_wait(replaced);
		CHECK_STR(service_tag(client, 0), "second");
	}
	event_wait(host->arrived);
	child_kill(manager);
	IN_CHILD(successor) {
		struct binder *binder = device_open(1);

		binder_become_manager(binder, service_new("second"));
		event_post(replaced);
		binder_serve(binder);
	}
	WAIT_UNTIL(status_count(1, "own_manager_pid") == successor && sleeps_in_ioctl(successor));
	/* The fetch is answered with the first manager. */
	recorder_release(host);
	child_join(fetcher);
}

static _Atomic int *signals_handled;

static void count_signal(int number)
{
	++*signals_handled;
}

/* Signals the sender of each request while @recorder holds it. Returns their count. */
static _Atomic int *interrupt_senders(struct recorder *recorder)
{
	_Atomic int *count = shared_memory(sizeof(*count));
	pid_t pid;

	recorder->hold = true;
	IN_CHILD(pid) {
		for (;; event_post(recorder->resume)) {
			pid_t sender;

			event_wait(recorder->arrived);
			sender = recorder_last(recorder, 0)->tr.sender_pid;
			WAIT_UNTIL(sleeping_call(sender) >= 0);
			SYS(kill(sender, SIGUSR1));
			WAIT_UNTIL(sleeping_call(sender) >= 0);
			++*count;
		}
	}
	return count;
}

/* Without SA_RESTART, here and in all later children. */
static void catch_signals(void)
{
	signals_handled = shared_memory(sizeof(*signals_handled));
	SYS(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = count_signal }, NULL));
}

/* No manager repeats its claim after EINTR. */
TEST(signal_in_the_claim_and_in_the_fetch, .each = { both_modes })
{
	_Atomic int *interrupted;

	catch_signals();
	host = start_with_own_mode("");
	interrupted = interrupt_senders(host);
	own = recorder_start(tested_device());
	WAIT_UNTIL(*interrupted == 1 && *signals_handled == 1);

	CHECK_EQ(sm_lookup(device_open(1), "app"), 0);
	CHECK_EQ(own->count, 1);
	CHECK_EQ(*interrupted, 2);
	CHECK_EQ(*signals_handled, 2);
}

static const char *const sleeps[] = { "poller", "reader", NULL };

TEST(signal_in_a_later_registration, .each = { sleeps })
{
	_Atomic int *interrupted;

	catch_signals();
	host = start_with_own_mode("");
	own = (variant_is("poller") ? recorder_start_polling : recorder_start)(tested_device());
	stop_host_manager(host->pid);
	host = recorder_start(manager_device());
	interrupted = interrupt_senders(host);
	CHECK_EQ(sm_lookup(device_open(1), "app"), 0);
	CHECK_EQ(own->count, 1);
	/* The fetch that misses, the registration, and the fetch that finds. */
	CHECK_OP(*interrupted, >=, 3);
	WAIT_UNTIL(*signals_handled >= 2);
}

static const char *const hosts[] = { "16", "11", "10", NULL };

static void check_interrupted_lists(int id, const char *release)
{
	struct binder *binder = device_open(id);
	char **names;
	int count;

	dialect_use(release);
	context("container %d, of %s", id, release);
	CHECK_STR(sm_list(binder), "app power");
	if (!sm_code(SM_GET_SERVICE_DEBUG_INFO))
		return;
	count = read_debug_info(binder, &names, NULL);
	CHECK_STR(join_sorted(names, count), "app power");
}

/* Containers 1 and 2 have their own managers. 2 and 3 list by index. */
TEST(signal_in_each_kind_of_list, .each = { hosts })
{
	const char *newest = variant_is("10") ? "9" : "14";
	const char *releases[] = { NULL, newest, "10", "10", newest };
	_Atomic int *interrupted[3];

	catch_signals();
	host = start_with_own_mode(text("dialect=%s", variant(0)));
	attribute_set(2, "manager", "own");
	shares_add("power");
	service_start(real_device(), "power", "host");
	for (int id = 1; id <= 4; id++) {
		attribute_set(id, "dialect", releases[id]);
		dialect_use(releases[id]);
		if (id <= 2)
			own = recorder_start(device_path(id));
		service_start(device_path(id), "app", "app");
		if (id <= 2)
			interrupted[id] = interrupt_senders(own);
	}
	interrupted[0] = interrupt_senders(host);
	for (int id = 1; id <= 4; id++) {
		int before = *interrupted[0];

		RUN_IN_CHILD
			check_interrupted_lists(id, releases[id]);
		CHECK_OP(*interrupted[0], >, before);
	}
	CHECK(*interrupted[1] && *interrupted[2] && *signals_handled);
}
