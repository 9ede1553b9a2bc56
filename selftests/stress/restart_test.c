// SPDX-License-Identifier: GPL-2.0
/* A container that restarts leaves nothing behind. RESTARTS sets how often it does. */

#include <sys/eventfd.h>
#include <sys/resource.h>

#include "fixture.h"

/* Where the module's own memory comes from, and what it holds references to. */
#define CACHES "@(kmalloc-*|pid*|filp|cred*|vm_area_struct|mm_struct|task_struct)"

static void use_own_manager(struct binder *binder)
{
	struct message reply;

	recorder_start_polling(real_device());
	binder_acquire(binder, 0);
	binder_watch_death(binder, 0, 1);
	/* A translated reply that is never freed. */
	reply = sm_transact(binder, SM_CHECK_SERVICE, "power", NULL);
	CHECK(sm_result(&reply) == 0 && reply.tr.offsets_size);
}

/* Uses everything that makes the module hold memory, and is killed holding it. */
static void live_once(sem_t *ready)
{
	pid_t pid;

	IN_CONTAINER(pid, 1) {
		struct binder *binder = binder_open(real_device());
		struct parcel list = sm_request(SM_LIST_SERVICES, NULL, NULL);
		struct binder_freeze_info thaw = { getpid() };

		if (variant_is("own"))
			use_own_manager(binder);
		SYS(container_ioctl(SYS(open(CONTAINER_DEVICE, O_RDWR)), CONTAINER_GET_STACK_POS,
				    1));
		sm_add(binder, "app", service_new("app"));
		SYS(ioctl(binder->fd, BINDER_FREEZE, &thaw));
		/* One list is never freed, and another never read. */
		binder_call(binder, 0, sm_code(SM_LIST_SERVICES), &list);
		stream_transaction(&binder->out, BC_TRANSACTION, 0, sm_code(SM_LIST_SERVICES), 0,
				   &list);
		binder_flush(binder);
		event_post(ready);
		pause();
	}
	event_wait(ready);
	child_kill(pid);
}

static long module_references(void)
{
	return module_is_builtin() ? 0 : atol(read_file("/sys/module/conbinder/refcnt"));
}

/* Whole pages, such as the sealed one, which neither the caches nor kmemleak show. */
static long kernel_pages(void)
{
	return (charged("kernel") - charged("slab")) / PAGE;
}

/* The control: the measures do show one small object, or one page, left by each restart. */
static void check_measures_see(long count, long tolerance)
{
	long objects = slab_use(CACHES).objects, pages = kernel_pages();

	RUN_IN_CHILD {
		int ends[2];

		SYS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 2 * count, 2 * count }));
		/* Each is a file and a context. */
		for (long i = 0; i < count / 2; i++)
			SYS(eventfd(0, 0));
		CHECK_OP(slab_use(CACHES).objects - objects, >, tolerance);

		SYS(pipe(ends));
		SYS(fcntl(ends[1], F_SETPIPE_SZ, count * PAGE));
		SYS(write(ends[1], zeroed(count * PAGE), count * PAGE));
		CHECK_OP(kernel_pages() - pages, >, tolerance);
	}
}

static void restart_many_times(void)
{
	long restarts = setting("RESTARTS", 1000), tolerance = MAX(restarts / 2, 200);
	long references = module_references(), pages_before, pages;
	struct slab_use before, after;
	sem_t *ready = event_new();

	/* The manager's threads and its scratch memory come with the first requests. */
	for (int i = 0; i < 20; i++)
		live_once(ready);
	await_no_containers();
	before = slab_use(CACHES);
	pages_before = kernel_pages();

	for (long i = 0; i < restarts; i++)
		live_once(ready);
	await_no_containers();
	/* Some of it is freed by RCU or by a work item. */
	WAIT_UNTIL((after = slab_use(CACHES)).objects - before.objects < tolerance);
	WAIT_UNTIL((pages = kernel_pages()) - pages_before < tolerance);
	note("%ld restarts: %+ld objects, %+ld bytes, %+ld pages", restarts,
	     after.objects - before.objects, after.bytes - before.bytes, pages - pages_before);
	CHECK_OP(module_references(), <=, references + 1);
	check_measures_see(2 * tolerance, tolerance);
}

static const char *const enforced[] = { "enforced", NULL };
static const char *const managers[] = { "host", "own", NULL };

TEST(restarts, .each = { enforced, managers }, .timeout = 3600)
{
	module_load("");
	hub_start(manager_device());
	if (variant_is("own")) {
		shares_add("power:ro");
		service_start(real_device(), "power", "host");
		attribute_set(1, "manager", "own");
		attribute_set(1, "dialect", "12");
		dialect_use("12");
	}
	run_in_cgroup(restart_many_times);
}

/* Binder gives out the lowest free handle, so a new one shows how many are in use. */
static uint32_t next_handle(struct binder *binder)
{
	uint32_t handle = sm_lookup(binder, "power");

	CHECK(handle);
	binder_release(binder, handle);
	binder_flush(binder);
	return handle;
}

static void watch_manager_die(struct binder *binder, pid_t manager, uint64_t cookie)
{
	binder_acquire(binder, 0);
	binder_watch_death(binder, 0, cookie);
	binder_flush(binder);
	child_kill(manager);
	binder_serve_one(binder);
	CHECK_EQ(binder->last_death, cookie);
	stream_command(&binder->out, BC_CLEAR_DEATH_NOTIFICATION,
		       &(struct binder_handle_cookie){ 0, cookie });
	CHECK_EQ(binder_receive(binder).command, BR_CLEAR_DEATH_NOTIFICATION_DONE);
	binder_release(binder, 0);
}

static const char *const clients[] = { "caller", "watcher", NULL };

TEST(successors_leave_no_references_in_a_client, .each = { clients }, .timeout = 900)
{
	struct binder *binder;
	uint32_t settled = 0;

	stay_on_one_cpu();
	module_load("");
	recorder_start(manager_device());
	shares_add("power:ro");
	service_start(real_device(), "power", "host");
	attribute_set(1, "manager", "own");
	binder = device_open(1);
	binder_enter_looper(binder);
	for (int life = 1; life <= setting("SUCCESSORS", 200); life++) {
		pid_t manager = manager_serve(device_path(1), service_new("own"), 0);
		uint32_t handle;

		context("manager %d", life);
		CHECK_STR(service_tag(binder, 0), "own");
		handle = next_handle(binder);
		if (life <= 4)
			settled = MAX(settled, handle);
		CHECK_OP(handle, <=, settled + 1);
		if (variant_is("watcher"))
			watch_manager_die(binder, manager, life);
		else
			child_kill(manager);
	}
}
