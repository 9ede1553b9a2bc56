// SPDX-License-Identifier: GPL-2.0
/* A container that restarts leaves nothing behind. RESTARTS sets how often it does. */

#include <sys/eventfd.h>
#include <sys/resource.h>

#include "fixture.h"

/* Where the module's own memory comes from, and what it holds references to. */
#define CACHES "@(kmalloc-*|pid*|filp|cred*|vm_area_struct|mm_struct|task_struct)"

/* Uses everything that makes the module hold memory, and is killed holding it. */
static void live_once(sem_t *ready)
{
	pid_t pid;

	IN_CONTAINER(pid, 1) {
		struct binder *binder = binder_open(real_device());
		struct parcel list = sm_request(SM_LIST_SERVICES, NULL, NULL);
		struct binder_freeze_info thaw = { getpid() };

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

TEST(restarts, .each = { enforced }, .timeout = 3600)
{
	module_load("");
	hub_start(manager_device());
	run_in_cgroup(restart_many_times);
}
