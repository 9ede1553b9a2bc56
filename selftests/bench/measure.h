/* SPDX-License-Identifier: GPL-2.0 */
/* Timing work in other processes, and weighing memory. */

#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include "selftest.h"

#define BENCHMARK(name, ...) TEST(name, .timeout = 1800, __VA_ARGS__)
#define REPEATS 20

/* Prints a line for report.py. */
#define figure(value, key, ...) note("figure " key " %.1f", ##__VA_ARGS__, (double)(value))

/* A process with a binder open of its own, which repeats an operation on request. */
struct worker {
	const char *device;
	/* The service that it looks up and calls, or NULL. */
	const char *name;
	size_t payload;

	sem_t *start, *done;
	void (*operation)(struct worker *worker);
	int repeats;
	long long elapsed;

	/* These belong to the worker's own process. */
	struct binder *binder;
	uint32_t handle;
	struct parcel data, lookup, list;
};

struct worker *worker_start(const char *device, const char *name, size_t payload);
/*
 * Nanoseconds for one operation, which under --icount are instructions. Those
 * repeat so well that a few operations do; BENCH_SCALE multiplies their number.
 */
double worker_time(struct worker *worker, void (*operation)(struct worker *), int repeats);
/* Has the worker do the operation once, without warming up or timing it. */
void worker_run(struct worker *worker, void (*operation)(struct worker *));

/* The operations. */
void call_and_reply(struct worker *worker);
void one_way_there_and_back(struct worker *worker);
void look_up(struct worker *worker);
void list_services(struct worker *worker);

/* A server that answers with as many bytes as it gets, and does nothing else. */
void mirror_start(const char *device, const char *name);

#define BATCHES 7

double median(double *values, int count);

/* Times the workers in alternating batches, and stores the median of each in @costs. */
void compare(struct worker **workers, int count, void (*operation)(struct worker *), int repeats,
	     double *costs);

struct memory {
	/* Everything in use but the page cache, in bytes. */
	double total;
	/* The part of that which is programs' own pages. */
	double user;
};

/* Waits for deferred frees first. */
struct memory memory_in_use(void);

#endif
