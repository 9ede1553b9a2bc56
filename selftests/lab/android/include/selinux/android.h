/* SPDX-License-Identifier: GPL-2.0 */
/* Stands in for Android's libselinux with a policy that allows everything. */
#pragma once

#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

enum { SELINUX_CB_LOG, SELINUX_CB_AUDIT, SELABEL_CTX_ANDROID_SERVICE };

typedef unsigned short security_class_t;
struct selabel_handle { int unused; };
union selinux_callback {
	int (*func_log)(int, const char *, ...);
	int (*func_audit)(void *, security_class_t, char *, size_t);
};

static inline int getcon(char **context)
{
	*context = strdup("u:r:any:s0");
	return *context ? 0 : -1;
}

static inline struct selabel_handle *selinux_android_service_context_handle(void)
{
	static struct selabel_handle handle;

	return &handle;
}

static inline int selinux_log_callback(int type, const char *format, ...) { return 0; }

#define selinux_vendor_log_callback selinux_log_callback
#define selinux_android_vendor_service_context_handle selinux_android_service_context_handle
#define getpidcon(pid, context) getcon(context)
#define selabel_lookup(handle, context, name, type) getcon(context)
#define freecon(context) free(context)
#define selabel_close(handle) ((void)0)
#define selinux_set_callback(type, callback) ((void)0)
#define selinux_status_open(fallback) 0
#define selinux_status_updated() 0
#define selinux_check_access(source, target, class, permission, data) 0
