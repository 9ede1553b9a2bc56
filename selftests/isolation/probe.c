// SPDX-License-Identifier: GPL-2.0

#include "probe.h"

static size_t scan_mappings(const char *name, struct mapping *first)
{
	char *maps = read_file("/proc/self/maps"), *rest = maps, *line;
	unsigned long start, end;
	size_t total = 0;

	*first = (struct mapping){};
	while ((line = strsep(&rest, "\n"))) {
		if (!strstr(line, name))
			continue;
		CHECK_EQ(sscanf(line, "%lx-%lx", &start, &end), 2);
		if (!total)
			*first = (struct mapping){ (char *)start, end - start };
		total += end - start;
	}
	free(maps);
	return total;
}

struct mapping mapping_find(const char *name)
{
	struct mapping first;

	scan_mappings(name, &first);
	return first;
}

size_t mapping_total(const char *name)
{
	struct mapping first;

	return scan_mappings(name, &first);
}

void *find_utf16(const void *memory, size_t size, const char *ascii)
{
	size_t length = strlen(ascii);
	uint16_t units[length];

	for (size_t i = 0; i < length; i++)
		units[i] = ascii[i];
	return memmem(memory, size, units, sizeof(units));
}

bool mapping_holds(const struct binder *binder, const char *name)
{
	static char copy[16 * PAGE];
	int file = SYS(memfd_create("copy", 0));

	/* Touching a page that binder has not filled would raise SIGBUS. */
	SYS(ftruncate(file, sizeof(copy)));
	for (size_t at = 0; at < sizeof(copy); at += PAGE)
		CHECK(pwrite(file, binder->map + at, PAGE, at) == PAGE || errno == EFAULT);
	SYS(pread(file, copy, sizeof(copy), 0));
	close(file);
	return find_utf16(copy, sizeof(copy), name);
}

long setting(const char *name, long fallback)
{
	const char *value = getenv(name);
	char *end;
	long number;

	if (!value)
		return fallback;
	number = strtol(value, &end, 0);
	if (*end || number <= 0)
		FAIL("%s=%s is not a positive number", name, value);
	return number;
}
