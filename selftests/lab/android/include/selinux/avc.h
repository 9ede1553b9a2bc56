/* SPDX-License-Identifier: GPL-2.0 */
/* Empty: selinux/android.h stands in for all of libselinux. */
