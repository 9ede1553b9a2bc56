// SPDX-License-Identifier: GPL-2.0
/* The grammar of /proc/conbinder/sharedservices. names_test shows what the entries do. */

#include <sched.h>
#include <sys/fsuid.h>

#include "fixture.h"

#define MAX_ENTRIES 65536
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static int open_shares(void)
{
	return SYS(open(SHARES, O_WRONLY));
}

static int put(int fd, const char *contents)
{
	ssize_t written = write(fd, contents, strlen(contents));

	if (written >= 0)
		CHECK_EQ(written, strlen(contents));
	return written;
}

TEST(accepted_forms)
{
	static const struct {
		const char *written;
		const char *read;
	} forms[] = {
		{ "", "" },
		{ " \t\n,,\r\n", "" },
		{ "power\n", "power\n" },
		{ "power", "power\n" },
		{ "power:ro\n", "power:ro\n" },
		{ "gps@3\n", "gps@3\n" },
		{ "gps@999:ro", "gps@999:ro\n" },
		{ "c b,a\td\ne , f\n", "a\nb\nc\nd\ne\nf\n" },
		{ "b B a1 a A\n", "A\nB\na\na1\nb\n" },
		{ "a\r\nb:ro\r\n", "a\nb:ro\n" },
		{ BYTE_ORDER_MARK "a\r\n", "a\n" },
		{ BYTE_ORDER_MARK "# title\na\n", "a\n" },
		{ "# all of this, even b or $!\na # and this\nc#d\n#e", "a\nc\n" },
		{ "# caf\xc3\xa9\na\n", "a\n" },
		{ "android.hardware.IFoo/slot-0_Z9\n", "android.hardware.IFoo/slot-0_Z9\n" },
		{ "a a a\n", "a\n" },
		{ "a a:ro\n", "a:ro\n" },
		{ "a:ro a\n", "a\n" },
		{ "gps@3 gps:ro gps@2:ro\n", "gps:ro\ngps@2:ro\ngps@3\n" },
		{ "a b !a\n", "b\n" },
		{ "!a a\n", "a\n" },
		{ "a:ro !a\n", "" },
		{ "!absent\n", "" },
		{ "a a@1 a@2 !a@1\n", "a\na@2\n" },
		{ "a a@1 !a\n", "a@1\n" },
		{ "a b@1 !* c\n", "c\n" },
		{ "cb cb1 cb_x cbx_1 xcb1_y\n", "cb\ncb1\ncb_x\ncbx_1\nxcb1_y\n" },
		{ "manager2 Manager\n", "Manager\nmanager2\n" },
	};

	module_load("");
	for (int i = 0; i < ARRAY_SIZE(forms); i++) {
		context("after writing \"%s\"", forms[i].written);
		shares_add("!*");
		SYS(write_file(SHARES, forms[i].written));
		CHECK_STR(shares_read(), forms[i].read);

		context("after writing \"%s\" a byte at a time", forms[i].written);
		shares_add("!*");
		int fd = open_shares();

		for (const char *next = forms[i].written; *next; next++)
			CHECK_EQ(write(fd, next, 1), 1);
		close(fd);
		CHECK_STR(shares_read(), forms[i].read);
	}
}

TEST(rejected_forms)
{
	const char *entries[] = {
		"po$wer", "a*", "*", "caf\xc3\xa9", "a\x01", "a\\b", "\"a\"", "a;b", "manager",
		"manager:ro", "manager@1", "container", "container@1:ro",
		"cb1_x", "cb2_activity:ro", "cb007_x", "cb12345_x", "a:",
		"a:none", "a:RO", "a:ro:ro", ":ro", "a@", "@1", "a@x", "a@-1", "a@1000", "a@1@2",
		"a@4294967297", "a:ro@1", "!", "!!a", "!a$", "!*a", "a!", repeated('n', 128),
		repeated('n', 5000), "cb1_", "cb1_:ro",
	};

	module_load("");
	shares_add("kept");
	for (int i = 0; i < ARRAY_SIZE(entries); i++) {
		context("\"%.40s\"", entries[i]);
		CHECK_ERRNO(write_file(SHARES, text("%s\n", entries[i])), EINVAL);
		CHECK_ERRNO(write_file(SHARES, text("before !kept !* %s after\n", entries[i])),
			    EINVAL);
		CHECK_STR(shares_read(), "kept\n");
	}
	context("a NUL");
	CHECK_ERRNO(write(open_shares(), "a\0b\n", 4), EINVAL);
	CHECK_ERRNO(write(open_shares(), BAD_POINTER, 4), EFAULT);
	shares_add("next");
	CHECK_STR(shares_read(), "kept\nnext\n");
}

