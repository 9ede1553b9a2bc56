// SPDX-License-Identifier: GPL-2.0

#include <glob.h>

#include "measure.h"

#define MAX_PAYLOAD (256 * KIB)

enum { MIRROR_CALL = 1, MIRROR_ONE_WAY, MIRROR_SET_PEER };

static void finish(struct worker *worker, struct message reply)
{
	CHECK(reply.command == BR_REPLY && !(reply.tr.flags & TF_STATUS_CODE));
	binder_free(worker->binder, &reply);
}

void call_and_reply(struct worker *worker)
{
	finish(worker,
	       binder_transact(worker->binder, worker->handle, MIRROR_CALL, &worker->data, 0));
}

static struct message next_call(struct binder *binder)
{
	for (;;) {
		struct message message = binder_receive(binder);

		if (message.command == BR_TRANSACTION)
			return message;
		CHECK_EQ(message.command, BR_TRANSACTION_COMPLETE);
	}
}

/* The answer is what keeps one-way calls from piling up. */
void one_way_there_and_back(struct worker *worker)
{
	struct message answer;

	stream_transaction(&worker->binder->out, BC_TRANSACTION, worker->handle, MIRROR_ONE_WAY,
			   TF_ONE_WAY, &worker->data);
	answer = next_call(worker->binder);
	binder_free(worker->binder, &answer);
}

void look_up(struct worker *worker)
{
	static uint32_t code;
	struct message reply;

	code = code ?: sm_code(SM_CHECK_SERVICE);
	reply = binder_transact(worker->binder, 0, code, &worker->lookup, 0);
	CHECK(reply.tr.offsets_size);
	finish(worker, reply);
}

void list_services(struct worker *worker)
{
	finish(worker,
	       binder_transact(worker->binder, 0, sm_code(SM_LIST_SERVICES), &worker->list, 0));
}

static void __attribute__((noreturn)) mirror(struct binder *binder)
{
	struct parcel answer = {};
	uint32_t peer = 0;

	parcel_bytes(&answer, NULL, MAX_PAYLOAD);
	for (;;) {
		struct message call = next_call(binder);

		if (call.tr.code > MIRROR_SET_PEER) {
			binder_dispatch(binder, &call);
			continue;
		}
		if (call.tr.code == MIRROR_SET_PEER)
			peer = binder_take_handle(binder, &call);
		answer.bytes.size = call.tr.data_size;
		binder_free(binder, &call);
		if (call.tr.code == MIRROR_ONE_WAY)
			stream_transaction(&binder->out, BC_TRANSACTION, peer, 1, TF_ONE_WAY,
					   &answer);
		else
			stream_transaction(&binder->out, BC_REPLY, 0, 0, 0, &answer);
	}
}

/* The driver inspects every read of an open that has asked for notifications. */
static struct binder *open_for_variant(const char *device)
{
	struct binder *binder = binder_open(device);

	if (variant_is("subscribed"))
		CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "never", service_new("")),
			 0);
	return binder;
}

void mirror_start(const char *device, const char *name)
{
	static sem_t *registered;
	pid_t pid;

	registered = registered ?: event_new();
	IN_CHILD(pid) {
		struct binder *binder = open_for_variant(device);

		sm_add(binder, name, service_new(name));
		binder_enter_looper(binder);
		event_post(registered);
		mirror(binder);
	}
	event_wait(registered);
}

static void prepare(struct worker *worker)
{
	struct parcel introduction = {};

	worker->binder = open_for_variant(worker->device);
	worker->list = sm_request(SM_LIST_SERVICES, NULL, NULL);
	if (!worker->name)
		return;
	parcel_bytes(&worker->data, NULL, worker->payload);
	worker->lookup = sm_request(SM_CHECK_SERVICE, worker->name, NULL);
	worker->handle = sm_lookup(worker->binder, worker->name);
	CHECK(worker->handle);
	parcel_object(&introduction, service_new("peer"));
	finish(worker, binder_call(worker->binder, worker->handle, MIRROR_SET_PEER, &introduction));
	binder_enter_looper(worker->binder);
}

struct worker *worker_start(const char *device, const char *name, size_t payload)
{
	struct {
		struct worker worker;
		sem_t start, done;
	} *shared = shared_memory(sizeof(*shared));
	struct worker *worker = &shared->worker;
	pid_t pid;

	*worker = (struct worker){ device, name, payload, &shared->start, &shared->done };
	SYS(sem_init(worker->start, 1, 0));
	SYS(sem_init(worker->done, 1, 0));
	IN_CHILD(pid) {
		prepare(worker);
		for (;;) {
			long long start;

			event_post(worker->done);
			event_wait(worker->start);
			worker->operation(worker);
			start = now_ns();
			for (int i = 0; i < worker->repeats; i++)
				worker->operation(worker);
			worker->elapsed = now_ns() - start;
		}
	}
	event_wait(worker->done);
	/* Later children would otherwise carry a mapping for each earlier worker. */
	SYS(madvise(shared, sizeof(*shared), MADV_DONTFORK));
	return worker;
}

void worker_run(struct worker *worker, void (*operation)(struct worker *))
{
	worker->operation = operation;
	worker->repeats = 0;
	event_post(worker->start);
	event_wait(worker->done);
}

double worker_time(struct worker *worker, void (*operation)(struct worker *), int repeats)
{
	worker->operation = operation;
	worker->repeats = repeats * atoi(getenv("BENCH_SCALE") ?: "1");
	event_post(worker->start);
	event_wait(worker->done);
	return (double)worker->elapsed / worker->repeats;
}

static int compare_doubles(const void *left, const void *right)
{
	double difference = *(const double *)left - *(const double *)right;

	return (difference > 0) - (difference < 0);
}

double median(double *values, int count)
{
	qsort(values, count, sizeof(*values), compare_doubles);
	return values[count / 2];
}

void compare(struct worker **workers, int count, void (*operation)(struct worker *), int repeats,
	     double *costs)
{
	double batches[count][BATCHES];

	for (int batch = 0; batch < BATCHES; batch++)
		for (int i = 0; i < count; i++)
			batches[i][batch] = worker_time(workers[i], operation, repeats);
	for (int i = 0; i < count; i++)
		costs[i] = median(batches[i], BATCHES);
}

/* Adds up the numbers that follow every @label. */
static double sum_of(const char *contents, const char *label)
{
	double sum = 0;

	while ((contents = strstr(contents, label))) {
		contents += strlen(label);
		sum += atof(contents);
	}
	return sum;
}

static void release_cached_slabs(void)
{
	glob_t caches;

	if (glob("/sys/kernel/slab/*/shrink", GLOB_NOSORT, NULL, &caches))
		return;
	for (size_t i = 0; i < caches.gl_pathc; i++)
		write_file(caches.gl_pathv[i], "1");
	globfree(&caches);
}

struct memory memory_in_use(void)
{
	char *totals, *zones;
	struct memory memory;

	/* Long enough for binder's deferred release, RCU and the per-CPU counters. */
	sleep(3);
	release_cached_slabs();
	sleep(2);
	totals = read_file("/proc/meminfo");
	zones = read_file("/proc/zoneinfo");

	/* Pages on the per-CPU lists are free, although MemFree leaves them out. */
	memory.total = KIB * (sum_of(totals, "MemTotal:") - sum_of(totals, "MemFree:") -
			      sum_of(totals, "\nCached:") + sum_of(totals, "\nShmem:")) -
		       getpagesize() * sum_of(zones, " count:");
	memory.user = KIB * (sum_of(totals, "\nAnonPages:") + sum_of(totals, "\nShmem:"));
	free(totals);
	free(zones);
	return memory;
}
