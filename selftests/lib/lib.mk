# SPDX-License-Identifier: GPL-2.0
#
# Builds a suite of C tests into $(O). A suite's Makefile sets
#
#   PROGRAMS     each is built from NAME.c
#   PROGRAMS_32  each is also built as the 32-bit program NAME32
#   SHARED       the suite's own sources that every program links
#
# and then includes this file.

LIB_DIR := $(patsubst %/,%,$(dir $(lastword $(MAKEFILE_LIST))))

ifeq ($(O),)
$(error name an output directory with O=)
endif

CFLAGS ?= -O1
TEST_CFLAGS := -std=gnu11 -Wall -Werror -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread \
	-I$(LIB_DIR) -I$(LIB_DIR)/../../include/uapi
LIB_SOURCES := $(notdir $(wildcard $(LIB_DIR)/*.c))

vpath %.c $(LIB_DIR)

all: $(PROGRAMS:%=$(O)/%) $(PROGRAMS_32:%=$(O)/%32)

# $(1): the objects' directory, $(2): compiler flags, $(3): the programs, $(4): their suffix
define build_for
$(O)/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	$$(CC) $(2) $$(TEST_CFLAGS) $$(CFLAGS) -MMD -MP -c -o $$@ $$<

$(O)/$(1)/libtest.a: $(patsubst %.c,$(O)/$(1)/%.o,$(LIB_SOURCES) $(SHARED))
	$$(RM) $$@ && $$(AR) rcs $$@ $$^

# Static, so that a program runs in any container's root.
$(3:%=$(O)/%$(4)): $(O)/%$(4): $(O)/$(1)/%.o $(O)/$(1)/libtest.a
	$$(CC) $(2) -static -pthread -o $$@ $$(filter %.o,$$^) $$(filter %.a,$$^) $$(LDLIBS)

-include $(wildcard $(O)/$(1)/*.d)
endef

$(eval $(call build_for,obj,,$(PROGRAMS),))
$(eval $(call build_for,obj32,-m32,$(PROGRAMS_32),32))

.PHONY: all
.DELETE_ON_ERROR:
