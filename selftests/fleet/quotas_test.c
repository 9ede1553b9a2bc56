// SPDX-License-Identifier: GPL-2.0
/* What a container holds in the manager: it has a limit, and it goes when the container dies. */

#include "pauses.h"

#define USAGE_TRANSACTION B_PACK_CHARS('_', 'C', 'B', 'U')
#define DEFAULT_QUOTA 4096
#define SMALL_QUOTA 20
#define REFUSALS 50

struct __attribute__((packed)) usage {
	uint32_t container, names, name_quota, callbacks, callback_quota;
	uint64_t refusals;
};

static struct tenant *host;
static int quota;

/* With the variant "default", the manager has no configuration file. */
static pid_t start(void)
{
	const char *config = text("[containers]\nnames = %d\ncallbacks = %d\n", SMALL_QUOTA,
				  SMALL_QUOTA);
	pid_t manager;

	stay_on_one_cpu();
	quota = variant_is("default") ? DEFAULT_QUOTA : SMALL_QUOTA;
	manager = fleet_manager_start(variant_is("default") ? NULL : config);
	shares_add("power:ro");
	host = tenant_start(HOST);
	return manager;
}

static struct usage usage_of(int id)
{
	struct binder *binder = binder_open(real_device());
	struct message reply = binder_call(binder, 0, USAGE_TRANSACTION, NULL);
	struct usage found = {};

	for (int left = message_i32(&reply); left > 0; left--) {
		const struct usage *usage = message_bytes(&reply, sizeof(*usage));

		if (usage->container == id)
			found = *usage;
	}
	binder_close(binder);
	return found;
}

static int log_lines_with(const char *needle)
{
	char *rest = fleet_manager_log(), *line;
	int count = 0;

	while ((line = strsep(&rest, "\n")))
		count += !!strstr(line, needle);
	return count;
}

static void check_dump_has(const char *line)
{
	struct binder *binder = binder_open(real_device());
	int dump = SYS(memfd_create("dump", MFD_CLOEXEC));
	struct parcel request = {};

	parcel_fd(&request, dump);
	parcel_i32(&request, 0);
	binder_call(binder, sm_lookup(binder, "manager"), DUMP_TRANSACTION, &request);
	WAIT_UNTIL(strstr(read_file(text("/proc/self/fd/%d", dump)), line));
}

/* Container 1 is at its quota of @what, and goes on asking. */
static void check_refusals(struct tenant *hoarder, enum sm_call call, const char *name,
			   const char *what)
{
	const char *reason = text("container 1 has reached its quota of %d %s", quota, what);
	long long began = now_ns();

	for (int i = 0; i < REFUSALS; i++) {
		CHECK_EQ(tenant_request(hoarder, call, name), EX_ILLEGAL_STATE);
		CHECK_STR(hoarder->exception, reason);
	}
	WAIT_UNTIL(log_lines_with(reason));
	/* One line a minute. */
	CHECK_OP(log_lines_with(reason), <=, 1 + (now_ns() - began) / (60 * NSEC_PER_SEC));
}

static const char *const quotas[] = { "small", "default", NULL };

TEST(hoarder_of_names, .each = { quotas, both_modes }, .timeout = 600)
{
	struct tenant *hoarder, *neighbour;

	start();
	hoarder = tenant_start_with(1, quota);
	check_refusals(hoarder, SM_ADD_SERVICE, "one.more", "names");
	check_dump_has(text("container 1: names=%d/%d callbacks=0/%d refused=%d ", quota, quota,
			    quota, REFUSALS));

	/* It keeps what it has, and may still replace that and subscribe. */
	CHECK_EQ(tenant_request(hoarder, SM_ADD_SERVICE, fleet_name(0)), 0);
	CHECK_EQ(tenant_subscribe_many(hoarder, "camera", 1), 1);
	tenant_check_list(hoarder, NULL);

	neighbour = tenant_start_with(2, quota);
	CHECK_EQ(tenant_find(neighbour, fleet_name(0)), 2);
	CHECK_EQ(usage_of(2).refusals, 0);
	/* The host has no quota. */
	CHECK_EQ(tenant_add_many(host, quota + 1), quota + 1);
	CHECK_EQ(tenant_request(host, SM_LIST_SERVICES, NULL), 0);
}

