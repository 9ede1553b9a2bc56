// SPDX-License-Identifier: GPL-2.0
/*
 * Where rsb_hub and Android 14's manager stop serving a fleet. The manual states these ceilings,
 * and they show that the scenarios of the other tests can break a manager.
 */

#include <glob.h>

#include "pauses.h"

#define HUB_NAMES 10000
#define HUB_CALLBACKS 256

static const char *const hub[] = { "rsb_hub", NULL };
static const char *const android[] = { "android-14", NULL };

static bool all_threads_sleep(pid_t pid)
{
	bool asleep = true;
	glob_t threads;

	CHECK_EQ(glob(text("/proc/%d/task/*/status", pid), 0, NULL, &threads), 0);
	for (size_t i = 0; i < threads.gl_pathc; i++)
		asleep &= !!strstr(read_file(threads.gl_pathv[i]), "State:\tS");
	globfree(&threads);
	return asleep;
}

/* Whether the manager goes to sleep without answering the tenant's lookup. */
static bool is_left_waiting(struct tenant *tenant, pid_t manager)
{
	tenant_send(tenant, SM_CHECK_SERVICE, "power");
	tenant_begin(tenant, tenant_await_reply);
	WAIT_UNTIL(all_threads_sleep(manager) && all_threads_sleep(tenant->pid));
	return sleeps_in_ioctl(tenant->pid);
}

static const char *const both_managers[] = { "rsb_hub", "android-14", NULL };
static const char *const stops[] = { "hangs", "sigstop", "cgroup", NULL };

TEST(paused_container, .each = { both_managers, stops })
{
	pid_t manager = fleet_manager_start(NULL);
	struct tenant *host = tenant_start(HOST), *paused = tenant_start(1);
	struct tenant *neighbour = tenant_start(2);

	tenant_pause_in_request(paused, manager, "camera");
	CHECK_EQ(is_left_waiting(neighbour, manager), variant_is("rsb_hub"));
	CHECK_EQ(is_left_waiting(host, manager), variant_is("rsb_hub"));
	CHECK_EQ(tenant_resume_request(paused), 0);
	tenant_finish(neighbour);
	tenant_finish(host);
}

TEST(container_40_is_refused, .each = { hub }, .timeout = 900)
{
	struct tenant *last;

	stay_on_one_cpu();
	fleet_manager_start(NULL);
	for (int id = 1; id < 40; id++)
		tenant_start_with(id, NAMES_EACH);
	last = tenant_start(40);
	CHECK_EQ(tenant_add_many(last, NAMES_EACH), NAMES_EACH - 1);
	CHECK_EQ(last->result, EX_ILLEGAL_STATE);
}

TEST(hoarder_takes_all_names, .each = { hub }, .timeout = 900)
{
	stay_on_one_cpu();
	fleet_manager_start(NULL);
	/* One name is the manager's own. */
	tenant_start_with(1, HUB_NAMES - 1);
	CHECK_EQ(tenant_request(tenant_start(2), SM_ADD_SERVICE, "camera"), EX_ILLEGAL_STATE);
	CHECK_EQ(tenant_request(tenant_start(HOST), SM_ADD_SERVICE, "power"), EX_ILLEGAL_STATE);
}

TEST(hoarder_takes_all_callbacks, .each = { hub })
{
	fleet_manager_start(NULL);
	shares_add("power:ro");
	CHECK_EQ(tenant_subscribe_many(tenant_start(1), "power", HUB_CALLBACKS), HUB_CALLBACKS);
	CHECK_EQ(tenant_request(tenant_start(2), SM_REGISTER_FOR_NOTIFICATIONS, "power"),
		 EX_ILLEGAL_STATE);
}

TEST(policy_misses_a_prefixed_name, .each = { hub })
{
	fleet_manager_start("[[rule]]\nname = 'keystore'\nadd = 'none'\nfind = 'none'\n"
			    "[[rule]]\nname = '*'\nadd = { uid = [0] }\nfind = { uid = [0] }\n");
	CHECK_EQ(tenant_request(tenant_start(HOST), SM_ADD_SERVICE, "keystore"), EX_SECURITY);
	CHECK_EQ(tenant_request(tenant_start(1), SM_ADD_SERVICE, "keystore"), 0);
}

/* Adds containers until there are @count, and says whether the tenant can then list. */
static bool can_list_among(struct tenant *tenant, int count)
{
	static int started;

	while (started < count)
		tenant_start_with(++started, NAMES_EACH);
	return tenant_request(tenant, SM_LIST_SERVICES, NULL) == 0;
}

TEST(hosts_list_fails_at_88_containers, .each = { android }, .timeout = 900)
{
	struct tenant *host;

	stay_on_one_cpu();
	fleet_manager_start(NULL);
	host = tenant_start(HOST);
	CHECK(can_list_among(host, 87));
	CHECK(!can_list_among(host, 88));
}

/* The guard has to copy the whole list to filter it. With these names that is 351 containers. */
TEST(containers_list_fails_past_4_mib, .each = { android }, .timeout = 3000)
{
	struct tenant *container;

	stay_on_one_cpu();
	fleet_manager_start(NULL);
	container = tenant_start(1);
	CHECK(can_list_among(container, 344));
	CHECK(!can_list_among(container, 351));
}

TEST(hoarder_breaks_the_hosts_list, .each = { android }, .timeout = 900)
{
	stay_on_one_cpu();
	fleet_manager_start(NULL);
	tenant_start_with(1, 25000);
	CHECK_EQ(tenant_request(tenant_start(HOST), SM_LIST_SERVICES, NULL), BR_FAILED_REPLY);
}
