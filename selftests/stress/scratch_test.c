// SPDX-License-Identifier: GPL-2.0
/* Scratch memory under a process's resource limits. */

#include <malloc.h>
#include <sys/resource.h>

#include "fixture.h"

#define SPARE (128 * KIB)
#define NOBODY 65534
#define NO_MEMORY "out of memory"

static const char *const homes[] = { "host", "own", NULL };
static const char *const limits[] = { "address_space", "data", "locked", NULL };

static int limited_resource(void)
{
	if (variant_is("locked"))
		return RLIMIT_MEMLOCK;
	return variant_is("data") ? RLIMIT_DATA : RLIMIT_AS;
}

static long bytes_in_use(void)
{
	const char *key = variant_is("locked") ? "VmLck:" :
			  variant_is("data") ? "VmData:" : "VmSize:";

	return atol(strstr(read_file("/proc/self/status"), key) + strlen(key)) * KIB;
}

static void set_soft_limit(rlim_t bytes)
{
	struct rlimit limit;

	SYS(getrlimit(limited_resource(), &limit));
	limit.rlim_cur = MIN(bytes, limit.rlim_max);
	SYS(setrlimit(limited_resource(), &limit));
}

/* Lets this process map only @spare bytes more. Its heap has room for what a case needs. */
static void leave_spare(long spare)
{
	void *volatile room;

	mallopt(M_MMAP_MAX, 0);
	mallopt(M_TRIM_THRESHOLD, -1);
	room = malloc(KIB * KIB);
	free(room);
	if (variant_is("locked")) {
		SYS(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ RLIM_INFINITY, RLIM_INFINITY }));
		SYS(mlockall(MCL_CURRENT | MCL_FUTURE));
	}
	set_soft_limit(bytes_in_use() + spare);
	if (variant_is("locked"))
		become_user(NOBODY);
}

/* Returns the manager that keeps container 1's names. */
static struct recorder *start(void)
{
	struct recorder *host;

	mallopt(M_ARENA_MAX, 1);
	module_load("");
	host = recorder_start(device_path(0));
	service_start(real_device(), "power", "power");
	shares_add("power");
	if (!variant_is("own"))
		return host;
	attribute_set(1, "manager", "own");
	return recorder_start(device_path(1));
}

struct crowd {
	struct binder *binder;
	pthread_barrier_t barrier;
	int size;
	pthread_t threads[];
};

static void *register_and_look_up(void *argument)
{
	struct crowd *crowd = argument;
	struct binder *binder;
	char *name;

	binder = binder_for_thread(crowd->binder);
	/* Binder never lets a thread sleep in its first ioctl. */
	SYS(ioctl(binder->fd, BINDER_VERSION, &(struct binder_version){}));
	pthread_barrier_wait(&crowd->barrier);
	name = text("app%d", gettid());
	CHECK_STR(service_find(binder, "power"), "power");
	sm_add(binder, name, service_new(name));
	CHECK(strstr(sm_list(binder), name));
	binder_flush(binder);
	return NULL;
}

/* Starts threads that wait for crowd_run(). */
static struct crowd *crowd_new(struct binder *binder, int size)
{
	struct crowd *crowd = zeroed(sizeof(*crowd) + size * sizeof(pthread_t));
	pthread_attr_t small;

	*crowd = (struct crowd){ .binder = binder, .size = size };
	pthread_barrier_init(&crowd->barrier, NULL, size + 1);
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 128 * KIB);
	for (int i = 0; i < size; i++)
		CHECK_EQ(pthread_create(&crowd->threads[i], &small, register_and_look_up, crowd), 0);
	return crowd;
}

static void crowd_run(struct crowd *crowd)
{
	pthread_barrier_wait(&crowd->barrier);
	for (int i = 0; i < crowd->size; i++)
		thread_join(crowd->threads[i]);
}

/* libbinder's pool has 16 threads. */
TEST(little_to_spare_is_enough, .each = { homes, limits })
{
	start();
	RUN_IN_CHILD {
		struct crowd *crowd = crowd_new(device_open(1), 16);

		leave_spare(SPARE);
		crowd_run(crowd);
		CHECK_OP(mapping_total(SCRATCH), <=, SPARE);
	}
}

TEST(an_own_manager_needs_little, .each = { limits })
{
	sem_t *claimed = event_new();
	pid_t pid;

	start();
	attribute_set(1, "manager", "own");
	IN_CHILD(pid) {
		struct binder *binder = device_open(1);

		leave_spare(SPARE);
		binder_become_manager(binder, service_new("own"));
		event_post(claimed);
		binder_serve(binder);
	}
	event_wait(claimed);
	CHECK_STR(service_tag(device_open(1), 0), "own");
}

TEST(many_threads, .timeout = 600)
{
	struct recorder *manager = start();

	RUN_IN_CHILD {
		struct crowd *crowd = crowd_new(device_open(1), 100);

		/* All of them wait for the manager at once. */
		manager->hold = true;
		pthread_barrier_wait(&crowd->barrier);
		WAIT_UNTIL(mapping_total(SCRATCH) > 2 * SPARE);
		recorder_release(manager);
		for (int i = 0; i < crowd->size; i++)
			thread_join(crowd->threads[i]);
	}
}

/* A list that does not fit is refused, and the next request is not. */
TEST(large_list, .timeout = 600)
{
	struct object *object = service_new("");
	struct binder *binder;
	long refused;

	start();
	binder = device_open(1);
	for (int i = 0; i < 600; i++)
		sm_add(binder, text("%0120d", i), object);
	refused = status_count(1, "refused");
	leave_spare(SPARE);
	CHECK_EQ(sm_try(binder, SM_LIST_SERVICES, NULL, NULL), BR_FAILED_REPLY);
	CHECK_EQ(status_count(1, "refused"), refused + 1);
	CHECK_STR(service_find(binder, "power"), "power");

	set_soft_limit(bytes_in_use() + 2 * SPARE);
	CHECK_EQ(sm_try(binder, SM_LIST_SERVICES, NULL, NULL), 0);
}

