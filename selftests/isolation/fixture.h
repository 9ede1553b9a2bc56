/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Most cases run in both modes. The cooperative one is the control: there the
 * way out must work, which shows that only the guard closes it in the other.
 */

#ifndef ISOLATION_FIXTURE_H
#define ISOLATION_FIXTURE_H

#include "bypass.h"

/* The host's other service. Each has its name as its tag, and the names are equally long. */
#define SHARED "shared"
/* Container 2's service, as the manager knows it. */
#define NEIGHBOURS "cb2_diary"

#define CHECK_ESCAPES_ONLY_UNGUARDED(escaped) CHECK_EQ(!!(escaped), !variant_is("enforced"))

/* These start the case's manager, and the three services. The module must be loaded. */
struct recorder *start_with_recorder(void);
void start_with_hub(void);

/* A handle other than 0 to rsb_hub, which the shared service passes on. */
uint32_t manager_alias(struct binder *binder);
/* Looks the name up through @manager, and returns the service's tag or "". */
char *find_through(struct binder *binder, uint32_t manager, const char *name);
/* The tag of what the host finds under the name, or "". The caller must be in no container. */
char *host_finds(const char *name);

/* Waits for the recorder's request number @count, and says whether it names @name. */
bool arrives(const struct recorder *recorder, int count, const char *name);
/* Sends the call past the translator, and says whether the manager got it. */
bool reaches_manager(struct recorder *recorder, struct binder *binder, enum sm_call call,
		     const char *name);

/* Checks that an alias of the manager gives SHARED, and the other two only unguarded. */
void try_alias(struct binder *binder, uint32_t alias);
/* What the manager writes for a dump call. */
char *dump(struct binder *binder, uint32_t manager);

/* Gives the container a recorder as its own manager. */
struct recorder *own_manager_start(int id);

#endif
