/* SPDX-License-Identifier: GPL-2.0 */
/* Looking at this process's mappings, and setting a test's size. The stress suite uses it too. */

#ifndef ISOLATION_PROBE_H
#define ISOLATION_PROBE_H

#include "selftest.h"

#define PAGE 4096
#define SCRATCH "conbinder-scratch"
#define SEALED "conbinder-sealed"

struct mapping {
	char *start;
	size_t size;
};

/* This process's first mapping whose name contains @name. Its start is NULL if there is none. */
struct mapping mapping_find(const char *name);
/* The size of all such mappings. */
size_t mapping_total(const char *name);
/* Where @ascii stands in the memory as UTF-16, or NULL. */
void *find_utf16(const void *memory, size_t size, const char *ascii);
/* Whether the name is anywhere in the start of binder's mapping, freed buffers included. */
bool mapping_holds(const struct binder *binder, const char *name);

/* The positive number in that environment variable, or @fallback if it is not set. */
long setting(const char *name, long fallback);

#endif
