# SPDX-License-Identifier: GPL-2.0

PROGRAMS := $(patsubst %.c,%,$(wildcard *_test.c))
SHARED := fixture.c probe.c

vpath probe.c ../isolation

include ../lib/lib.mk
