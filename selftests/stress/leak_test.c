// SPDX-License-Identifier: GPL-2.0
/* Asks kmemleak about everything since the boot, with the module unloaded. */

#include "fixture.h"

#define KMEMLEAK "/sys/kernel/debug/kmemleak"
/* kmemleak reports no object that is younger. */
#define MIN_AGE_SECONDS 5

TEST(kmemleak_finds_nothing, .timeout = 1800)
{
	char *report;

	if (!exists(KMEMLEAK))
		skip("the kernel has no kmemleak");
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