TEST(hoarder_of_callbacks, .each = { quotas }, .timeout = 600)
{
	struct tenant *hoarder, *neighbour;

	start();
	hoarder = tenant_start(1);
	CHECK_EQ(tenant_subscribe_many(hoarder, "power", quota), quota);
	check_refusals(hoarder, SM_REGISTER_FOR_NOTIFICATIONS, "power", "callbacks");
	check_dump_has(text("container 1: names=0/%d callbacks=%d/%d refused=%d ", quota, quota,
			    quota, REFUSALS));
	CHECK_EQ(tenant_request(hoarder, SM_ADD_SERVICE, "camera"), 0);

	neighbour = tenant_start(2);
	CHECK_EQ(tenant_subscribe_many(neighbour, "power", SMALL_QUOTA), SMALL_QUOTA);
	CHECK_EQ(tenant_subscribe_many(host, "power", 1), 1);
	CHECK_EQ(tenant_request(host, SM_ADD_SERVICE, "power"), 0);
	WAIT_UNTIL(neighbour->notices == SMALL_QUOTA && host->notices == 1);
	CHECK_EQ(usage_of(2).refusals, 0);
}

TEST(one_container_has_a_quota_of_its_own)
{
	fleet_manager_start("[containers]\nnames = 3\ncallbacks = 2\n"
			    "[container.2]\nnames = 5\n");
	CHECK_EQ(tenant_add_many(tenant_start(1), 10), 3);
	CHECK_EQ(tenant_add_many(tenant_start(2), 10), 5);
	CHECK_EQ(tenant_subscribe_many(tenant_start(2), "camera", 10), 2);
}

static struct tenant *start_full(int id)
{
	struct tenant *tenant = tenant_start_with(id, quota);

	CHECK_EQ(tenant_subscribe_many(tenant, "power", quota), quota);
	return tenant;
}

static void await_empty(int id)
{
	WAIT_UNTIL(usage_of(id).names == 0 && usage_of(id).callbacks == 0);
}

TEST(killed_container, .each = { quotas }, .timeout = 600)
{
	struct tenant *killed, *neighbour;

	start();
	killed = start_full(1);
	neighbour = tenant_start_with(2, SMALL_QUOTA);
	CHECK_EQ(tenant_subscribe_many(neighbour, "power", 1), 1);
	CHECK_EQ(tenant_find(host, text("cb1_%s", fleet_name(0))), 1);

	child_kill(killed->pid);
	await_empty(1);
	CHECK_EQ(tenant_find(host, text("cb1_%s", fleet_name(0))), -1);
	tenant_check_list(tenant_start(1), NULL);
	start_full(1);

	tenant_check_list(neighbour, NULL);
	CHECK_EQ(tenant_find(neighbour, fleet_name(0)), 2);
	CHECK_EQ(tenant_request(host, SM_ADD_SERVICE, "power"), 0);
	WAIT_UNTIL(neighbour->notices == 1);
}

static const char *const requests[] = { "registers", "subscribes", NULL };

/* The manager reads the request when its sender and its object are dead already. */
TEST(killed_in_request, .each = { requests, both_modes })
{
	pid_t manager = start();
	struct tenant *killed = tenant_start(1);

	child_stop(manager);
	tenant_send(killed, variant_is("registers") ? SM_ADD_SERVICE : SM_REGISTER_FOR_NOTIFICATIONS,
		    "camera");
	child_kill(killed->pid);
	SYS(kill(manager, SIGCONT));
	await_empty(1);
	tenant_check_list(tenant_start_with(1, quota), NULL);
}

TEST(forbidden_name, .each = { both_modes })
{
	struct tenant *tenant;

	fleet_manager_start("[containers]\nforbidden = ['keystore']\n");
	host = tenant_start(HOST);
	tenant = tenant_start(1);
	CHECK_EQ(tenant_request(tenant, SM_ADD_SERVICE, "keystore"), EX_SECURITY);
	CHECK(strstr(tenant->exception, "keystore"));
	CHECK_EQ(tenant_find(host, "cb1_keystore"), -1);
	CHECK_EQ(usage_of(1).refusals, 1);
	CHECK_EQ(tenant_request(tenant, SM_ADD_SERVICE, "keystore2"), 0);
	CHECK_EQ(tenant_request(host, SM_ADD_SERVICE, "keystore"), 0);
}

/* A name that is shared for writing arrives without a prefix. */
TEST(forbidden_shared_name)
{
	fleet_manager_start("[containers]\nforbidden = ['keystore']\n");
	shares_add("keystore");
	CHECK_EQ(tenant_request(tenant_start(1), SM_ADD_SERVICE, "keystore"), EX_SECURITY);
	CHECK_EQ(tenant_find(tenant_start(HOST), "keystore"), -1);
}
