// SPDX-License-Identifier: GPL-2.0
/*
 * Random ioctls and command streams, against a manager that answers at random.
 * The container is renamed or has such a manager of its own, in any release.
 * RANDOM_ROUNDS sets how many processes try, and SEED the first one's seed.
 */

#include <malloc.h>

#include "random_manager.h"

#define STEPS 400
#define THREADS 2
#define STUCK_SECONDS 60
/* The module is told to write only here, far from anything that the test needs. */
#define ARENA ((char *)0x3000000000)
#define ARENA_SIZE (2 * PAGE)

static struct {
	_Atomic long ioctls, succeeded, replies, vandalisms;
} *totals;

static int device, stack;
static struct object callback;
/* A page of this thread's, followed by a hole. */
static __thread char *page;
static __thread uint64_t received[16];

static uint64_t odd_pointer(void)
{
	return RANDOM_OF(uint64_t, 0, to_u64(page + PAGE - random_below(100)), -PAGE, -4,
			 1ULL << 47);
}

static void put_transaction(struct stream *out, struct parcel *parcel)
{
	enum sm_call call = random_below(3) ? random_below(SM_CALLS) : SM_LIST_SERVICES;
	struct binder_transaction_data_sg sg = {};
	struct binder_transaction_data *tr = &sg.transaction_data;

	if (!sm_code(call))
		call = random_below(2) ? SM_CHECK_SERVICE : SM_ADD_SERVICE;
	*parcel = sm_request(call, any_name(), random_below(5) ? &callback : NULL);
	if (!random_below(5))
		damage(&parcel->bytes);
	*tr = parcel_transaction(parcel, 0, sm_code(call), random_below(8) ? 0 : TF_ONE_WAY);

	switch (random_below(32)) {
	case 0:
		tr->target.handle = random_below(3);
		break;
	case 1:
		tr->code = RANDOM_OF(uint32_t, PING_TRANSACTION, DUMP_TRANSACTION,
				     random_below(20));
		break;
	case 2:
		tr->flags = random_bits();
		break;
	case 3:
		*RANDOM_OF(binder_size_t *, &tr->data_size, &tr->offsets_size, &sg.buffers_size) =
			odd_number();
		break;
	case 4:
		*RANDOM_OF(binder_uintptr_t *, &tr->data.ptr.buffer, &tr->data.ptr.offsets) =
			odd_pointer();
		break;
	case 5:
		parcel->offsets[0] = odd_number();
		break;
	}
	stream_command(out, random_below(12) ?
		       RANDOM_OF(uint32_t, BC_TRANSACTION, BC_TRANSACTION_SG) :
		       RANDOM_OF(uint32_t, BC_REPLY, BC_REPLY_SG), &sg);
}

static void put_other_command(struct stream *out)
{
	uint64_t payload[2] = { random_below(3), odd_number() };

	if (random_below(2))
		stream_command(out, BC_FREE_BUFFER, &received[random_below(ARRAY_SIZE(received))]);
	else
		stream_command(out, RANDOM_OF(uint32_t, BC_INCREFS, BC_ACQUIRE, BC_RELEASE,
					      BC_DECREFS, BC_ENTER_LOOPER, BC_ENTER_LOOPER,
					      BC_ACQUIRE_DONE, BC_REQUEST_DEATH_NOTIFICATION,
					      BC_CLEAR_DEATH_NOTIFICATION, BC_DEAD_BINDER_DONE,
					      BC_REQUEST_FREEZE_NOTIFICATION,
					      BC_CLEAR_FREEZE_NOTIFICATION, BC_ATTEMPT_ACQUIRE),
			       payload);
}

static int counted_ioctl(int fd, unsigned long command, uint64_t argument)
{
	int result = ioctl(fd, command, argument);

	totals->ioctls++;
	totals->succeeded += !result;
	return result;
}

/* Remembers the buffers that arrived, for later commands to free. */
static void note_buffers(const char *in, size_t size)
{
	for (size_t at = 0; at + 4 + sizeof(struct binder_transaction_data) <= size;) {
		uint32_t command = *(uint32_t *)(in + at);
		struct binder_transaction_data tr;

		memcpy(&tr, in + at + 4, sizeof(tr));
		if (command == BR_REPLY || command == BR_TRANSACTION)
			received[random_below(ARRAY_SIZE(received))] = tr.data.ptr.buffer;
		totals->replies += command == BR_REPLY;
		at += 4 + _IOC_SIZE(command);
	}
}