/* Sends a call without reading in the same ioctl, and returns its result. */
static uint32_t look_up_in_two_steps(struct binder *binder, const char *name)
{
	struct parcel request = sm_request(SM_CHECK_SERVICE, name, NULL);
	struct stream call = {}, copy = {};
	size_t consumed;

	stream_transaction(&call, BC_TRANSACTION, 0, sm_code(SM_CHECK_SERVICE), 0, &request);
	stream_put(&copy, call.data, call.size);
	SYS(binder_write(binder, call.data, call.size, &consumed));
	CHECK_EQ(consumed, call.size);
	CHECK(!memcmp(call.data, copy.data, call.size));
	return binder_await(binder, false).command;
}

TEST(nothing_to_spare_is_a_refusal, .each = { homes, limits })
{
	struct recorder *manager = start();
	long refused = status_count(1, "refused");
	int requests = manager->count;

	RUN_IN_CHILD {
		struct binder *binder = device_open(1);
		struct binder_frozen_status_info frozen = { getpid() };

		leave_spare(0);
		stream_command(&binder->out, BC_EXIT_LOOPER, NULL);
		CHECK_EQ(sm_try(binder, SM_CHECK_SERVICE, "app", NULL), BR_FAILED_REPLY);
		CHECK_EQ(sm_try(binder, SM_CHECK_SERVICE, "power", NULL), BR_FAILED_REPLY);
		CHECK_EQ(sm_try(binder, SM_ADD_SERVICE, "app", service_new("")), BR_FAILED_REPLY);
		CHECK_EQ(sm_try(binder, SM_LIST_SERVICES, NULL, NULL), BR_FAILED_REPLY);
		CHECK_EQ(look_up_in_two_steps(binder, "app"), BR_FAILED_REPLY);
		SYS(ioctl(binder->fd, BINDER_GET_FROZEN_INFO, &frozen));
		CHECK_EQ(manager->count, requests);

		set_soft_limit(RLIM_INFINITY);
		CHECK_STR(service_find(binder, "power"), "power");
	}
	CHECK_EQ(status_count(1, "refused"), refused + 5);
	CHECK_STR(status_last_refusal(1), NO_MEMORY);
}

/* However far a request has come when memory runs out, it is answered or refused. */
TEST(memory_runs_out_at_any_step, .each = { homes })
{
	struct stream frees = {};
	struct binder *binder;
	struct message reply;
	long refused;

	start();
	service_start(device_path(1), repeated('x', 100), "");
	binder = device_open(1);
	refused = status_count(1, "refused");
	leave_spare(32 * KIB);
	while ((reply = sm_transact(binder, SM_LIST_SERVICES, NULL, NULL)).command == BR_REPLY)
		stream_command(&frees, BC_FREE_BUFFER, &reply.tr.data.ptr.buffer);
	CHECK_EQ(reply.command, BR_FAILED_REPLY);
	CHECK_EQ(status_count(1, "refused"), refused + 1);
	CHECK_OP(frees.size, >, 0);

	SYS(binder_write(binder, frees.data, frees.size, NULL));
	CHECK(strstr(sm_list(binder), "power"));
}

TEST(a_notification_without_memory_is_counted)
{
	struct binder *binder;
	long refused;

	start();
	attribute_set(1, "manager", "own");
	recorder_start(device_path(1));
	binder = device_open(1);
	refused = status_count(1, "refused");
	leave_spare(0);
	binder_watch_death(binder, 0, 1);
	binder_flush(binder);
	CHECK_EQ(status_count(1, "refused"), refused + 1);
}

static int32_t list_secret(struct object *self, struct binder *binder, struct message *call,
			   struct parcel *reply)
{
	parcel_bytes(reply, (int32_t[]){ 0, 1 }, 2 * sizeof(int32_t));
	parcel_string(reply, SECRET);
	return 0;
}

TEST(the_guard_fails_a_list_that_it_cannot_filter)
{
	sem_t *claimed = event_new();
	struct binder *binder;
	long refused;
	pid_t pid;

	module_load("");
	IN_CHILD(pid) {
		binder = device_open(0);
		binder_become_manager(binder, &(struct object){ SM_DESCRIPTOR, list_secret });
		leave_spare(0);
		event_post(claimed);
		binder_serve(binder);
	}
	event_wait(claimed);
	binder = device_open(1);
	refused = status_count(1, "refused");
	CHECK_EQ(sm_try(binder, SM_LIST_SERVICES, NULL, NULL), BR_FAILED_REPLY);
	CHECK(!mapping_holds(binder, SECRET));
	CHECK_EQ(status_count(1, "refused"), refused + 1);
	CHECK_EQ(binder_ping(binder, 0), BR_REPLY);
}

static void *sleep_for_good(void *argument)
{
	pause();
	return NULL;
}

/* Between the module's look and its munmap, another thread could put memory of its own there. */
TEST(closing_unmaps_only_where_no_thread_can_race)
{
	struct binder *binder;

	module_load("");
	recorder_start(device_path(0));
	for (int threads = 1; threads <= 2; threads++) {
		if (threads == 2)
			thread_start(sleep_for_good, NULL);
		binder = device_open(1);
		CHECK_EQ(sm_lookup(binder, "app"), 0);
		binder_close(binder);
		CHECK_EQ(mapping_total(SCRATCH) > 0, threads == 2);
	}
}
