/* SPDX-License-Identifier: GPL-2.0 */
/* What this suite's programs share. */

#ifndef STRESS_FIXTURE_H
#define STRESS_FIXTURE_H

#include "../isolation/bypass.h"

/* One dialect that lists index by index, and one that does not. */
extern const char *const old_and_new[];

/* Each thread has its own sequence. */
void random_seed(uint64_t seed);
uint64_t random_bits(void);
uint32_t random_below(uint32_t limit);

#define RANDOM_OF(type, ...) ({				\
	type choices_[] = { __VA_ARGS__ };		\
							\
	choices_[random_below(ARRAY_SIZE(choices_))];	\
})

/* Serves @object as the case's service manager, in a child. */
void manager_start(struct object *object);

/* Waits until no container has an open, or a place in the stack. */
void await_no_containers(void);

struct slab_use {
	long objects;
	long bytes;
};

/* What is allocated from the kernel's caches whose names match @glob, once they are shrunk. */
struct slab_use slab_use(const char *glob);

/* Runs @job in a child, in a new memory cgroup. */
void run_in_cgroup(void (*job)(void));
/* The bytes charged to that cgroup, by a @kind of its memory.stat. */
long charged(const char *kind);

#endif
