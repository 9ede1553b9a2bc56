// SPDX-License-Identifier: GPL-2.0
/* Asks the kernel's checkers about everything since the boot. Other suites end with it too. */

#include "fixture.h"

#define KMEMLEAK "/sys/kernel/debug/kmemleak"
#define SHEAF_CAPACITY "/sys/kernel/slab/kmalloc-cg-64/sheaf_capacity"
#define LOCKDEP "/proc/lockdep_stats"
/* kmemleak reports no object that is younger. */
#define MIN_AGE_SECONDS 5

TEST(kmemleak_finds_nothing, .timeout = 1800)
{
	char *report;

	if (!exists(KMEMLEAK))
		skip("the kernel has no kmemleak");
	/* A sheaf keeps the addresses that it has handed out, which pass for references. */
	if (exists(SHEAF_CAPACITY) && atoi(read_file(SHEAF_CAPACITY)))
		FAIL("the slab's sheaves would hide recent leaks; boot with slab_debug=P");
	if (!module_is_builtin())
		module_unload();
	sleep(MIN_AGE_SECONDS + 1);
	/* An object is reported when it has not changed between two scans. */
	for (int scan = 0; scan < 2; scan++)
		SYS(write_file(KMEMLEAK, "scan"));
	report = read_file(KMEMLEAK);
	if (*report) {
		note("%s", report);
		FAIL("kmemleak found unreferenced objects");
	}
}

/* Lockdep turns itself off at its first report, and when it runs out of room. */
TEST(lockdep_watched_to_the_end)
{
	const char *line;
	int enabled;

	if (!exists(LOCKDEP))
		skip("the kernel has no lockdep");
	line = strstr(read_file(LOCKDEP), " debug_locks:");
	CHECK(line && sscanf(line, " debug_locks: %d", &enabled) == 1);
	CHECK_EQ(enabled, 1);
}
