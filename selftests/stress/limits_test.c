// SPDX-License-Identifier: GPL-2.0
/* What a container can make the module hold is bounded and charged, and so is what it can log. */

#include <sys/resource.h>

#include "fixture.h"

#define MAX_COPIES 4096
#define MAX_AWAITED 1024
/* Mappings of 32 KiB, 64 KiB and so on up to 4 MiB. */
#define SCRATCH_SIZE (8 * KIB * KIB - 32 * KIB)
#define LOG_BURST 10
#define LOG_INTERVAL (5 * NSEC_PER_SEC)

#define UNCHARGED_CACHES "kmalloc-!(cg-*)"

static struct recorder *start(void)
{
	module_load("");
	return recorder_start(manager_device());
}

#define OPENS 600

static long uncharged_objects_of_opens(const char *device)
{
	long before = slab_use(UNCHARGED_CACHES).objects;

	for (int i = 0; i < OPENS; i++)
		SYS(open(device, O_RDWR));
	return slab_use(UNCHARGED_CACHES).objects - before;
}

static void open_many(void)
{
	long start = charged("slab_unreclaimable"), real, virtual, real_charge;

	SYS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 4 * OPENS, 4 * OPENS }));
	/* Binder does not charge its own part of an open. */
	real = uncharged_objects_of_opens(real_device());
	real_charge = charged("slab_unreclaimable") - start;
	virtual = uncharged_objects_of_opens(device_path(1));
	CHECK_OP(virtual - real, <, OPENS / 2);
	WAIT_UNTIL(charged("slab_unreclaimable") - start - real_charge > real_charge + OPENS * 128);
	note("an open is charged %ld bytes more than one of the real device",
	     (charged("slab_unreclaimable") - start - 2 * real_charge) / OPENS);
}

TEST(opens_are_charged, .timeout = 600)
{
	start();
	run_in_cgroup(open_many);
}

/* An open, and the commands that free the lists that it holds. */
struct hoard {
	struct binder *binder;
	struct stream frees;
	int count;
};

/* Asks for lists and frees none, until one is refused. */
static struct hoard hoard_lists(int id)
{
	struct parcel request = sm_request(SM_LIST_SERVICES, NULL, NULL);
	struct hoard hoard = { device_open(id) };

	for (;; hoard.count++) {
		struct message reply =
			binder_transact(hoard.binder, 0, sm_code(SM_LIST_SERVICES), &request, 0);

		if (reply.command == BR_FAILED_REPLY)
			return hoard;
		CHECK(reply.command == BR_REPLY && hoard.count < MAX_COPIES);
		stream_command(&hoard.frees, BC_FREE_BUFFER, &reply.tr.data.ptr.buffer);
	}
}

static void check_recovers(struct hoard *hoard)
{
	size_t consumed;

	SYS(binder_write(hoard->binder, hoard->frees.data, hoard->frees.size, &consumed));
	CHECK_EQ(consumed, hoard->frees.size);
	CHECK(*sm_list(hoard->binder));
}

static void hoard_small_lists(void)
{
	long kernel = charged("kernel"), anonymous = charged("anon");
	struct hoard hoard = hoard_lists(1);

	CHECK_EQ(hoard.count, MAX_COPIES);
	CHECK_STR(status_last_refusal(1), "out of memory");
	/* Each has at least two addresses in the kernel, and its bytes in the process. */
	WAIT_UNTIL(charged("kernel") - kernel >= MAX_COPIES * 16);
	WAIT_UNTIL(charged("anon") - anonymous >= MAX_COPIES * 200);
	note("%d lists: %ld KiB of kernel memory charged", hoard.count,
	     (charged("kernel") - kernel) / KIB);
	CHECK_OP(charged("kernel") - kernel, <, KIB * KIB);
	RUN_IN_CHILD
		CHECK_STR(sm_list(device_open(2)), "");
	check_recovers(&hoard);
}

/* Makes the container's list about 200 bytes longer for each name. */
static void register_names(int id, int count)
{
	RUN_IN_CHILD {
		struct binder *binder = device_open(id);
		struct object *object = service_new("");

		for (int i = 0; i < count; i++)
			sm_add(binder, text("%096d", i), object);
	}
}

