// SPDX-License-Identifier: GPL-2.0
/* A device's "manager" and "dialect" in sysfs, and the places that report them. */

#include <sched.h>

#include "fixture.h"

static char *attribute(int id, const char *name)
{
	return read_file(attribute_path(id, name));
}

static int write_attribute(int id, const char *name, const char *value)
{
	return write_file(attribute_path(id, name), value);
}

static void check_attributes(int id, const char *manager, const char *release)
{
	CHECK_STR(attribute(id, "manager"), text("%s\n", manager));
	CHECK_STR(attribute(id, "dialect"), text("%s\n", release));
	CHECK_STR(status_word(id, "manager"), manager);
	CHECK_STR(status_word(id, "dialect"), release);
}

static char *dialect_from(int fd, unsigned long command)
{
	struct container_dialect reported;

	memset(&reported, 'x', sizeof(reported));
	SYS(ioctl(fd, command, &reported));
	for (size_t i = strnlen(reported.name, sizeof(reported.name) - 1);
	     i < sizeof(reported.name); i++)
		CHECK_EQ(reported.name[i], 0);
	return text("%s", reported.name);
}

TEST(defaults_and_values)
{
	module_load("");
	CHECK(!exists(attribute_path(0, "manager")) && !exists(attribute_path(0, "dialect")));
	check_attributes(1, "host", "16");
	SYS(write_attribute(1, "manager", "own"));
	SYS(write_attribute(1, "dialect", "14\n"));
	check_attributes(1, "own", "14");
	check_attributes(2, "host", "16");
	SYS(write_attribute(1, "manager", "host\n"));
	check_attributes(1, "host", "14");
	CHECK_STR(status_value("dialect"), "16");
}

TEST(anyone_reads_and_only_root_writes)
{
	const char *manager, *release;
	struct stat file;

	module_load("");
	manager = attribute_path(1, "manager");
	release = attribute_path(1, "dialect");
	SYS(stat(manager, &file));
	CHECK_EQ(file.st_mode, S_IFREG | 0644);
	RUN_IN_CHILD {
		become_user(1234);
		CHECK_STR(read_file(manager), "host\n");
		CHECK_STR(read_file(release), "16\n");
		CHECK_ERRNO(write_file(manager, "own"), EACCES);
		CHECK_ERRNO(write_file(release, "14"), EACCES);
	}
	/* Still the owner of the files, and capable only in its own namespace. */
	RUN_IN_CHILD {
		SYS(unshare(CLONE_NEWUSER));
		CHECK(write_file(manager, "own") < 0 && (errno == EPERM || errno == EACCES));
		CHECK(write_file(release, "14") < 0 && (errno == EPERM || errno == EACCES));
	}
	check_attributes(1, "host", "16");
}

TEST(open_device_is_busy)
{
	int fd;

	module_load("");
	fd = SYS(open(device_path(1), O_RDWR));
	CHECK_ERRNO(write_attribute(1, "manager", "own"), EBUSY);
	CHECK_ERRNO(write_attribute(1, "dialect", "14"), EBUSY);
	check_attributes(1, "host", "16");
	SYS(write_attribute(2, "manager", "own"));
	close(fd);
	/* A place in the stack is no open. */
	SYS(container_request(CONTAINER_REGISTER, 1));
	SYS(write_attribute(1, "manager", "own"));
}

TEST(bad_values)
{
	const char *values[] = {
		"\n", "Own", "ow", "owner", "own host", "own\nhost", "3", "18", "-1", "014", "14x",
		"15qpr3", "caf\xc3\xa9", "\xff", repeated('n', 4000),
	};

	module_load("");
	attribute_set(1, "dialect", "12");
	for (int i = 0; i < ARRAY_SIZE(values); i++) {
		context("\"%.20s\"", values[i]);
		CHECK_ERRNO(write_attribute(1, "manager", values[i]), EINVAL);
		CHECK_ERRNO(write_attribute(1, "dialect", values[i]), EINVAL);
	}
	context("each other's values, and a NUL");
	CHECK_ERRNO(write_attribute(1, "manager", "14"), EINVAL);
	CHECK_ERRNO(write_attribute(1, "dialect", "own"), EINVAL);
	CHECK_ERRNO(write(SYS(open(attribute_path(1, "manager"), O_WRONLY)), "own\0x", 5), EINVAL);
	check_attributes(1, "host", "12");
}

/* The log is rate-limited, so this may have to try for a while. */
static char *logged_refusal(const char *name, const char *value, const char *quoted)
{
	int log = klog_open();
	char *line;

	WAIT_UNTIL(({
		CHECK_ERRNO(write_attribute(2, name, value), EINVAL);
		line = klog_find_own(log, quoted);
	}));
	return line;
}

TEST(log_names_the_bad_value_and_escapes_it)
{
	char *line;

	module_reload("");
	CHECK(strstr(logged_refusal("manager", "guest\n", "guest"), "manager"));
	CHECK(strstr(logged_refusal("dialect", "15qpr3\n", "15qpr3"), "dialect"));
	/* /dev/kmsg shows a raw control character as \x1b, and a backslash as \x5c. */
	line = logged_refusal("manager", "\033[2J\nforged", "forged");
	CHECK(!strstr(line, "\\x1b") && !strstr(line, "\\x0a"));
}

