# SPDX-License-Identifier: GPL-2.0

PROGRAMS := calls_test sharing_test

include ../lib/lib.mk
