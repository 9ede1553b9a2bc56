// SPDX-License-Identifier: GPL-2.0
/* What calls, lookups, lists and switches cost, beside the real device. */

#include "measure.h"

static void start_hub(void)
{
	module_load("");
	hub_start(manager_device());
}

static struct worker *start_pair(const char *device, const char *name, size_t payload)
{
	mirror_start(device, name);
	return worker_start(device, name, payload);
}

static void compare_calls(const char *key, void (*operation)(struct worker *), size_t payload,
			  int repeats, int calls_each)
{
	struct worker *workers[3];
	double costs[3];

	module_load("");
	recorder_start(real_device());
	workers[0] = start_pair(real_device(), "bare", payload);
	workers[1] = start_pair(device_path(1), "virtual", payload);
	/* The real device against itself shows how far a ratio can be trusted. */
	workers[2] = start_pair(real_device(), "control", payload);
	compare(workers, 3, operation, repeats, costs);
	figure(costs[0] / calls_each, "%s.bare", key);
	figure(costs[1] / calls_each, "%s.conbinder", key);
	figure(costs[2] / calls_each, "%s.control", key);
}

static const char *const calls[] = { "4", "4096", "262144", "subscribed", NULL };

BENCHMARK(call, .each = { calls })
{
	size_t payload = variant_is("subscribed") ? 4 : atoi(variant(0));

	compare_calls(text("call.%s", variant(0)), call_and_reply, payload,
		      payload > 4 * KIB ? 4 : REPEATS, 1);
}

BENCHMARK(oneway)
{
	compare_calls("oneway", one_way_there_and_back, 4, REPEATS, 2);
}

BENCHMARK(lookup, .each = { both_modes })
{
	struct worker *workers[2];
	double costs[2];

	start_hub();
	workers[0] = start_pair(real_device(), "activity", 0);
	workers[1] = start_pair(device_path(1), "activity", 0);
	compare(workers, 2, look_up, REPEATS, costs);
	/* With the manager on the real device, the host's lookup is bare binder's. */
	figure(costs[0], "lookup.%s.host", variant(0));
	figure(costs[1], "lookup.%s.conbinder", variant(0));
}

/* The name that is looked up sorts into the middle, and differs from its neighbours late. */
static void fill_shares(int count)
{
	char *entries;
	size_t size;
	FILE *out = open_memstream(&entries, &size);

	for (int i = 0; i < count; i++)
		fprintf(out, "service%05d\n", (int)(i * 65536LL / count));
	fclose(out);
	shares_add("!*");
	shares_add(entries);
}

BENCHMARK(whitelist, .each = { both_modes })
{
	static const int sizes[] = { 10, 256, 4096, 65536 };
	struct worker *worker;
	double cost;

	start_hub();
	worker = start_pair(device_path(1), "service30000x", 0);
	for (int i = 0; i < ARRAY_SIZE(sizes); i++) {
		fill_shares(sizes[i]);
		compare(&worker, 1, look_up, REPEATS, &cost);
		figure(cost, "whitelist.%s.%d", variant(0), sizes[i]);
	}
}

#define MOST_CONTAINERS 256

/* The containers take turns, and each has at least one. */
static double typical_cost(struct worker **workers, int count, void (*operation)(struct worker *))
{
	int turns = MAX(count, 2 * BATCHES);
	double costs[turns];

	for (int turn = 0; turn < turns; turn++)
		costs[turn] = worker_time(workers[turn % count], operation, 4);
	return median(costs, turns);
}

static const char *const bare_and_both_modes[] = { "bare", "cooperative", "enforced", NULL };

BENCHMARK(containers, .each = { bare_and_both_modes })
{
	static struct worker *workers[MOST_CONTAINERS];
	int count = 0;

	start_hub();
	for (int wanted = 1; wanted <= MOST_CONTAINERS; wanted *= 4) {
		while (count < wanted) {
			int id = ++count;

			if (!exists(device_path(id)))
				SYS(container_request(CONTAINER_CREATE_DEVICE, id));
			/* The manager sees the same names either way. */
			workers[id - 1] = variant_is("bare") ?
				start_pair(real_device(), text("cb%d_activity", id), 4) :
				start_pair(device_path(id), "activity", 4);
		}
		figure(typical_cost(workers, count, call_and_reply), "containers.call.%s.%d",
		       variant(0), count);
		figure(typical_cost(workers, count, look_up), "containers.lookup.%s.%d", variant(0),
		       count);
	}
}

/* Every other service is container 1's, and the rest are container 2's. */
static void register_up_to(int first, int count)
{
	RUN_IN_CHILD {
		struct binder *host = binder_open(real_device());
		struct object *object = service_new("listed");

		for (int i = first; i < count; i++)
			sm_add(host, text("cb%d_com.example.IService%04d", 1 + i % 2, i), object);
	}
}

/* The recording manager takes the same time in every run, so it cancels out of a difference. */
BENCHMARK(list, .each = { both_modes })
{
	static const int sizes[] = { 200, 500, 1000, 2000 };
	struct worker *workers[2];
	double costs[2];

	module_load("");
	recorder_start(manager_device());
	workers[0] = worker_start(real_device(), NULL, 0);
	workers[1] = worker_start(device_path(1), NULL, 0);
	for (int i = 0; i < ARRAY_SIZE(sizes); i++) {
		register_up_to(i ? sizes[i - 1] : 0, sizes[i]);
		compare(workers, 2, list_services, 2, costs);
		figure(costs[0], "list.%s.host.%d", variant(0), sizes[i]);
		figure(costs[1], "list.%s.conbinder.%d", variant(0), sizes[i]);
	}
}

BENCHMARK(switch)
{
	long long *woken_at = shared_memory(sizeof(*woken_at));
	sem_t *woken = event_new();
	double delays[51], call;
	struct worker *worker;
	pid_t waiter;
	int fd;

	module_load("");
	recorder_start(real_device());
	worker = start_pair(real_device(), "bare", 4);
	compare(&worker, 1, call_and_reply, REPEATS, &call);

	fd = SYS(open(CONTAINER_DEVICE, O_RDWR));
	SYS(container_ioctl(fd, CONTAINER_REGISTER, 1));
	IN_CHILD(waiter) {
		fd = SYS(open(CONTAINER_DEVICE, O_RDWR));
		for (;;) {
			SYS(container_ioctl(fd, CONTAINER_WAIT_FOR_NEW_POS, 1));
			*woken_at = now_ns();
			event_post(woken);
		}
	}
	for (int i = 0; i < ARRAY_SIZE(delays); i++) {
		long long start;

		WAIT_UNTIL(sleeps_in_ioctl(waiter));
		start = now_ns();
		SYS(container_ioctl(fd, CONTAINER_SET_FRONT_ID, !(i % 2)));
		event_wait(woken);
		delays[i] = *woken_at - start;
	}
	figure(call, "switch.bare");
	figure(median(delays, ARRAY_SIZE(delays)), "switch.conbinder");
}
