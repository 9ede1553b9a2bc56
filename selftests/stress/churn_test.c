// SPDX-License-Identifier: GPL-2.0
/*
 * Containers work and are killed while the shares change and devices come
 * and go. Half of them have their own managers, and most speak another release
 * than the host. Every answer is checked. CHURN_SECONDS sets the length of the
 * case 16.enforced; the others take a fifth of that.
 */

#include <sys/resource.h>

#include "fixture.h"

#define CONTAINERS 32
#define THREADS 3
/* Ids from here on have devices that are destroyed while others try to open them. */
#define FIRST_SPARE 40
#define SPARES 4
#define STEPS_PER_KILL 40
/* A host service that is shared on and off. */
#define FICKLE "fickle"

static struct {
	_Atomic long steps, share_changes, device_changes;
} *totals;

/* Set in each container. */
static struct {
	struct binder *binder;
	char *tag;
	pid_t server;
	int stack, id;
	bool has_manager;
} own;

static bool lists_app(struct binder *binder)
{
	char *names = sm_list(binder);
	bool found = strstr(names, "app");

	context("container %d lists \"%.200s\"", own.id, names);
	CHECK(!strstr(names, SECRET) && !strstr(names, "cb"));
	free(names);
	return found;
}

static void check_list(struct binder *binder)
{
	/*
	 * An own manager's list is sorted only while something is shared. If that
	 * changes between two indexes, a name can be passed over.
	 */
	if (own.has_manager && dialect_is_legacy())
		WAIT_UNTIL(lists_app(binder));
	else
		CHECK(lists_app(binder));
}

static void check_fickle(struct binder *binder)
{
	struct message reply = sm_transact(binder, SM_CHECK_SERVICE, FICKLE, NULL);
	uint32_t handle;

	/* The guard refuses a name that stopped being shared on its way from the translator. */
	if (variant_is("enforced") && message_status(&reply)) {
		binder_free(binder, &reply);
		return;
	}
	handle = sm_lookup_result(binder, SM_CHECK_SERVICE, &reply);
	if (handle) {
		CHECK_STR(service_tag(binder, handle), FICKLE);
		binder_release(binder, handle);
	}
}

static void step(struct binder *binder, struct object *object)
{
	struct binder_freeze_info thaw = { own.server };

	switch (random_below(8)) {
	case 0:
		sm_add(binder, RANDOM_OF(const char *, "one", "two"), object);
		break;
	case 1:
		CHECK_STR(service_find(binder, "app"), own.tag);
		break;
	case 2:
		CHECK_STR(service_find(binder, SECRET), "");
		break;
	case 3:
		check_fickle(binder);
		break;
	case 4:
		check_list(binder);
		break;
	case 5:
		/* Under isolation only the host and the front may switch. */
		if (container_ioctl(own.stack, CONTAINER_SET_FRONT_ID, own.id) < 0)
			CHECK(errno == EPERM && variant_is("enforced"));
		SYS(container_ioctl(own.stack, CONTAINER_GET_STACK_POS, own.id));
		break;
	case 6:
		SYS(ioctl(binder->fd, BINDER_FREEZE, &thaw));
		break;
	default:
		if (dialect_is_legacy())
			break;
		CHECK_EQ(sm_try(binder, SM_REGISTER_FOR_NOTIFICATIONS, "app", object), 0);
		CHECK_EQ(sm_try(binder, SM_UNREGISTER_FOR_NOTIFICATIONS, "app", object), 0);
	}
	/* An idle thread must not sit on commands that others wait for. */
	binder_flush(binder);
}

static void *work(void *seed)
{
	struct binder *binder = binder_for_thread(own.binder);
	struct object object = { SM_CALLBACK_DESCRIPTOR };

	random_seed((uintptr_t)seed);
	for (;; totals->steps++)
		step(binder, &object);
	return NULL;
}

static pid_t container_start(int id)
{
	const char *release = dialect_is_legacy() ? RANDOM_OF(const char *, "8", "9", "10") :
		RANDOM_OF(const char *, "9", "10", "11", "12", "14", "15qpr1", "16", "16");
	bool own_manager = random_below(2);
	uintptr_t seed = random_bits();
	pid_t pid;

	attribute_set(id, "manager", own_manager ? "own" : "host");
	attribute_set(id, "dialect", release);
	IN_CONTAINER(pid, id) {
		/* So that a hundred threads do not starve the one that kills them. */
		SYS(setpriority(PRIO_PROCESS, 0, 10));
		dialect_use(release);
		if (own_manager)
			(id % 2 ? recorder_start : recorder_start_polling)(real_device());
		own.id = id;
		own.has_manager = own_manager;
		own.tag = text("app of %d", id);
		own.stack = SYS(open(CONTAINER_DEVICE, O_RDWR));
		own.server = service_start(real_device(), "app", own.tag);
		own.binder = binder_open(real_device());
		binder_serve_in_thread(own.binder);
		for (int i = 0; i < THREADS; i++)
			thread_start(work, (void *)(seed + i));
		for (;;)
			SYS(container_ioctl(own.stack, CONTAINER_WAIT_FOR_NEW_POS, id));
	}
	return pid;
}