/* The log is rate-limited, so this may have to try for a while. */
static char *logged_after_writing(const char *contents, const char *quoted)
{
	int log = klog_open();
	char *line;

	WAIT_UNTIL((write_file(SHARES, contents), line = klog_find_own(log, quoted)));
	return line;
}

TEST(log_quotes_the_entry_and_says_why)
{
	module_load("");
	CHECK(strstr(logged_after_writing("good po$wer\n", "po$wer"), "character"));
	CHECK(strstr(logged_after_writing(text("%s\n", repeated('n', 128)), "nnnnnnnn"), "127"));
	logged_after_writing("manager\n", "manager");
	logged_after_writing("cb2_activity\n", "cb2_activity");
	CHECK_STR(shares_read(), "");
}

TEST(longest_entry)
{
	const char *entry = text("%s@999:ro", repeated('n', 127));

	module_load("");
	shares_add(entry);
	CHECK_STR(shares_read(), text("%s\n", entry));
	shares_add(text("#%s\n!%s@999", repeated('c', 20000), repeated('n', 127)));
	CHECK_STR(shares_read(), "");
}

TEST(both_redirections_add)
{
	module_load("");
	CHECK_EQ(shell("echo a > %1$s; echo b >> %1$s; echo c > %1$s; : > %1$s", SHARES), 0);
	CHECK_STR(shares_read(), "a\nb\nc\n");
}

TEST(cut_entry_waits)
{
	int fd, other, copy;

	module_load("");
	fd = open_shares();
	other = open_shares();
	SYS(put(fd, "first pow"));
	SYS(put(other, "gp"));
	CHECK_STR(shares_read(), "first\n");
	SYS(put(fd, "er"));
	SYS(put(fd, ":ro last"));
	CHECK_STR(shares_read(), "first\npower:ro\n");
	SYS(put(other, "s\n"));

	copy = SYS(dup(fd));
	close(fd);
	CHECK_STR(shares_read(), "first\ngps\npower:ro\n");
	close(copy);
	CHECK_STR(shares_read(), "first\ngps\nlast\npower:ro\n");
}

TEST(failed_write_discards_the_cut_entry)
{
	int fd;

	module_load("");
	fd = open_shares();
	SYS(put(fd, "pow"));
	CHECK_ERRNO(put(fd, "er b@d tail"), EINVAL);
	SYS(put(fd, "next\n"));
	SYS(put(fd, "mana"));
	CHECK_ERRNO(put(fd, "ger\n"), EINVAL);
	close(fd);
	CHECK_STR(shares_read(), "next\n");
}

TEST(invalid_entry_at_close_is_dropped_and_logged)
{
	module_load("");
	SYS(write_file(SHARES, "good cb1_late"));
	CHECK_STR(shares_read(), "good\n");
	logged_after_writing("cb1_late", "cb1_late");
}

static char *numbered_entries(int count)
{
	char *entries;
	size_t size;
	FILE *out = open_memstream(&entries, &size);

	for (int i = 0; i < count; i++)
		fprintf(out, "s%05d%s%s\n", i, i % 3 ? "" : "@12", i % 2 ? "" : ":ro");
	fclose(out);
	return entries;
}

TEST(output_rebuilds_the_list)
{
	const char *entries = numbered_entries(3000);
	char byte;
	int fd;

	module_load("");
	SYS(write_file(SHARES, entries));
	CHECK_STR(shares_read(), entries);
	CHECK_EQ(shell("saved=$(mktemp) && cat %1$s > $saved && echo '!*' > %1$s && "
		       "dd if=$saved of=%1$s bs=1000 2> /dev/null; rm $saved", SHARES), 0);
	CHECK_STR(shares_read(), entries);

	fd = SYS(open(SHARES, O_RDONLY));
	for (int pass = 0; pass < 2; pass++) {
		for (int i = 0; i < 100; i++)
			CHECK(read(fd, &byte, 1) == 1 && byte == entries[i]);
		SYS(lseek(fd, 0, SEEK_SET));
	}
}

