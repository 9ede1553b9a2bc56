// SPDX-License-Identifier: GPL-2.0

#include <fnmatch.h>

#include "fixture.h"

#define CGROUP "/sys/fs/cgroup/conbinder-test"

const char *const old_and_new[] = { "10", "16", NULL };

static __thread unsigned short random_state[3];

void random_seed(uint64_t seed)
{
	/* Spreads neighbouring seeds apart. */
	seed = seed * 0x9e3779b97f4a7c15 >> 16;
	memcpy(random_state, &seed, sizeof(random_state));
}

uint64_t random_bits(void)
{
	uint64_t high = jrand48(random_state);

	return high << 32 | (uint32_t)jrand48(random_state);
}

uint32_t random_below(uint32_t limit)
{
	return erand48(random_state) * limit;
}

void manager_start(struct object *object)
{
	manager_serve(manager_device(), object, 0);
}

static bool has_opens(void)
{
	char *status = read_file(STATUS), *rest = status, *line;
	bool found = false;
	int id, opens;

	while ((line = strsep(&rest, "\n")))
		found |= sscanf(line, "container %d: opens=%d", &id, &opens) == 2 && id && opens;
	free(status);
	return found;
}

void await_no_containers(void)
{
	int stack = SYS(open(CONTAINER_DEVICE, O_RDWR));

	WAIT_UNTIL(!has_opens());
	CHECK_STR(container_stack(stack), "0");
	close(stack);
}

/* Empties the per-CPU lists and KASAN's quarantine, which count as allocated. */
static void shrink_caches(void)
{
	char *caches = read_file("/proc/slabinfo"), *rest = caches, *line, path[128];

	SYS(write_file("/proc/sys/vm/drop_caches", "2"));
	while ((line = strsep(&rest, "\n"))) {
		snprintf(path, sizeof(path), "/sys/kernel/slab/%s/shrink", strsep(&line, " "));
		write_file(path, "1");
	}
	free(caches);
	/* That has made an inode for each file. */
	SYS(write_file("/proc/sys/vm/drop_caches", "2"));
}

struct slab_use slab_use(const char *glob)
{
	struct slab_use use = {};
	char *caches, *rest, *line, name[64];
	long objects, size;

	if (!exists("/proc/slabinfo"))
		skip("the kernel has no /proc/slabinfo");
	shrink_caches();
	rest = caches = read_file("/proc/slabinfo");
	while ((line = strsep(&rest, "\n"))) {
		if (sscanf(line, "%63s %ld %*d %ld", name, &objects, &size) == 3 &&
		    !fnmatch(glob, name, FNM_EXTMATCH)) {
			use.objects += objects;
			use.bytes += objects * size;
		}
	}
	free(caches);
	CHECK(use.objects);
	return use;
}

void run_in_cgroup(void (*job)(void))
{
	if (write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory"))
		skip("there is no memory controller: %m");
	rmdir(CGROUP);
	SYS(mkdir(CGROUP, 0755));
	RUN_IN_CHILD {
		SYS(write_file(CGROUP "/cgroup.procs", "0"));
		job();
	}
	WAIT_UNTIL(!rmdir(CGROUP));
}

long charged(const char *kind)
{
	char *found = strstr(text("\n%s", read_file(CGROUP "/memory.stat")), text("\n%s ", kind));

	CHECK(found);
	return atol(found + 1 + strlen(kind));
}