static void change_shares(void)
{
	char *entry = text(FICKLE "@%d", 1 + random_below(CONTAINERS));
	char *filler = text("filler%d:ro", random_below(1000));

	shares_add(RANDOM_OF(const char *, FICKLE ":ro", "!" FICKLE, "!*", entry, filler));
	free(shares_read());
	free(read_file(STATUS));
	free(entry);
	free(filler);
	totals->share_changes++;
}

static void toggle_spare(void)
{
	int id = FIRST_SPARE + random_below(SPARES);

	if (container_request(CONTAINER_CREATE_DEVICE, id) < 0) {
		CHECK_EQ(errno, EEXIST);
		if (container_request(CONTAINER_DESTROY_DEVICE, id) < 0) {
			CHECK_EQ(errno, EBUSY);
			return;
		}
	}
	totals->device_changes++;
}

static void open_spare(void)
{
	int id = FIRST_SPARE + random_below(SPARES), fd = open(device_path(id), O_RDWR);

	if (fd < 0) {
		CHECK(errno == ENOENT || errno == ENODEV);
		return;
	}
	CHECK_EQ(container_ioctl(fd, CONBINDER_GET_CURRENT_CONTAINER, 0), id);
	close(fd);
}

/* Repeats @action in a child, at the containers' own priority. */
static pid_t keep_doing(void (*action)(void))
{
	uint64_t seed = random_bits();
	pid_t pid;

	IN_CHILD(pid) {
		SYS(setpriority(PRIO_PROCESS, 0, 10));
		random_seed(seed);
		for (;; usleep(random_below(100000)))
			action();
	}
	return pid;
}

static void replace_device(int id)
{
	WAIT_UNTIL(container_request(CONTAINER_DESTROY_DEVICE, id) >= 0);
	SYS(container_request(CONTAINER_CREATE_DEVICE, id));
	totals->device_changes += 2;
}

TEST(churn, .each = { old_and_new, both_modes }, .timeout = 24 * 3600)
{
	long seconds = setting("CHURN_SECONDS", 300), kills = 0;
	pid_t containers[CONTAINERS], others[3];
	long long end;

	if (!variant_is("16") || !variant_is("enforced"))
		seconds = howmany(seconds, 5);
	module_load(text("dialect=%s", variant(0)));
	random_seed(setting("SEED", 1));
	totals = shared_memory(sizeof(*totals));
	if (dialect_is_legacy())
		recorder_start(manager_device());
	else
		hub_start(manager_device());
	service_start(real_device(), SECRET, SECRET);
	service_start(real_device(), FICKLE, FICKLE);

	for (int id = 1; id <= CONTAINERS; id++)
		if (!exists(device_path(id)))
			SYS(container_request(CONTAINER_CREATE_DEVICE, id));
	for (int i = 0; i < CONTAINERS; i++)
		containers[i] = container_start(i + 1);
	others[0] = keep_doing(change_shares);
	others[1] = keep_doing(toggle_spare);
	others[2] = keep_doing(open_spare);

	for (end = now_ns() + seconds * NSEC_PER_SEC; now_ns() < end; kills++) {
		long due = totals->steps + STEPS_PER_KILL;
		int victim = random_below(CONTAINERS);

		WAIT_UNTIL(totals->steps >= due);
		child_kill(containers[victim]);
		if (!random_below(3))
			replace_device(victim + 1);
		containers[victim] = container_start(victim + 1);
	}

	for (int i = 0; i < ARRAY_SIZE(others); i++)
		child_kill(others[i]);
	for (int i = 0; i < CONTAINERS; i++)
		child_kill(containers[i]);
	await_no_containers();
	CHECK_STR(service_find(binder_open(real_device()), SECRET), SECRET);
	note("%ld s: %ld steps, %ld kills, %ld share changes, %ld device changes", seconds,
	     totals->steps, kills, totals->share_changes, totals->device_changes);
}