/* The module counts the names of each length, and searches only among those that it has. */
TEST(names_of_one_length_come_and_go)
{
	static const struct {
		const char *written;
		bool is_shared;
	} steps[] = {
		{ "audio", false },
		{ "power", true },
		{ "!audio !audio !video", true },
		{ "power:ro", true },
		{ "!power", false },
		{ "!* power@1", true },
		{ "!power@2", true },
		{ "!* audio", false },
		{ "power", true },
	};

	module_load("");
	recorder_start(real_device());
	service_start(real_device(), "power", "host");
	service_start(device_path(1), "power", "own");
	for (int i = 0; i < ARRAY_SIZE(steps); i++) {
		context("after \"%s\"", steps[i].written);
		shares_add(steps[i].written);
		CHECK_STR(find_from(device_path(1), "power"), steps[i].is_shared ? "host" : "own");
	}
}

/* Enough names for many chunks of the module's table, and writes of every size. */
TEST(random_writes_give_what_they_say)
{
	static const char *const suffixes[] = { NULL, "", ":ro" };
	static int grants[1500];
	unsigned int seed = 1;

	module_load("");
	for (int round = 0; round < 60; round++) {
		int count = 1 << rand_r(&seed) % 11, start = rand_r(&seed), kind = rand_r(&seed) % 3;
		size_t size;
		char *entries;
		FILE *out = open_memstream(&entries, &size);

		context("round %d", round);
		for (int i = 0; i < count; i++) {
			int name = (kind ? start % 1500 + i : rand_r(&seed)) % 1500;

			grants[name] = kind == 1 ? 0 : rand_r(&seed) % 3;
			fprintf(out, "%sn%04d%s\n", grants[name] ? "" : "!", name,
				suffixes[grants[name]] ?: "");
		}
		fclose(out);
		shares_add(entries);
		free(entries);

		out = open_memstream(&entries, &size);
		for (int name = 0; name < ARRAY_SIZE(grants); name++)
			if (grants[name])
				fprintf(out, "n%04d%s\n", name, suffixes[grants[name]]);
		fclose(out);
		CHECK_STR(shares_read(), entries);
		free(entries);
	}
}

TEST(full_list)
{
	const char *entries = numbered_entries(MAX_ENTRIES - 1);

	module_load("");
	SYS(write_file(SHARES, entries));
	CHECK_ERRNO(write_file(SHARES, "x y\n"), ENOSPC);
	shares_add("z");
	CHECK_ERRNO(write_file(SHARES, "x\n"), ENOSPC);
	CHECK_ERRNO(write_file(SHARES, "!s00001 x y\n"), ENOSPC);
	shares_add("z:ro");
	shares_add("!z x");
	CHECK_STR(shares_read(), text("%sx\n", entries));
	shares_add("!* a");
	CHECK_STR(shares_read(), "a\n");
}

static void check_cannot_write(void)
{
	CHECK(write_file(SHARES, "intruder\n") < 0 && (errno == EPERM || errno == EACCES));
}

TEST(writing_needs_the_openers_privilege)
{
	int fd;

	module_load("");
	fd = open_shares();
	RUN_IN_CHILD {
		become_user(1234);
		check_cannot_write();
		CHECK_ERRNO(open(STATUS, O_RDONLY), EACCES);
		SYS(put(fd, "delegated\n"));
	}
	RUN_IN_CHILD {
		/* Still the owner of the file, and capable only in its own namespace. */
		SYS(unshare(CLONE_NEWUSER));
		check_cannot_write();
	}

	/* Opened without the capability, written with it. */
	SYS(seteuid(1234));
	setfsuid(0);
	fd = open(SHARES, O_WRONLY);
	SYS(seteuid(0));
	CHECK((fd < 0 || put(fd, "intruder\n") < 0) && errno == EPERM);
	CHECK_STR(shares_read(), "delegated\n");
}
