// SPDX-License-Identifier: GPL-2.0
/*
 * The dialect that the doctor prescribes serves the manager's clients, for the
 * releases before 10. The lab has no manager of theirs, so the recording one
 * stands in.
 */

#include "selftest.h"

static const char *const releases[] = { "4", "8", "9", NULL };

TEST(serves_the_release, .each = { releases })
{
	const char *release = variant(0);
	struct object service = { "test.IService" };

	module_reload("dialect=16");
	dialect_use(release);
	recorder_start(real_device());
	CHECK_EQ(shell("conbinderctl doctor | grep -q 'options conbinder dialect=9`'"), 0);

	module_reload("dialect=9");
	dialect_use(release);
	CHECK_EQ(shell("conbinderctl doctor >/dev/null"), 0);
	RUN_IN_CONTAINER(1) {
		struct binder *binder = binder_open("/dev/binder");

		sm_add(binder, "activity", &service);
		CHECK_STR(sm_list(binder), "activity");
	}
}
