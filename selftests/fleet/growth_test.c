// SPDX-License-Identifier: GPL-2.0
/* An honest fleet registers everything, and everybody can still list. */

#include "fleet.h"

#define MOST_CONTAINERS 400
/* Past this size the host's list holds only its own names, if the manager can tell who asks. */
#define WHOLE_LIST_BYTES (256 * KIB)
/* No name of the fleet takes less room in a list. */
#define NAME_BYTES 44

static struct tenant *tenants[MOST_CONTAINERS + 1];

static void check_hosts_list(int containers)
{
	char **wanted = zeroed((containers * NAMES_EACH + 2) * sizeof(*wanted));
	int count = 0;

	wanted[count++] = strdup("manager");
	wanted[count++] = strdup("power");
	if (variant_is("cooperative") || containers * NAMES_EACH * NAME_BYTES <= WHOLE_LIST_BYTES)
		for (int id = 1; id <= containers; id++)
			for (int number = 0; number < NAMES_EACH; number++)
				wanted[count++] = text("cb%d_%s", id, fleet_name(number));
	CHECK_STR(sm_list(binder_open(real_device())), join_sorted(wanted, count));
}

static void check_conbinderctl_services(int containers)
{
	static bool shown[MOST_CONTAINERS + 1][NAMES_EACH];
	FILE *table = popen("conbinderctl services --timeout 600", "re");
	int count = 0, id, number, pid;
	char line[512];

	CHECK(table);
	while (fgets(line, sizeof(line), table)) {
		if (sscanf(line, "%d fleet.name%d %d", &id, &number, &pid) != 3)
			continue;
		CHECK(id >= 1 && id <= containers && number >= 0 && number < NAMES_EACH);
		CHECK(!shown[id][number]);
		CHECK_EQ(pid, tenants[id]->pid);
		shown[id][number] = true;
		count++;
	}
	CHECK_EQ(pclose(table), 0);
	CHECK_EQ(count, containers * NAMES_EACH);
}

static const char *const sizes[] = { "3", "24", "400", NULL };

TEST(containers, .each = { sizes, both_modes }, .timeout = 3000)
{
	int containers = atoi(variant(0));

	stay_on_one_cpu();
	fleet_manager_start(NULL);
	shares_add("power:ro");
	CHECK_EQ(tenant_request(tenant_start(HOST), SM_ADD_SERVICE, "power"), 0);
	for (int id = 1; id <= containers; id++)
		tenants[id] = tenant_start_with(id, NAMES_EACH);

	for (int id = 1; id <= containers; id++) {
		tenant_check_list(tenants[id], "power");
		CHECK_EQ(tenant_find(tenants[id], fleet_name(id % NAMES_EACH)), id);
		CHECK_EQ(tenant_find(tenants[id], "power"), HOST);
	}
	check_hosts_list(containers);
	check_conbinderctl_services(containers);
}
