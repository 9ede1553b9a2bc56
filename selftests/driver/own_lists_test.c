// SPDX-License-Identifier: GPL-2.0
/* With manager=own, a list holds the own manager's entries and the shared services that exist. */

#include "fixture.h"

/* The host's release and the container's. */
static const char *const pairs[] = { "16-16", "16-10", "10-10", "10-8", "11-16", NULL };

#define PAIRS_TEST(name) TEST(name, .each = { pairs })

static struct recorder *host, *own;
static const char *host_release, *own_release;

static void start(void)
{
	char *pair = text("%s", variant(0));

	host_release = strsep(&pair, "-");
	own_release = pair;
	host = start_with_own_mode(text("dialect=%s", host_release));
	attribute_set(1, "dialect", own_release);
	dialect_use(own_release);
	own = recorder_start(device_path(1));
}

/* Registers the words of @names in their order, and returns the pid that serves them. */
static pid_t register_names(const char *device, const char *names, int32_t priority)
{
	sem_t *done = event_new();
	pid_t pid;

	IN_CHILD(pid) {
		struct binder *binder = binder_open(device);
		struct object *object = service_new(device);
		char *rest = text("%s", names), *name;

		dialect_use(strcmp(device, real_device()) ? own_release : host_release);
		while ((name = strsep(&rest, " "))) {
			struct parcel request = sm_request(SM_ADD_SERVICE, name, object);

			if (dialect->release >= 90)
				*last_word(&request, 0) = priority;
			CHECK_EQ(try_request(binder, SM_ADD_SERVICE, &request), 0);
		}
		event_post(done);
		binder_serve(binder);
	}
	event_wait(done);
	return pid;
}

static pid_t on_host(const char *names)
{
	return register_names(real_device(), names, SM_PRIORITY_DEFAULT);
}

static pid_t in_container(const char *names)
{
	return register_names(device_path(1), names, SM_PRIORITY_DEFAULT);
}

static char *list(struct binder *binder)
{
	return sm_list_in_order(binder, SM_PRIORITY_ALL);
}

TEST(merged_sorted_and_each_once, .each = { pairs, both_modes })
{
	struct binder *client;

	start();
	on_host("power secret theirs gps cb1_stale cb2_app");
	in_container("zebra manager cb2_odd app");
	client = device_open(1);
	/* Nothing is shared with this container, so the order is the manager's. */
	shares_add("theirs@2");
	CHECK_STR(list(client), dialect_is_legacy() ? "app cb2_odd manager zebra" :
						      "zebra manager cb2_odd app");

	shares_add("power:ro gps@1 absent twin:ro");
	in_container("power twin");
	CHECK_STR(list(client), "app cb2_odd gps manager power twin zebra");
	shares_add("!gps@1");
	CHECK_STR(list(client), "app cb2_odd manager power twin zebra");
}

PAIRS_TEST(either_side_may_be_empty)
{
	struct binder *client;

	start();
	shares_add("power");
	client = device_open(1);
	CHECK_STR(list(client), "");
	on_host("power");
	CHECK_STR(list(client), "power");
	shares_add("!power absent");
	in_container("app");
	CHECK_STR(list(client), "app");

	child_kill(own->pid);
	manager_await(device_path(1), false);
	CHECK_EQ(sm_try(client, SM_LIST_SERVICES, NULL, NULL), BR_DEAD_REPLY);
}

static const char *const with_priorities[] = { "16-16", "16-10", "10-10", NULL };

TEST(both_managers_get_the_priority_mask, .each = { with_priorities })
{
	struct binder *client;

	start();
	shares_add("power urgent_power");
	on_host("power");
	register_names(real_device(), "urgent_power", SM_PRIORITY_CRITICAL);
	in_container("app");
	register_names(device_path(1), "urgent_app", SM_PRIORITY_CRITICAL);
	client = device_open(1);
	CHECK_STR(sm_list_in_order(client, SM_PRIORITY_CRITICAL), "urgent_app urgent_power");
	CHECK_STR(sm_list_in_order(client, SM_PRIORITY_DEFAULT), "app power");
	if (!dialect_is_legacy())
		return;
	CHECK_STR(sm_name_at(client, 0, SM_PRIORITY_DEFAULT), "app");
	CHECK_STR(sm_name_at(client, 1, SM_PRIORITY_CRITICAL), "urgent_power");
}

static const char *const by_index[] = { "16-10", "10-10", NULL };

