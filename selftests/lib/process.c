// SPDX-License-Identifier: GPL-2.0

#include <grp.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/mount.h>
#include <sys/syscall.h>

#include "selftest.h"

pid_t container_fork(int id)
{
	int own_namespace = SYS(open("/proc/self/ns/pid", O_RDONLY | O_CLOEXEC));
	pid_t pid;

	SYS(unshare(CLONE_NEWPID));
	pid = SYS(fork());
	if (pid) {
		SYS(setns(own_namespace, CLONE_NEWPID));
	} else {
		SYS(unshare(CLONE_NEWNS));
		SYS(mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL));
		SYS(mount("proc", "/proc", "proc", 0, NULL));
		SYS(mount(device_path(id), real_device(), NULL, MS_BIND, NULL));
	}
	close(own_namespace);
	return pid;
}

static int wait_status(pid_t pid)
{
	int status;

	SYS(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	return status;
}

void child_join(pid_t pid)
{
	int status = wait_status(pid);

	if (status)
		FAIL("child %d ended with wait status %#x", pid, status);
	end_if_skipped();
}

bool child_joined(pid_t pid)
{
	if (pid)
		child_join(pid);
	return !pid;
}

void child_kill(pid_t pid)
{
	SYS(kill(pid, SIGKILL));
	wait_status(pid);
}

pid_t program_start(const char *const *argv, bool quiet)
{
	pid_t pid;

	IN_CHILD(pid) {
		int output = SYS(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)), error;

		if (quiet) {
			int null = SYS(open("/dev/null", O_WRONLY | O_CLOEXEC));

			dup2(null, STDOUT_FILENO);
			dup2(null, STDERR_FILENO);
		}
		execvp(argv[0], (char *const *)argv);
		error = errno;
		dup2(output, STDOUT_FILENO);
		FAIL("cannot run %s: %s", argv[0], strerror(error));
	}
	return pid;
}

int shell(const char *format, ...)
{
	va_list arguments;
	char *command;
	int status;

	va_start(arguments, format);
	SYS(vasprintf(&command, format, arguments));
	va_end(arguments);
	status = wait_status(program_start((const char *[]){ "sh", "-c", command, NULL }, false));
	free(command);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void stay_on_one_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(SYS(sched_getcpu()), &cpus);
	SYS(sched_setaffinity(0, sizeof(cpus), &cpus));
}

void become_user(uid_t uid)
{
	SYS(setgroups(0, NULL));
	SYS(setresgid(uid, uid, uid));
	SYS(setresuid(uid, uid, uid));
}

pthread_t thread_start(void *(*run)(void *), void *argument)
{
	pthread_attr_t attributes;
	pthread_t thread;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, 256 * KIB);
	CHECK_EQ(pthread_create(&thread, &attributes, run, argument), 0);
	pthread_attr_destroy(&attributes);
	return thread;
}

void *thread_join(pthread_t thread)
{
	void *result;

	CHECK_EQ(pthread_join(thread, &result), 0);
	return result;
}

long sleeping_call(pid_t tid)
{
	char *path = text("/proc/%d/syscall", tid), *call = read_file(path);
	/* The file says "running" unless the thread is off the CPU. */
	long number = strncmp(call, "running", 7) ? atol(call) : -1;

	free(path);
	free(call);
	return number;
}

bool sleeps_in_ioctl(pid_t tid)
{
	return sleeping_call(tid) == SYS_ioctl;
}

sem_t *event_new(void)
{
	sem_t *event = shared_memory(sizeof(*event));

	SYS(sem_init(event, 1, 0));
	return event;
}

void event_post(sem_t *event)
{
	SYS(sem_post(event));
}

void event_wait(sem_t *event)
{
	SYS(TEMP_FAILURE_RETRY(sem_wait(event)));
}
