/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's log. */

#ifndef SELFTEST_KLOG_H
#define SELFTEST_KLOG_H

#include <stdbool.h>

/* Returns a descriptor that reads what is logged from now on. */
int klog_open(void);
/* Reads what is new, and counts the lines that contain @needle. */
int klog_count(int log, const char *needle);
/* Reads up to the next line that contains @needle, and returns it or NULL. */
char *klog_find(int log, const char *needle);
/* The same for lines about conbinder, apart from those on tainting the kernel. */
char *klog_find_own(int log, const char *needle);
/* Reads what is new, and prints any oops, warning or sanitizer report. */
bool klog_is_clean(int log);

#endif
