// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: register-alias SERVICE ALIAS
 * Registers another's service under a second name, which so outlives this process.
 */

#include "selftest.h"

int main(int argc, char **argv)
{
	struct parcel request = {};
	struct message reply;
	struct binder *binder;
	uint32_t handle;

	CHECK_EQ(argc, 3);
	binder = binder_open("/dev/binder");
	handle = sm_lookup(binder, argv[1]);
	CHECK(handle);

	sm_header(&request, SM_DESCRIPTOR);
	parcel_string(&request, argv[2]);
	parcel_handle(&request, handle);
	sm_stability(&request, false);
	parcel_i32(&request, 0);
	parcel_i32(&request, SM_PRIORITY_DEFAULT);
	reply = binder_call(binder, 0, sm_code(SM_ADD_SERVICE), &request);
	CHECK_EQ(sm_result(&reply), 0);
	return 0;
}
