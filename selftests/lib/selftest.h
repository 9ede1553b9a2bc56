/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The whole test library. A function fails the case on any error unless its
 * comment names a way to return one. Every case is a process of its own, so
 * tests need not free, close or stop what they made.
 */

#ifndef SELFTEST_H
#define SELFTEST_H

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/conbinder.h>

#include "binder.h"
#include "harness.h"
#include "klog.h"
#include "manager.h"
#include "module.h"
#include "parcel.h"
#include "process.h"
#include "service.h"
#include "servicemanager.h"
#include "util.h"

#endif
