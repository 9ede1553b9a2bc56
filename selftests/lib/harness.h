/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A KTAP harness. It supplies main():
 *
 *   PROGRAM            runs every case
 *   PROGRAM GLOB...    runs the cases that match, or whose test is named so
 *   PROGRAM -GLOB...   leaves those out
 *   PROGRAM --list     names the cases
 *
 * Each case runs in its own process group, which is killed when the case ends.
 * A failed check in any thread or child fails the case at once, and so does an
 * oops or a warning in the kernel's log.
 */

#ifndef SELFTEST_HARNESS_H
#define SELFTEST_HARNESS_H

#include <errno.h>
#include <stdbool.h>
#include <string.h>

#define TEST_AXES 2

struct test {
	const char *name;
	void (*run)(void);
	/* In seconds. 0 is two minutes. */
	unsigned int timeout;
	/* NULL-terminated lists of words. Every combination is a case. */
	const char *const *each[TEST_AXES];
	struct test *next;
};

void test_register(struct test *test);

/* TEST(name) { }, TEST(name, .timeout = 600) { } or TEST(name, .each = { modes }) { } */
#define TEST(id, ...)								\
	static void test_##id(void);						\
	static void __attribute__((constructor)) register_##id(void)		\
	{									\
		static struct test test = { #id, test_##id, __VA_ARGS__ };	\
										\
		test_register(&test);						\
	}									\
	static void test_##id(void)

/* The running case's word from the list each[axis], or NULL. */
const char *variant(int axis);
bool variant_is(const char *word);

void note(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Says what a loop is at. This thread prints it if a check fails. */
void context(const char *format, ...) __attribute__((format(printf, 1, 2)));
void skip(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));
/* Ends this process too, if another of the case's has skipped it. */
void end_if_skipped(void);
void fail_at(const char *file, int line, const char *format, ...)
	__attribute__((noreturn, format(printf, 3, 4)));

#define FAIL(...) fail_at(__FILE__, __LINE__, __VA_ARGS__)

#define CHECK(condition) ((condition) ? (void)0 : FAIL("%s is false", #condition))

#define CHECK_OP(seen, op, wanted) do {						\
	long long seen_ = (seen), wanted_ = (wanted);				\
										\
	if (!(seen_ op wanted_))						\
		FAIL("%s %s %s: got %lld (%#llx) against %lld (%#llx)", #seen,	\
		     #op, #wanted, seen_, seen_, wanted_, wanted_);		\
} while (0)

#define CHECK_EQ(seen, wanted) CHECK_OP(seen, ==, wanted)

#define CHECK_STR(seen, wanted) do {						\
	const char *seen_ = (seen), *wanted_ = (wanted);			\
										\
	if (!seen_ || strcmp(seen_, wanted_))					\
		FAIL("%s is \"%.600s\", not \"%.600s\"", #seen,			\
		     seen_ ?: "(null)", wanted_);				\
} while (0)

/* Yields the result of a system call that must succeed. */
#define SYS(call) ({								\
	__typeof__(call) result_ = (call);					\
										\
	if (result_ < 0)							\
		FAIL("%s: %m", #call);						\
	result_;								\
})

#define CHECK_ERRNO(call, error) do {						\
	long long result_ = (call);						\
										\
	if (result_ >= 0)							\
		FAIL("%s gave %lld, not %s", #call, result_, #error);		\
	if (errno != (error))							\
		FAIL("%s gave \"%m\", not %s", #call, #error);			\
} while (0)

/* Naps, and says whether a wait that began with *deadline at 0 may go on. */
bool keep_waiting(long long *deadline);

/* Polls for up to a minute. */
#define WAIT_UNTIL(condition) do {						\
	long long deadline_ = 0;						\
										\
	while (!(condition))							\
		if (!keep_waiting(&deadline_))					\
			FAIL("gave up waiting until %s", #condition);		\
} while (0)

/* For a program with a main() of its own. Returns the exit status. */
int harness_main(int argc, char **argv);

#endif
