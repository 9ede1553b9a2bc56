# SPDX-License-Identifier: GPL-2.0

PROGRAMS := binder_bench
SHARED := measure.c
CFLAGS := -O2

include ../lib/lib.mk

$(O)/binder_bench: $(O)/obj/memory.o $(O)/obj/sharing.o
