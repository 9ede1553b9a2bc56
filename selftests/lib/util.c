// SPDX-License-Identifier: GPL-2.0

#include <stdarg.h>
#include <time.h>

#include "selftest.h"

void *resize(void *memory, size_t size)
{
	memory = realloc(memory, size ?: 1);
	CHECK(memory);
	return memory;
}

void *zeroed(size_t size)
{
	return memset(resize(NULL, size), 0, size);
}

void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

char *text(const char *format, ...)
{
	va_list arguments;
	char *result;

	va_start(arguments, format);
	SYS(vasprintf(&result, format, arguments));
	va_end(arguments);
	return result;
}

char *repeated(char character, size_t count)
{
	return memset(zeroed(count + 1), character, count);
}

char *read_file(const char *path)
{
	FILE *file = fopen(path, "re");
	char *contents = NULL;
	size_t capacity = 0;

	if (!file)
		FAIL("%s: %m", path);
	if (getdelim(&contents, &capacity, '\0', file) < 0) {
		if (ferror(file))
			FAIL("%s: %m", path);
		free(contents);
		contents = zeroed(1);
	}
	fclose(file);
	return contents;
}

int write_file(const char *path, const char *contents)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC), error;
	ssize_t written;

	if (fd < 0)
		return -1;
	written = write(fd, contents, strlen(contents));
	error = errno;
	close(fd);
	errno = error;
	if (written < 0)
		return -1;
	CHECK_EQ(written, strlen(contents));
	return 0;
}

bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

bool is_readable(int fd, int milliseconds)
{
	struct pollfd request = { .fd = fd, .events = POLLIN };

	return SYS(poll(&request, 1, milliseconds)) && (request.revents & POLLIN);
}

long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}
