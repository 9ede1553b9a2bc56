// SPDX-License-Identifier: GPL-2.0
/* What the guard must let through. */

#include <sched.h>
#include <sys/mount.h>

#include "fixture.h"

#define SHIFT 100000

static const char *const strictness[] = { "strict=0", "strict=1", NULL };

static long all_refused(void)
{
	return status_count(0, "refused") + status_count(1, "refused") + status_count(2, "refused");
}

static int32_t note_registration(struct object *self, struct binder *binder, struct message *call,
				 struct parcel *reply)
{
	struct parcel header = {};

	sm_header(&header, SM_CALLBACK_DESCRIPTOR);
	message_bytes(call, header.bytes.size);
	CHECK_STR(message_string(call), "app");
	event_post(self->data);
	return 0;
}

static void *list_and_look_up(void *argument)
{
	struct binder *binder = binder_for_thread(argument);
	bool on_host = container_ioctl(binder->fd, CONBINDER_GET_CURRENT_CONTAINER, 0) <= 0;

	for (int round = 0; round < 10; round++) {
		char *names = sm_list(binder);

		if (on_host)
			CHECK(strstr(names, SECRET) && strstr(names, "cb2_diary"));
		else
			CHECK(strstr(names, "app ") && strstr(names, SHARED) &&
			      !strstr(names, SECRET));
		CHECK_STR(service_find(binder, SECRET), on_host ? SECRET : "");
		CHECK_STR(service_find(binder, SHARED), SHARED);
		CHECK_EQ(sm_try(binder, SM_GET_SERVICE_DEBUG_INFO, NULL, NULL), 0);
	}
	binder_flush(binder);
	return NULL;
}

static void use_manager(struct binder *binder)
{
	struct object *callback = zeroed(sizeof(*callback));
	pthread_t thread;

	*callback = (struct object){ SM_CALLBACK_DESCRIPTOR, note_registration, event_new() };
	CHECK_EQ(binder_ping(binder, 0), BR_REPLY);
	CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "app", callback), 0);
	sm_add(binder, "app", service_new("app"));
	event_wait(callback->data);
	CHECK_EQ(sm_try(binder, SM_UNREGISTER_FOR_NOTIFICATIONS, "app", callback), 0);

	thread = thread_start(list_and_look_up, binder);
	list_and_look_up(binder);
	thread_join(thread);
}

/* The host on both of its devices and two containers, all at once and with the same opens. */
TEST(nothing_is_refused_across_a_restart, .each = { strictness }, .timeout = 300)
{
	const char *devices[] = { real_device(), device_path(0), device_path(1), device_path(2) };
	sem_t *started[ARRAY_SIZE(devices)], *finished = event_new();
	long refused;

	module_load(variant(0));
	refused = all_refused();
	shares_add(SHARED);
	for (int i = 0; i < ARRAY_SIZE(devices); i++) {
		pid_t pid;

		started[i] = event_new();
		IN_CHILD(pid) {
			struct binder *binder;

			event_wait(started[i]);
			binder = binder_open(devices[i]);
			binder_serve_in_thread(binder);
			for (;; event_wait(started[i])) {
				use_manager(binder);
				event_post(finished);
			}
		}
	}

	for (int life = 0; life < 2; life++) {
		pid_t hub = hub_start(device_path(0));

		CHECK_STR(status_value("isolation"), "enforced");
		service_start(real_device(), SECRET, SECRET);
		service_start(device_path(0), SHARED, SHARED);
		service_start(device_path(2), "diary", "diary");
		for (int i = 0; i < ARRAY_SIZE(devices); i++)
			event_post(started[i]);
		for (int i = 0; i < ARRAY_SIZE(devices); i++)
			event_wait(finished);
		child_kill(hub);
	}
	CHECK_EQ(all_refused(), refused);
}

static void *look_up_alone(void *unused)
{
	if (variant_is("main_thread_gone"))
		WAIT_UNTIL(strstr(read_file(text("/proc/%d/status", getpid())), "zombie"));
	else
		SYS(unshare(CLONE_FILES));
	CHECK_STR(host_finds(SECRET), SECRET);
	_exit(0);
}

static const char *const odd_threads[] = { "main_thread_gone", "own_descriptors", NULL };
static const char *const enforced[] = { "enforced", NULL };

TEST(any_thread_of_the_host, .each = { odd_threads, enforced })
{
	module_load("");
	start_with_recorder();
	RUN_IN_CHILD {
		thread_start(look_up_alone, NULL);
		if (variant_is("main_thread_gone"))
			pthread_exit(NULL);
		pause();
	}
}

/* Gives this process a /tmp of its own, with copies of two nodes that belong to @owner. */
static void make_nodes(uid_t owner)
{
	const char *const nodes[][2] = {
		{ device_path(1), "/tmp/binder" }, { CONTAINER_DEVICE, "/tmp/container" }
	};

	SYS(unshare(CLONE_NEWNS));
	SYS(mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL));
	SYS(mount("tmpfs", "/tmp", "tmpfs", 0, NULL));
	for (int i = 0; i < ARRAY_SIZE(nodes); i++) {
		struct stat node;

		SYS(stat(nodes[i][0], &node));
		SYS(mknod(nodes[i][1], S_IFCHR | 0600, node.st_rdev));
		SYS(chown(nodes[i][1], owner, owner));
	}
}

static void act_as_root_of_container(uid_t outer_uid)
{
	struct binder *binder = binder_open("/tmp/binder");
	int stack = SYS(open("/tmp/container", O_RDWR));
	struct message reply;

	service_start("/tmp/binder", "app", "app");
	CHECK_STR(service_find(binder, "app"), "app");
	CHECK_STR(service_find(binder, SECRET), "");
	CHECK_STR(sm_list(binder), "app " SHARED);
	reply = binder_call(binder, sm_lookup(binder, SHARED), SERVICE_SENDER, NULL);
	message_i32(&reply);
	CHECK_EQ(message_i32(&reply), outer_uid);

	/* Unshifted, it owns the file, and only the check of its capability stops it. */
	CHECK(write_file(SHARES, SECRET "\n") < 0);
	CHECK_EQ(errno, outer_uid ? EACCES : EPERM);
	CHECK_ERRNO(container_ioctl(stack, CONTAINER_CREATE_DEVICE, 50), EPERM);
	CHECK_ERRNO(container_ioctl(stack, CONTAINER_DESTROY_DEVICE, 5), EPERM);
}

static const char *const uid_maps[] = { "shifted", "unshifted", NULL };

TEST(user_namespace, .each = { uid_maps, both_modes })
{
	uid_t outer_uid = variant_is("shifted") ? SHIFT : 0;
	sem_t *unshared = event_new(), *mapped = event_new();
	pid_t pid;

	module_load("");
	start_with_hub();
	make_nodes(outer_uid);
	IN_CHILD(pid) {
		SYS(unshare(CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNS));
		event_post(unshared);
		event_wait(mapped);
		become_user(0);
		RUN_IN_CHILD
			act_as_root_of_container(outer_uid);
	}
	event_wait(unshared);
	SYS(write_file(text("/proc/%d/uid_map", pid), text("0 %d 65536", outer_uid)));
	SYS(write_file(text("/proc/%d/gid_map", pid), text("0 %d 65536", outer_uid)));
	event_post(mapped);
	child_join(pid);
	CHECK_STR(shares_read(), SHARED ":ro\n");
}
