// SPDX-License-Identifier: GPL-2.0

#include <linux/userfaultfd.h>
#include <sys/syscall.h>

#include "selftest.h"

#define PAGE 4096

struct trap {
	int faults;
	char *page;
	pthread_t thread;
	void (*sprung)(void *argument);
	void *argument;
};

static void *watch_trap(void *argument)
{
	static const uint32_t contents[PAGE / sizeof(uint32_t)] = { BC_EXIT_LOOPER };
	struct trap *trap = argument;
	struct uffdio_copy copy = { to_u64(trap->page), to_u64(contents), PAGE };
	struct uffd_msg fault;

	SYS(read(trap->faults, &fault, sizeof(fault)));
	trap->sprung(trap->argument);
	SYS(ioctl(trap->faults, UFFDIO_COPY, &copy));
	return NULL;
}

struct trap *trap_set(void (*sprung)(void *argument), void *argument)
{
	char *pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			   -1, 0);
	struct uffdio_register range = {
		{ to_u64(pages + PAGE), PAGE }, UFFDIO_REGISTER_MODE_MISSING
	};
	struct trap *trap = zeroed(sizeof(*trap));

	CHECK(pages != MAP_FAILED);
	*trap = (struct trap){ syscall(SYS_userfaultfd, O_CLOEXEC), pages + PAGE, 0, sprung,
			       argument };
	if (trap->faults < 0)
		skip("userfaultfd: %m");
	SYS(ioctl(trap->faults, UFFDIO_API, &(struct uffdio_api){ UFFD_API }));
	SYS(ioctl(trap->faults, UFFDIO_REGISTER, &range));
	trap->thread = thread_start(watch_trap, trap);
	return trap;
}

char *trap_page(const struct trap *trap)
{
	return trap->page;
}

void trap_clear(struct trap *trap)
{
	thread_join(trap->thread);
	close(trap->faults);
	munmap(trap->page - PAGE, 2 * PAGE);
	free(trap);
}