TEST(indexes_in_any_order, .each = { by_index })
{
	static const char *const sorted[] = { "a", "b", "power", "z", "(end)" };
	static const int indexes[] = { 2, 0, 0, 3, 4, 1, 2, 3, 3, 4, 0 };
	struct binder *client;

	start();
	shares_add("power");
	on_host("secret power other");
	in_container("b z a");
	client = device_open(1);
	for (int i = 0; i < ARRAY_SIZE(indexes); i++) {
		context("step %d, index %d", i, indexes[i]);
		CHECK_STR(sm_name_at(client, indexes[i], SM_PRIORITY_ALL) ?: "(end)",
			  sorted[indexes[i]]);
	}
	context("odd indexes");
	CHECK(!sm_name_at(client, -1, SM_PRIORITY_ALL));
	CHECK(!sm_name_at(client, INT32_MAX, SM_PRIORITY_ALL));
	in_container("aa");
	CHECK_STR(list(client), "a aa b power z");
}

static const char *const with_debug_info[] = { "16-16", "16-12", "11-16", NULL };

TEST(debug_info, .each = { with_debug_info, both_modes })
{
	pid_t shared, app, *pids;
	char **names;

	start();
	shares_add("power:ro");
	shared = on_host("secret power");
	app = in_container("zebra app");
	CHECK_EQ(read_debug_info(device_open(1), &names, &pids), 3);
	CHECK_STR(text("%s %s %s", names[0], names[1], names[2]), "app power zebra");
	CHECK(pids[0] == app && pids[2] == app);
	CHECK_EQ(pids[1], strcmp(host_release, "11") ? shared : 0);

	in_container("power");
	CHECK_EQ(read_debug_info(device_open(1), &names, &pids), 3);
}

/* The own manager's pids are the container's already. */
TEST(debug_info_in_a_pid_namespace)
{
	start_with_own_mode("");
	shares_add("power");
	service_start(real_device(), "power", "host");
	RUN_IN_CONTAINER(1) {
		pid_t app, *pids;
		char **names;

		recorder_start(real_device());
		app = service_start(real_device(), "app", "app");
		CHECK_EQ(read_debug_info(binder_open(real_device()), &names, &pids), 2);
		CHECK_EQ(pids[0], app);
		CHECK_EQ(pids[1], 0);
	}
}

static const char *const same[] = { "16-16", NULL };

TEST(own_managers_refusal_is_passed_on, .each = { same })
{
	struct parcel denied = {};

	start();
	shares_add("power");
	on_host("power");
	parcel_i32(&denied, EX_SECURITY);
	parcel_string(&denied, "denied");
	parcel_i32(&denied, 0);
	recorder_force(own, &denied);
	CHECK_EQ(sm_try(device_open(1), SM_LIST_SERVICES, NULL, NULL), EX_SECURITY);

	/* That of the host's manager costs only the shares. */
	recorder_force(own, NULL);
	in_container("app");
	RUN_IN_CHILD {
		struct binder *client = device_open(1);

		CHECK_EQ(binder_ping(client, 0), BR_REPLY);
		recorder_force(host, &denied);
		CHECK_STR(list(client), "app");
	}
}

TEST(renamed_again_a_container_sees_no_trace_of_its_manager, .each = { by_index, both_modes })
{
	start();
	child_kill(own->pid);
	attribute_set(1, "manager", "host");
	in_container("app");
	CHECK_STR(list_from(device_path(1)), "app");
	CHECK_STR(find_from(device_path(1), ""), "");
}

static void *list_repeatedly(void *shared)
{
	struct binder *binder = binder_for_thread(shared);

	for (int i = 0; i < 5; i++)
		CHECK_STR(list(binder), "a b power");
	return NULL;
}

PAIRS_TEST(threads_list_at_once)
{
	struct binder *client;
	pthread_t threads[6];

	start();
	shares_add("power");
	on_host("power secret");
	in_container("b a");
	client = device_open(1);
	for (int i = 0; i < ARRAY_SIZE(threads); i++)
		threads[i] = thread_start(list_repeatedly, client);
	for (int i = 0; i < ARRAY_SIZE(threads); i++)
		thread_join(threads[i]);
}

/* Names of 127 characters, whose numbers step by @stride. */
static char *long_names(int first, int stride, int limit)
{
	char *names;
	size_t size;
	FILE *out = open_memstream(&names, &size);

	for (int i = first; i < limit; i += stride)
		fprintf(out, "%s%0127d", i == first ? "" : " ", i);
	fclose(out);
	return names;
}

static const char *const array_and_index[] = { "16-16", "16-10", "10-10", NULL };

TEST(long_lists, .each = { array_and_index }, .timeout = 600)
{
	struct binder *client;

	start();
	shares_add(long_names(0, 2, 600));
	on_host(long_names(0, 2, 600));
	in_container(long_names(1, 2, 600));
	client = device_open(1);
	/* More than binder's mapping could hold, if either manager's replies leaked. */
	for (int round = 0; round < (dialect_is_legacy() ? 2 : 20); round++)
		CHECK_STR(list(client), long_names(0, 1, 600));
}