static void random_write_read(void)
{
	struct binder_write_read bwr = { .read_size = 256, .read_buffer = to_u64(page) };
	struct pollfd readable = { device, POLLIN };
	struct parcel parcels[4] = {};
	struct stream out = {};
	int padding = random_below(16) ? 0 : random_below(300);

	while (padding--)
		stream_command(&out, BC_EXIT_LOOPER, NULL);
	for (int i = random_below(3) ? 0 : random_below(ARRAY_SIZE(parcels)); i >= 0; i--) {
		if (random_below(2))
			put_transaction(&out, &parcels[i]);
		else
			put_other_command(&out);
	}
	if (!random_below(16))
		damage(&out);
	bwr.write_size = out.size;
	bwr.write_buffer = to_u64(out.data);

	switch (random_below(24)) {
	case 0:
		*RANDOM_OF(binder_size_t *, &bwr.write_size, &bwr.write_consumed, &bwr.read_size,
			   &bwr.read_consumed) = odd_number();
		break;
	case 1:
		*RANDOM_OF(binder_uintptr_t *, &bwr.write_buffer, &bwr.read_buffer) = odd_pointer();
		break;
	case 2:
		bwr.read_size = 0;
		break;
	}
	counted_ioctl(device, BINDER_WRITE_READ, to_u64(&bwr));

	/* Mostly it goes on to read, as a program would, or no reply would ever be edited. */
	for (int reads = random_below(4); reads-- && poll(&readable, 1, 2) > 0;) {
		bwr = (struct binder_write_read){ .read_size = 256, .read_buffer = to_u64(page) };
		if (!counted_ioctl(device, BINDER_WRITE_READ, to_u64(&bwr)))
			note_buffers(page, MIN(bwr.read_consumed, 256));
	}
	for (int i = 0; i < ARRAY_SIZE(parcels); i++)
		parcel_free(&parcels[i]);
	free(out.data);
}

static void random_ioctl(void)
{
	uint32_t *words = (uint32_t *)page;
	uint64_t argument = random_below(6) ? to_u64(page) : odd_pointer();
	unsigned long any = _IOC(random_below(4), RANDOM_OF(int, 'b', 'c'), random_below(20),
				 RANDOM_OF(int, 0, 4, 8, 12, 24));

	words[0] = RANDOM_OF(uint32_t, getpid(), getppid(), random_below(4), odd_number());
	/* For BINDER_FREEZE: mostly thaw, and never wait long. */
	words[1] = !random_below(8);
	words[2] = random_below(2);
	if (random_below(2))
		counted_ioctl(device, RANDOM_OF(unsigned long, any, BINDER_FREEZE,
						BINDER_THREAD_EXIT, BINDER_GET_FROZEN_INFO,
						BINDER_SET_CONTEXT_MGR_EXT, CONBINDER_GET_DIALECT,
						CONBINDER_GET_CURRENT_CONTAINER), argument);
	else
		counted_ioctl(stack, RANDOM_OF(unsigned long, any, any, CONTAINER_SET_FRONT_ID,
					       CONTAINER_WAIT_FOR_NEW_POS, CONTAINER_GET_STACK,
					       CONTAINER_GET_DIALECT), argument);
}

static _Atomic int running;
static uint64_t round_seed;

