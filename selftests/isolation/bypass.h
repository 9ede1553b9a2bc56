/* SPDX-License-Identifier: GPL-2.0 */
/* Getting a request past the translator every time. The stress suite uses it too. */

#ifndef ISOLATION_BYPASS_H
#define ISOLATION_BYPASS_H

#include "probe.h"

/* A host service that no container may find. */
#define SECRET "secret"

/*
 * Sends a request to the manager without translation, and does not await the
 * reply. It wins the race for the target handle every time, by holding the
 * module's walk of the stream in a trap.
 */
void send_untranslated(struct binder *binder, uint32_t code, const struct parcel *request,
		       uint32_t flags);
/* The same for a lookup of SECRET. */
void ask_for_secret(struct binder *binder);

#endif
