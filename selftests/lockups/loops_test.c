// SPDX-License-Identifier: GPL-2.0
/*
 * The loops whose length user space chooses. Each is made to run for longer than the
 * kernel's watchdog allows a loop without a pause. This needs a clock that counts
 * instructions, and selftests/vm is what notices a lockup.
 */

#include "selftest.h"

#define BLOCK (256 * KIB)
#define MOST_BLOCKS 4096

/* A soft lockup is twice the threshold, and the watchdog looks five times in that. */
static long long time_to_outlast(void)
{
	CHECK_STR(read_file("/proc/sys/kernel/soft_watchdog"), "1\n");
	CHECK(strstr(read_file("/proc/cmdline"), "preempt=none"));
	return 3 * NSEC_PER_SEC * atoi(read_file("/proc/sys/kernel/watchdog_thresh"));
}

/* MOST_BLOCKS blocks that are full of @pattern, and share their memory. */
static char *repeating(const void *pattern, size_t size)
{
	int file = SYS(memfd_create("block", 0));
	char *block = zeroed(BLOCK);
	char *start = mmap(NULL, (size_t)MOST_BLOCKS * BLOCK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(start != MAP_FAILED && BLOCK % size == 0);
	for (size_t at = 0; at < BLOCK; at += size)
		memcpy(block + at, pattern, size);
	CHECK_EQ(write(file, block, BLOCK), BLOCK);
	/* A page fault would be a pause. */
	for (size_t i = 0; i < MOST_BLOCKS; i++)
		CHECK(mmap(start + i * BLOCK, BLOCK, PROT_READ, MAP_SHARED | MAP_FIXED | MAP_POPULATE,
			   file, 0) != MAP_FAILED);
	return start;
}

/* Gives @consume, which makes one system call, ever more until that call has lasted long enough. */
static void outlast_watchdog(void (*consume)(const char *input, size_t size), const char *input)
{
	long long wanted = time_to_outlast(), took = 0;

	for (size_t blocks = 1; took < wanted; blocks = blocks * wanted / took * 5 / 4 + 1) {
		long long began = now_ns();

		CHECK_OP(blocks, <=, MOST_BLOCKS);
		consume(input, blocks * BLOCK);
		took = now_ns() - began;
		note("%zu KiB took %lld million instructions", blocks * BLOCK / KIB, took / 1000000);
	}
}

static struct binder *binder;

static void write_stream(const char *input, size_t size)
{
	size_t consumed;

	SYS(binder_write(binder, input, size, &consumed));
	CHECK_EQ(consumed, size);
}

TEST(write_stream, .timeout = 600)
{
	char *input = repeating(&(uint32_t){ BC_EXIT_LOOPER }, sizeof(uint32_t));

	module_load("");
	binder = device_open(1);
	outlast_watchdog(write_stream, input);
}

static void write_shares(const char *input, size_t size)
{
	int file = SYS(open(SHARES, O_WRONLY));

	CHECK_EQ(write(file, input, size), size);
	close(file);
}

TEST(shares_of_blanks, .timeout = 600)
{
	module_load("");
	outlast_watchdog(write_shares, repeating(" ", 1));
	CHECK_STR(shares_read(), "");
}

TEST(one_share_again_and_again, .timeout = 600)
{
	module_load("");
	outlast_watchdog(write_shares, repeating("gps\n", 4));
	CHECK_STR(shares_read(), "gps\n");
}