static void *run_steps(void *argument)
{
	uintptr_t number = (uintptr_t)argument;

	page = mmap(ARENA + number * ARENA_SIZE, PAGE, PROT_READ | PROT_WRITE,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
	CHECK(page != MAP_FAILED);
	random_seed(round_seed * (THREADS + 1) + number);
	for (int step = 0; step < STEPS; step++) {
		if (random_below(5))
			random_write_read();
		else
			random_ioctl();
	}
	running--;
	return NULL;
}

static void vandalize_scratch(int memory)
{
	struct mapping scratch = mapping_find(SCRATCH);
	/* Slots are taken from the end. */
	char *end = scratch.start + scratch.size;

	if (!scratch.start)
		return;
	totals->vandalisms++;
	switch (random_below(10)) {
	case 0:
		SYS(munmap(scratch.start, scratch.size));
		break;
	case 1:
		SYS(munmap(end - PAGE, PAGE));
		break;
	case 2:
		SYS(mprotect(scratch.start, scratch.size, RANDOM_OF(int, PROT_NONE, PROT_READ)));
		break;
	case 3:
		mmap(scratch.start, scratch.size, PROT_READ | PROT_WRITE,
		     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
		break;
	case 4:
		SYS(madvise(scratch.start, scratch.size, MADV_DONTNEED));
		break;
	default:
		for (int i = 0; i < 100; i++) {
			uint64_t word = odd_number();

			/* Whole words, so that no pointer is bent to the test's own memory. */
			if (pwrite(memory, &word, 8, to_u64(end - 8 * (1 + random_below(128)))) < 0)
				break;
		}
	}
}

static void ignore(int number)
{
}

static void run_round(bool vandal)
{
	int memory = SYS(open("/proc/self/mem", O_RDWR));
	pthread_t threads[THREADS];

	/* Or the heap could move into a hole where the module still expects its memory. */
	mallopt(M_ARENA_MAX, 1);
	random_seed(round_seed * (THREADS + 1) + THREADS);
	device = device_open(1)->fd;
	stack = SYS(open(CONTAINER_DEVICE, O_RDWR));
	SYS(fcntl(device, F_SETFL, O_NONBLOCK));
	SYS(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = ignore }, NULL));

	running = THREADS;
	for (uintptr_t i = 0; i < THREADS; i++)
		threads[i] = thread_start(run_steps, (void *)i);
	for (long long deadline = 0, seen = -1; running;) {
		if (totals->ioctls != seen)
			deadline = now_ns() + STUCK_SECONDS * NSEC_PER_SEC;
		seen = totals->ioctls;
		if (now_ns() > deadline)
			FAIL("a thread is stuck in an ioctl, despite O_NONBLOCK and signals");
		/* This also ends any wait for a new position. */
		pthread_kill(threads[random_below(THREADS)], SIGUSR1);
		if (vandal)
			vandalize_scratch(memory);
		usleep(random_below(10000));
	}
}

/* Odd seeds keep the defaults. Returns the own manager, if there is one. */
static pid_t set_up_container(const char *host_release)
{
	const char *release = host_release;
	bool own = false;

	random_seed(round_seed);
	dialect_use(host_release);
	if (round_seed % 2 == 0) {
		own = round_seed % 8;
		release = dialect_is_legacy() ? RANDOM_OF(const char *, "8", "10") :
			RANDOM_OF(const char *, "9", "10", "12", "15qpr1", "16");
	}
	attribute_set(1, "manager", own ? "own" : "host");
	attribute_set(1, "dialect", release);
	dialect_use(release);
	return own ? random_own_manager_start(device_path(1)) : 0;
}

static void run_rounds(bool vandal)
{
	long first = setting("SEED", 1), rounds = setting("RANDOM_ROUNDS", 40);
	const struct answered *answered;

	module_load(text("dialect=%s", variant(0)));
	shares_add("shared:ro");
	totals = shared_memory(sizeof(*totals));
	random_seed(first);
	/* Only by overwriting its copy can a request get past the translator. */
	answered = random_manager_start(vandal && !variant_is("enforced"));

	for (round_seed = first; round_seed < first + rounds; round_seed++) {
		pid_t own_manager;

		context("SEED=%lu", round_seed);
		own_manager = set_up_container(variant(0));
		RUN_IN_CHILD
			run_round(vandal);
		if (own_manager)
			child_kill(own_manager);
	}
	attribute_set(1, "manager", "host");
	note("%ld ioctls, %ld succeeded; %ld requests, %ld of them to own managers, %ld replies",
	     totals->ioctls, totals->succeeded, answered->requests, answered->own_requests,
	     totals->replies);
	note("scratch memory hit %ld times", totals->vandalisms);
	CHECK(answered->own_requests);
	CHECK(answered->requests && totals->replies && totals->succeeded < totals->ioctls);
	CHECK_EQ(totals->vandalisms > 0, vandal);
	RUN_IN_CHILD
		CHECK_EQ(binder_ping(device_open(1), 0), BR_REPLY);
	WAIT_UNTIL(status_count(1, "opens") == 0);
}

TEST(random_calls, .each = { old_and_new, both_modes }, .timeout = 3600)
{
	run_rounds(false);
}

TEST(with_scratch_memory_vandalized, .each = { old_and_new, both_modes }, .timeout = 3600)
{
	run_rounds(true);
}
