# SPDX-License-Identifier: GPL-2.0

PROGRAMS := $(patsubst %.c,%,$(wildcard *_test.c))
SHARED := bypass.c fixture.c probe.c random_manager.c

vpath bypass.c ../isolation
vpath probe.c ../isolation

include ../lib/lib.mk
