# SPDX-License-Identifier: GPL-2.0

PROGRAMS := calls_test

include ../lib/lib.mk
