// SPDX-License-Identifier: GPL-2.0

#include "pauses.h"

#define CGROUP_ROOT "/sys/fs/cgroup"
#define CGROUP CGROUP_ROOT "/fleet-paused"

void child_stop(pid_t pid)
{
	int status;

	SYS(kill(pid, SIGSTOP));
	SYS(TEMP_FAILURE_RETRY(waitpid(pid, &status, WUNTRACED)));
	CHECK(WIFSTOPPED(status));
}

static void cgroup_freeze(pid_t pid)
{
	CHECK(!mkdir(CGROUP, 0755) || errno == EEXIST);
	SYS(write_file(CGROUP "/cgroup.procs", text("%d", pid)));
	SYS(write_file(CGROUP "/cgroup.freeze", "1"));
	WAIT_UNTIL(strstr(read_file(CGROUP "/cgroup.events"), "frozen 1"));
}

static void cgroup_thaw(pid_t pid)
{
	SYS(write_file(CGROUP "/cgroup.freeze", "0"));
	SYS(write_file(CGROUP_ROOT "/cgroup.procs", text("%d", pid)));
	SYS(rmdir(CGROUP));
}

static void binder_freeze(pid_t pid, bool on)
{
	struct binder_freeze_info info = { pid, on, 1000 };
	int fd = SYS(open(real_device(), O_RDWR | O_CLOEXEC)), result;

	/* Binder says EAGAIN while the process still has a call to deal with. */
	WAIT_UNTIL((result = ioctl(fd, BINDER_FREEZE, &info)) == 0 || errno != EAGAIN);
	SYS(result);
	close(fd);
}

void tenant_pause(struct tenant *tenant)
{
	if (variant_is("cgroup")) {
		cgroup_freeze(tenant->pid);
		return;
	}
	if (variant_is("binder_freeze"))
		binder_freeze(tenant->pid, true);
	/* BINDER_FREEZE itself stops no thread. */
	child_stop(tenant->pid);
}

void tenant_resume(struct tenant *tenant)
{
	if (variant_is("cgroup")) {
		cgroup_thaw(tenant->pid);
		return;
	}
	if (variant_is("binder_freeze"))
		binder_freeze(tenant->pid, false);
	SYS(kill(tenant->pid, SIGCONT));
}

void tenant_pause_in_request(struct tenant *tenant, pid_t manager, const char *name)
{
	child_stop(manager);
	tenant_send(tenant, variant_is("subscribes") ? SM_REGISTER_FOR_NOTIFICATIONS : SM_ADD_SERVICE,
		    name);
	if (!variant_is("hangs")) {
		tenant_begin(tenant, tenant_await_reply);
		WAIT_UNTIL(sleeps_in_ioctl(tenant->pid));
		tenant_pause(tenant);
	}
	SYS(kill(manager, SIGCONT));
}

int32_t tenant_resume_request(struct tenant *tenant)
{
	if (variant_is("hangs"))
		tenant_begin(tenant, tenant_await_reply);
	else
		tenant_resume(tenant);
	tenant_finish(tenant);
	return tenant->result;
}
