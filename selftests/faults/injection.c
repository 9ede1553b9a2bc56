// SPDX-License-Identifier: GPL-2.0

#include "injection.h"
#include "pages.h"

#define FAIL_NTH "/proc/thread-self/fail-nth"
/* MODULES_VADDR of x86-64, without KASLR. */
#define MODULES_START "0xffffffffa0000000"
/* A whole sweep may take most of an hour, which is too long to wait for a hung attempt. */
#define ATTEMPT_SECONDS 300

static struct {
	bool injected, failed;
} *attempt;

static int nth, fail_nth;

static void set_knob(const char *injector, const char *knob, const char *value)
{
	if (write_file(text("/sys/kernel/debug/%s/%s", injector, knob), value))
		skip("the kernel has no fault injection: %s/%s: %m", injector, knob);
}

static void set_for_all(const char *knob, const char *value)
{
	set_knob("failslab", knob, value);
	set_knob("fail_page_alloc", knob, value);
	set_knob("fail_usercopy", knob, value);
}

void injection_set_up(void)
{
	set_for_all("verbose", "0");
	set_for_all("require-start", "0");
	set_knob("failslab", "ignore-gfp-wait", "N");
	set_knob("fail_page_alloc", "ignore-gfp-wait", "N");
	set_knob("fail_page_alloc", "ignore-gfp-highmem", "N");
	set_knob("fail_page_alloc", "min-order", "0");
}

void injection_only_in_modules(void)
{
	set_for_all("require-start", MODULES_START);
}

void fail_each_in_turn(void (*operation)(void))
{
	int failures = 0;

	attempt = shared_memory(sizeof(*attempt));
	pages_start();
	for (nth = 1; nth == 1 || attempt->injected; nth++) {
		context("fault %d", nth);
		RUN_IN_CHILD {
			alarm(ATTEMPT_SECONDS);
			pages_count_mine();
			operation();
		}
		failures += attempt->failed;
	}
	note("%d faults, of which %d failed the operation", nth - 2, failures);
	CHECK(failures);
	context("after the faults");
	/* Some are freed by RCU or by a work item. */
	WAIT_UNTIL(pages_left() == 0);
}

void fault_arm(void)
{
	fail_nth = SYS(open(FAIL_NTH, O_RDWR));
	SYS(dprintf(fail_nth, "%d", nth));
}

bool fault_disarm(bool succeeded)
{
	int error = errno;
	char left[16] = "";

	/* These two copy as well, so either may be the one that fails. */
	attempt->injected = pread(fail_nth, left, sizeof(left) - 1, 0) > 0 && !atoi(left);
	while (write(fail_nth, "0", 1) < 0)
		;
	attempt->failed = !succeeded;
	CHECK(succeeded || attempt->injected);
	errno = error;
	return succeeded;
}

bool fault_was_injected(void)
{
	return attempt->injected;
}

struct message exchange(struct binder *binder)
{
	struct binder_write_read bwr = {
		.write_size = binder->out.size, .write_buffer = to_u64(binder->out.data),
		.read_size = sizeof(binder->in), .read_buffer = to_u64(binder->in),
	};
	struct message message = {};

	binder->out.size = binder->in_size = binder->in_position = 0;
	for (; !ioctl(binder->fd, BINDER_WRITE_READ, &bwr); bwr.read_consumed = 0) {
		for (size_t at = 0; at < bwr.read_consumed; at += 4 + _IOC_SIZE(message.command)) {
			memcpy(&message.command, binder->in + at, sizeof(message.command));
			if (message.command == BR_FAILED_REPLY || message.command == BR_DEAD_REPLY)
				return message;
			if (message.command == BR_REPLY || message.command == BR_TRANSACTION) {
				memcpy(&message.tr, binder->in + at + 4, sizeof(message.tr));
				return message;
			}
		}
	}
	CHECK(errno == ENOMEM || errno == EFAULT);
	return (struct message){};
}
