/* SPDX-License-Identifier: GPL-2.0 */
/* Memory, strings, files and time. */

#ifndef SELFTEST_UTIL_H
#define SELFTEST_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define NSEC_PER_SEC 1000000000LL
#define KIB 1024

/* Binder's pointer fields have 64 bits in 32-bit programs too. */
#define to_u64(pointer) ((uint64_t)(uintptr_t)(pointer))
#define to_pointer(value) ((void *)(uintptr_t)(value))

void *resize(void *memory, size_t size);
void *zeroed(size_t size);
/* Zeroed, and shared with children forked later. */
void *shared_memory(size_t size);

/* These return strings from malloc(). */
char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));
char *repeated(char character, size_t count);
char *read_file(const char *path);

/* Opens, writes once and closes. Returns 0, or -1 with errno. */
int write_file(const char *path, const char *contents);
bool exists(const char *path);
/* Whether poll() reports the descriptor readable within the time. */
bool is_readable(int fd, int milliseconds);

long long now_ns(void);

#endif