/* The first and the last of the hosts that serve only old containers, and of the others. */
static const char *const hosts[] = { "4", "10", "11", "17", NULL };

TEST(pairs, .each = { hosts })
{
	bool old_host;

	module_load(text("dialect=%s", variant(0)));
	old_host = dialect_is_legacy();
	check_attributes(1, "host", variant(0));
	for (const char *const *release = all_dialects; *release; release++) {
		char *before = attribute(1, "dialect");

		context("container of %s", *release);
		dialect_use(*release);
		if (old_host && !dialect_is_legacy()) {
			CHECK_ERRNO(write_attribute(1, "dialect", *release), EINVAL);
			CHECK_STR(attribute(1, "dialect"), before);
		} else {
			SYS(write_attribute(1, "dialect", *release));
			check_attributes(1, "host", *release);
		}
	}
	if (old_host)
		logged_refusal("dialect", "15qpr1", "15qpr1");
}

TEST(directory_follows_the_name_parameter)
{
	module_load("name=box devices=2");
	SYS(write_file("/sys/class/misc/box2/manager", "own"));
	CHECK_STR(status_word(2, "manager"), "own");
	CHECK(!exists("/sys/class/misc/binder2"));
}

TEST(new_device_has_the_defaults)
{
	int stale;

	module_load("");
	SYS(container_request(CONTAINER_CREATE_DEVICE, 70));
	SYS(write_attribute(70, "manager", "own"));
	SYS(write_attribute(70, "dialect", "11"));
	stale = SYS(open(attribute_path(70, "manager"), O_RDWR));
	SYS(container_request(CONTAINER_DESTROY_DEVICE, 70));
	CHECK(!exists(attribute_path(70, "manager")));

	SYS(container_request(CONTAINER_CREATE_DEVICE, 70));
	CHECK_ERRNO(write(stale, "own", 3), ENODEV);
	check_attributes(70, "host", "16");
}

TEST(status_follows_the_manager)
{
	pid_t manager;

	start_with_recorder("");
	SYS(container_request(CONTAINER_CREATE_DEVICE, 70));
	attribute_set(70, "manager", "own");
	attribute_set(70, "dialect", "14");
	CHECK_STR(status_value("container 70"),
		  text("opens=0 renamed=0 shared=0 refused=0 manager=own dialect=14 "
		       "own_manager=absent own_manager_pid=0 since_start=%s last_refusal=none",
		       status_value("manager_starts")));

	dialect_use("14");
	manager = recorder_start(device_path(70))->pid;
	shares_add("power");
	RUN_IN_CHILD {
		struct binder *binder = device_open(70);

		sm_add(binder, "app", service_new("app"));
		CHECK_EQ(sm_lookup(binder, "power"), 0);
		CHECK_STR(status_value("container 70"),
			  text("opens=2 renamed=0 shared=1 refused=0 manager=own dialect=14 "
			       "own_manager=running own_manager_pid=%d since_start=%s "
			       "last_refusal=none", manager, status_value("manager_starts")));
	}
	RUN_IN_CONTAINER(1) {
		CHECK_STR(status_word(70, "own_manager"), "running");
		CHECK_EQ(status_count(70, "own_manager_pid"), 0);
	}

	child_kill(manager);
	WAIT_UNTIL(!strcmp(status_word(70, "own_manager"), "absent"));
	CHECK_EQ(status_count(70, "own_manager_pid"), 0);
	RUN_IN_CONTAINER(70) {
		CHECK_EQ(recorder_start(real_device())->pid, 2);
		CHECK_EQ(status_count(70, "own_manager_pid"), 2);
	}
	attribute_set(70, "manager", "host");
	CHECK_STR(status_word(70, "own_manager"), "none");
}

TEST(dialect_of_a_binder_device)
{
	struct container_dialect reported;

	module_load("");
	attribute_set(1, "dialect", "15qpr1");
	CHECK_STR(dialect_from(device_open(1)->fd, CONBINDER_GET_DIALECT), "15qpr1");
	CHECK_STR(dialect_from(device_open(2)->fd, CONBINDER_GET_DIALECT), "16");
	CHECK_STR(dialect_from(device_open(0)->fd, CONBINDER_GET_DIALECT), "16");
	CHECK_ERRNO(ioctl(device_open(1)->fd, CONBINDER_GET_DIALECT, BAD_POINTER), EFAULT);
	CHECK_ERRNO(ioctl(binder_open(real_device())->fd, CONBINDER_GET_DIALECT, &reported),
		    EINVAL);
}

TEST(dialect_of_the_device_opened_last)
{
	int stack;

	module_load("");
	attribute_set(1, "dialect", "10");
	attribute_set(2, "dialect", "17");
	stack = SYS(open(CONTAINER_DEVICE, O_RDWR));
	CHECK_STR(dialect_from(stack, CONTAINER_GET_DIALECT), "16");
	RUN_IN_CHILD {
		device_open(1);
		CHECK_STR(dialect_from(stack, CONTAINER_GET_DIALECT), "10");
		device_open(2);
		CHECK_STR(dialect_from(stack, CONTAINER_GET_DIALECT), "17");
		device_open(1);
		CHECK_STR(dialect_from(stack, CONTAINER_GET_DIALECT), "10");
	}
	CHECK_STR(dialect_from(stack, CONTAINER_GET_DIALECT), "16");
}
