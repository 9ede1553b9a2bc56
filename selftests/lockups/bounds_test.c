// SPDX-License-Identifier: GPL-2.0
/* However a container behaves, it can be killed, and its neighbours go on. Times are instructions. */

#include <sched.h>

#include "selftest.h"

#define MILLION 1000000LL
#define BOUND (20 * MILLION)

static void check_bound(const char *what, long long instructions)
{
	note("%s: %.1f million instructions", what, (double)instructions / MILLION);
	CHECK_OP(instructions, <=, BOUND);
}

/* So that this process runs as soon as the kernel lets any other. */
static void become_urgent(void)
{
	SYS(sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 1 }));
}

static long long time_to_kill(pid_t pid)
{
	long long began = now_ns();

	child_kill(pid);
	return now_ns() - began;
}

static void start_with_own_manager(const char *release, struct object *manager)
{
	module_load("");
	recorder_start(device_path(0));
	attribute_set(1, "manager", "own");
	attribute_set(1, "dialect", release);
	dialect_use(release);
	shares_add("power:ro");
	manager_serve(device_path(1), manager, 0);
}

static sem_t *has_answered;

/* Takes the client's object from its registration. The second entry is asked for in a hidden call. */
static int32_t call_back(struct object *self, struct binder *binder, struct message *call,
			 struct parcel *reply)
{
	static uint32_t client;
	static int entries;

	if (call->tr.offsets_size) {
		call->position = *(binder_size_t *)to_pointer(call->tr.data.ptr.offsets);
		client = binder_take_handle(binder, call);
		parcel_i32(reply, 0);
		return 0;
	}
	if (entries++ == 1) {
		for (int i = 0; i < 30000; i++)
			CHECK_EQ(binder_ping(binder, client), BR_REPLY);
		event_post(has_answered);
	}
	parcel_string(reply, "entry");
	return 0;
}

TEST(an_own_manager_calls_back_during_a_hidden_call, .timeout = 900)
{
	pid_t client;

	has_answered = event_new();
	start_with_own_manager("10", &(struct object){ SM_DESCRIPTOR, call_back });
	become_urgent();
	IN_CHILD(client) {
		struct binder *binder = device_open(1);

		sm_add(binder, "client", service_new("client"));
		sm_list(binder);
	}
	event_wait(has_answered);
	/* Long enough for the reply to arrive. */
	usleep(5000);
	check_bound("from SIGKILL to the client's end", time_to_kill(client));
}

#define NAMES 500000

/* Names of one unit, in no order, fill a reply of nearly 4 MiB. */
static int32_t list_unsorted(struct object *self, struct binder *binder, struct message *call,
			     struct parcel *reply)
{
	static struct parcel list;
	unsigned int seed = 1;

	for (int i = 0; !self->data && i < NAMES; i++)
		parcel_string16(&list, &(uint16_t){ 1 + rand_r(&seed) % 0xd000 }, 1);
	self->data = &list;
	parcel_bytes(reply, (int32_t[]){ 0, NAMES }, 2 * sizeof(int32_t));
	parcel_bytes(reply, list.bytes.data, list.bytes.size);
	event_post(has_answered);
	return 0;
}

static pid_t start_lister(void)
{
	pid_t client;

	IN_CHILD(client) {
		struct binder binder = { SYS(open(device_path(1), O_RDWR)) };
		struct message reply;

		CHECK(mmap(NULL, 4 * KIB * KIB, PROT_READ, MAP_PRIVATE, binder.fd, 0) != MAP_FAILED);
		reply = sm_transact(&binder, SM_LIST_SERVICES, NULL, NULL);
		CHECK_EQ(sm_result(&reply), 0);
		CHECK_OP(message_i32(&reply), >, 50000);
	}
	event_wait(has_answered);
	return client;
}

/* Without preemption, this process wakes only where the module pauses. */
TEST(an_own_manager_lists_half_a_million_unsorted_names, .timeout = 900)
{
	long long began, longest = 0, whole;
	pid_t client;
	int status;

	has_answered = event_new();
	start_with_own_manager("16", &(struct object){ SM_DESCRIPTOR, list_unsorted });
	become_urgent();
	client = start_lister();
	for (began = now_ns(); !SYS(waitpid(client, &status, WNOHANG));) {
		long long asleep = now_ns();

		usleep(1000);
		longest = MAX(longest, now_ns() - asleep);
	}
	CHECK_EQ(status, 0);
	whole = now_ns() - began;
	note("the list: %lld million instructions", whole / MILLION);
	check_bound("the longest time without a pause", longest);

	longest = 0;
	for (int parts = 2; parts <= 64; parts *= 2) {
		long long took;

		client = start_lister();
		usleep(whole / parts / 1000);
		took = time_to_kill(client);
		longest = MAX(longest, took);
	}
	check_bound("from SIGKILL to the client's end", longest);
}

/* Starts processes of container 1 that get the CPU only rarely, and lose it at any point. */
static void start_idlers(int count, void (*work)(struct binder *binder))
{
	sem_t *ready = event_new();
	pid_t pid;

	for (int i = 0; i < count; i++) {
		IN_CHILD(pid) {
			struct binder *binder = device_open(1);

			SYS(sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){}));
			event_post(ready);
			for (;;)
				work(binder);
		}
		event_wait(ready);
	}
}

/*
 * Each round lets the idlers run, and then a busy loop. Beside that, the idler that has lost the
 * CPU waits for about a second.
 */
static void check_neighbours_lookups(void (*before_each)(void))
{
	struct binder *neighbour = device_open(2);
	long long longest = 0;
	pid_t pid;

	IN_CHILD(pid)
		for (;;)
			;
	for (int round = 0; round < 500 && longest <= BOUND; round++) {
		long long took;

		SYS(kill(pid, SIGSTOP));
		usleep(1000 + round);
		SYS(kill(pid, SIGCONT));
		if (before_each)
			before_each();
		took = -now_ns();
		CHECK_EQ(sm_lookup(neighbour, "name0000"), 0);
		took += now_ns();
		longest = MAX(longest, took);
	}
	check_bound("the longest lookup of a neighbour", longest);
}

static void ask_frozen_info(struct binder *binder)
{
	SYS(ioctl(binder->fd, BINDER_GET_FROZEN_INFO, &(struct binder_frozen_status_info){ getpid() }));
}

TEST(idle_processes_ask_whether_a_member_is_frozen, .timeout = 900)
{
	module_load("");
	recorder_start(device_path(0));
	start_idlers(20, ask_frozen_info);
	check_neighbours_lookups(NULL);
}

static void read_shares(struct binder *binder)
{
	free(shares_read());
}

static void start_writing_a_share(void)
{
	pid_t pid;

	IN_CHILD(pid)
		shares_add("power:ro");
	usleep(2000);
}

TEST(an_idle_process_reads_the_shares_while_the_host_writes, .timeout = 900)
{
	char *entries;
	size_t size;
	FILE *out = open_memstream(&entries, &size);

	module_load("");
	recorder_start(device_path(0));
	for (int i = 0; i < 6553; i++)
		fprintf(out, "name%04d:ro\n", i);
	fclose(out);
	shares_add(entries);
	start_idlers(1, read_shares);
	check_neighbours_lookups(start_writing_a_share);
}
