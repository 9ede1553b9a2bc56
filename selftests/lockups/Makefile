# SPDX-License-Identifier: GPL-2.0

PROGRAMS := bounds_test loops_test

include ../lib/lib.mk