TEST(unfreed_lists_are_bounded_and_charged, .timeout = 600)
{
	start();
	register_names(1, 1);
	run_in_cgroup(hoard_small_lists);
}

static const char *const enforced[] = { "enforced", NULL };

/* Freeing an edited list must need no scratch memory itself. */
TEST(full_scratch_memory_can_be_freed, .each = { enforced }, .timeout = 600)
{
	struct hoard hoards[20];

	start();
	register_names(1, 100);
	register_names(2, 3);
	RUN_IN_CHILD {
		/* Long lists fill it, and short ones take what they leave. */
		for (int i = 0; i < ARRAY_SIZE(hoards); i++)
			hoards[i] = hoard_lists(i < ARRAY_SIZE(hoards) / 2 ? 1 : 2);
		CHECK_STR(status_last_refusal(2), "out of memory");
		CHECK_EQ(mapping_total(SCRATCH), SCRATCH_SIZE);
		for (int i = 0; i < ARRAY_SIZE(hoards); i++)
			check_recovers(&hoards[i]);
	}
}

static void *ask_and_leave(void *binder)
{
	struct parcel request = sm_request(SM_LIST_SERVICES, NULL, NULL);
	struct stream call = {};

	stream_transaction(&call, BC_TRANSACTION, 0, sm_code(SM_LIST_SERVICES), 0, &request);
	SYS(binder_write(binder, call.data, call.size, NULL));
	return NULL;
}

TEST(unread_replies_are_bounded, .timeout = 600)
{
	struct binder *binder;
	long refused;

	start();
	refused = status_count(1, "refused");
	binder = device_open(1);
	for (int i = 0; i < MAX_AWAITED + 10; i++)
		thread_join(thread_start(ask_and_leave, binder));
	CHECK_EQ(status_count(1, "refused") - refused, 10);
	CHECK_STR(sm_list(device_open(1)), "");
}

#define FORGERY "\n\033[2Jforged"

static long most_lines_since(long long start)
{
	return LOG_BURST * (2 + (now_ns() - start) / LOG_INTERVAL);
}

TEST(refusals_are_logged_sparingly_and_without_the_containers_text)
{
	char *name = text(FORGERY "%s", repeated('x', SM_NAME_MAX));
	int noisy = klog_open(), quiet = klog_open(), all = klog_open(), requests = 0, lines;
	struct binder *binder;
	long long began;

	start();
	/* A new device has a new allowance. */
	SYS(container_request(CONTAINER_CREATE_DEVICE, 21));
	SYS(container_request(CONTAINER_CREATE_DEVICE, 22));
	binder = device_open(21);
	for (began = now_ns(); requests < 10 * most_lines_since(began); requests += 2) {
		struct parcel request = sm_request(SM_CHECK_SERVICE, FORGERY, NULL);

		CHECK_EQ(sm_lookup(binder, name), 0);
		CHECK_EQ(binder_transact(binder, 0, 99, &request, 0).command, BR_REPLY);
	}
	CHECK_EQ(sm_lookup(device_open(22), name), 0);

	CHECK_EQ(status_count(21, "refused"), requests);
	lines = klog_count(noisy, "container 21: ");
	CHECK(lines > 0 && lines <= most_lines_since(began));
	CHECK_EQ(klog_count(quiet, "container 22: "), 1);
	CHECK_EQ(klog_count(all, "forged"), 0);
	CHECK(!strstr(read_file(STATUS), "forged"));
}

TEST(failed_opens_are_logged_sparingly)
{
	long long began;
	int log, lines;

	module_reload("backing=/dev/missing");
	log = klog_open();
	began = now_ns();
	for (int opens = 0; opens < 10 * most_lines_since(began); opens++)
		CHECK_ERRNO(open("/dev/binder1", O_RDWR), ENODEV);
	lines = klog_count(log, "/dev/missing");
	CHECK(lines > 0 && lines <= most_lines_since(began));
}

TEST(a_bad_share_is_escaped)
{
	int log;

	module_load("");
	log = klog_open();
	CHECK_ERRNO(write_file(SHARES, "\033[2Jforged\n"), EINVAL);
	/* /dev/kmsg shows a raw escape as \x1b, and the backslash of an escaped one as \x5c. */
	CHECK(klog_find(log, "\\x5cx1b[2Jforged"));
}
