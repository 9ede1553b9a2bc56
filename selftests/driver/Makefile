# SPDX-License-Identifier: GPL-2.0

PROGRAMS := $(patsubst %.c,%,$(wildcard *_test.c))
PROGRAMS_32 := forwarding_test streams_test replies_test stack_test own_requests_test \
	translation_test
SHARED := fixture.c

include ../lib/lib.mk
