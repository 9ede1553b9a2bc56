// SPDX-License-Identifier: GPL-2.0

#include "bypass.h"

static void retarget(void *handle)
{
	**(uint32_t **)handle = 0;
}

void send_untranslated(struct binder *binder, uint32_t code, const struct parcel *request,
		       uint32_t flags)
{
	struct stream call = {};
	uint32_t *handle;
	struct trap *trap = trap_set(retarget, &handle);
	char *start;

	stream_transaction(&call, BC_TRANSACTION, 1, code, flags | TF_ACCEPT_FDS, request);
	start = memcpy(trap_page(trap) - call.size, call.data, call.size);
	handle = (uint32_t *)start + 1;

	binder_flush(binder);
	/* The stream's last command is the first word of the trap. */
	SYS(binder_write(binder, start, call.size + sizeof(uint32_t), NULL));
	trap_clear(trap);
}

void ask_for_secret(struct binder *binder)
{
	struct parcel request = sm_request(SM_CHECK_SERVICE, SECRET, NULL);

	send_untranslated(binder, sm_code(SM_CHECK_SERVICE), &request, 0);
}
