// SPDX-License-Identifier: GPL-2.0

#include "selftest.h"

int klog_open(void)
{
	int log = SYS(open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC));

	SYS(lseek(log, 0, SEEK_END));
	return log;
}

char *klog_find(int log, const char *needle)
{
	char record[8192];

	for (;;) {
		ssize_t size = read(log, record, sizeof(record) - 1);
		char *line;

		/* EPIPE: older lines have been overwritten. */
		if (size < 0 && errno == EPIPE)
			continue;
		if (size <= 0)
			return NULL;
		record[size] = '\0';
		record[strcspn(record, "\n")] = '\0';
		line = strchr(record, ';');
		if (line && strstr(line + 1, needle))
			return text("%s", line + 1);
	}
}

char *klog_find_own(int log, const char *needle)
{
	for (char *line; (line = klog_find(log, "conbinder: ")); free(line))
		if (strstr(line, needle) && !strstr(line, "taint"))
			return line;
	return NULL;
}

int klog_count(int log, const char *needle)
{
	int count = 0;

	for (char *line; (line = klog_find(log, needle)); free(line))
		count++;
	return count;
}

bool klog_is_clean(int log)
{
	static const char *const alarms[] = {
		"BUG:", "WARNING:", "Oops", "kernel BUG", "UBSAN:", "rust_kernel: panicked",
	};
	bool clean = true;

	for (char *line; (line = klog_find(log, "")); free(line)) {
		for (int i = 0; i < ARRAY_SIZE(alarms); i++) {
			if (strstr(line, alarms[i])) {
				note("kernel: %s", line);
				clean = false;
			}
		}
	}
	return clean;
}
