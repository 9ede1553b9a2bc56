/* SPDX-License-Identifier: GPL-2.0 */
/* Children, containers and threads. */

#ifndef SELFTEST_PROCESS_H
#define SELFTEST_PROCESS_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <sys/types.h>
#include <unistd.h>

/* IN_CHILD(pid) { } runs the block in a child, which then exits. The parent goes on. */
#define IN_CHILD(pid) for ((pid) = SYS(fork()); (pid) == 0; _exit(0))

/*
 * The same as pid 1 of new pid and mount namespaces, with a /proc of its own
 * and container @id's device mounted over real_device().
 */
#define IN_CONTAINER(pid, id) for ((pid) = container_fork(id); (pid) == 0; _exit(0))

/* Runs the block in a child and waits until that has succeeded. */
#define RUN_IN_CHILD for (pid_t child_ = SYS(fork()); child_joined(child_); _exit(0))
#define RUN_IN_CONTAINER(id) for (pid_t child_ = container_fork(id); child_joined(child_); _exit(0))

pid_t container_fork(int id);
/* Waits for the child, which must exit with 0. */
void child_join(pid_t pid);
/* True in the child itself. In the parent, false after child_join(). */
bool child_joined(pid_t pid);
/* Kills and reaps. */
void child_kill(pid_t pid);

/* Starts a program from PATH; with @quiet, without its output. @argv ends with NULL. */
pid_t program_start(const char *const *argv, bool quiet);
/* Runs a shell command and returns its exit status. */
int shell(const char *format, ...) __attribute__((format(printf, 1, 2)));

/*
 * Keeps this process and its later children on one CPU. In an emulator on a busy
 * host, waking another CPU takes far longer than the call that needs it.
 */
void stay_on_one_cpu(void);

/* Becomes that user and group, without capabilities. */
void become_user(uid_t uid);

pthread_t thread_start(void *(*run)(void *), void *argument);
void *thread_join(pthread_t thread);
/* Whether the thread or process @tid is asleep in ioctl(). */
bool sleeps_in_ioctl(pid_t tid);
/* The system call in which it is asleep, or -1. */
long sleeping_call(pid_t tid);

/* A semaphore shared with children forked later. */
sem_t *event_new(void);
void event_post(sem_t *event);
void event_wait(sem_t *event);

/*
 * A page, after an ordinary one, that holds up whoever first touches it until
 * @sprung has run on another thread. It then starts with BC_EXIT_LOOPER.
 */
struct trap *trap_set(void (*sprung)(void *argument), void *argument);
char *trap_page(const struct trap *trap);
/* Waits until the trap has sprung, and removes it. */
void trap_clear(struct trap *trap);

#endif
