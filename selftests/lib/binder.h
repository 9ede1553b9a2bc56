/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A binder client and server on the raw ioctls. Like libbinder, it queues
 * commands for the next ioctl, reads 256 bytes at a time and retries on EINTR.
 */

#ifndef SELFTEST_BINDER_H
#define SELFTEST_BINDER_H

#include "parcel.h"

#define BINDER_MAP_SIZE (1024 * 1024 - 2 * 4096)

#define PING_TRANSACTION 0x5f504e47
#define INTERFACE_TRANSACTION 0x5f4e5446
#define DUMP_TRANSACTION 0x5f444d50
#define SHELL_TRANSACTION 0x5f434d44

#define STATUS_UNKNOWN_TRANSACTION (-74)
#define STATUS_BAD_TYPE ((int32_t)0x80000001)

/* One thread's use of an open. Give other threads a binder_for_thread(). */
struct binder {
	int fd;
	void *map;
	/* Commands for the next ioctl. */
	struct stream out;
	uint8_t in[256];
	size_t in_size;
	size_t in_position;
	/* Gets the calls to node 0, after binder_become_manager(). */
	struct object *context_object;
	/* Death notices so far, and the last one's cookie. */
	int deaths;
	uint64_t last_death;
};

/* A local object. The library answers its pings and interface queries. */
struct object {
	const char *descriptor;
	/* Returns 0 to send @reply, or a status to send in its place. May be NULL. */
	int32_t (*handle)(struct object *self, struct binder *binder, struct message *call,
			  struct parcel *reply);
	void *data;
	/* Has ->handle answer pings and interface queries too. */
	bool handles_all;
};

/* Opens and maps. */
struct binder *binder_open(const char *path);
/* Maps a descriptor that is open already. */
struct binder *binder_map(int fd);
struct binder *binder_for_thread(const struct binder *binder);
void binder_close(struct binder *binder);
/* Waits until the previous manager has gone. */
void binder_become_manager(struct binder *binder, struct object *object);
/* The same with BINDER_SET_CONTEXT_MGR_EXT, and FLAT_BINDER_FLAG_* for the manager's node. */
void binder_become_manager_with(struct binder *binder, struct object *object, uint32_t flags);

/* One BINDER_WRITE_READ that only writes. Returns as ioctl() does; @consumed may be NULL. */
int binder_write(struct binder *binder, const void *data, size_t size, size_t *consumed);
/* Sends the queued commands. */
void binder_flush(struct binder *binder);
/*
 * Sends the queued commands and returns the next thing that arrives, apart from
 * BR_NOOP, BR_SPAWN_LOOPER and the reference counting, which it answers. That
 * must not be about pointer 0, which libbinder would follow.
 */
struct message binder_receive(struct binder *binder);
/* Runs the target object's handler, frees the buffer and sends any reply. */
void binder_dispatch(struct binder *binder, struct message *call);
/* Serves nested calls until BR_REPLY or an error; for @one_way, until the call is sent. */
struct message binder_await(struct binder *binder, bool one_way);

/* Sends and awaits. The result's command is BR_REPLY, BR_TRANSACTION_COMPLETE or an error. */
struct message binder_send(struct binder *binder, const struct binder_transaction_data *tr);
struct message binder_transact(struct binder *binder, uint32_t handle, uint32_t code,
			       const struct parcel *request, uint32_t flags);
/* A two-way call that must get a BR_REPLY without a status. */
struct message binder_call(struct binder *binder, uint32_t handle, uint32_t code,
			   const struct parcel *request);
/* Returns BR_REPLY or the error. */
uint32_t binder_ping(struct binder *binder, uint32_t handle);

/* These four only queue their command. binder_free() ignores a message with no buffer. */
void binder_free(struct binder *binder, const struct message *message);
void binder_acquire(struct binder *binder, uint32_t handle);
void binder_release(struct binder *binder, uint32_t handle);
void binder_watch_death(struct binder *binder, uint32_t handle, uint64_t cookie);

/* Reads a handle from the message and acquires it. The null binder gives 0. */
uint32_t binder_take_handle(struct binder *binder, struct message *message);

/* Makes this thread a pool thread, which calls and death notices reach. */
void binder_enter_looper(struct binder *binder);
/* Serves until one call or death notice has been handled. */
void binder_serve_one(struct binder *binder);
void binder_serve(struct binder *binder) __attribute__((noreturn));
/* Serves as Android's manager does from 11 on: it sleeps in epoll, and reads once per event. */
void binder_serve_polling(struct binder *binder) __attribute__((noreturn));
/* Serves in a new thread, and returns its tid. */
pid_t binder_serve_in_thread(const struct binder *binder);

#endif
