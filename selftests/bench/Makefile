# SPDX-License-Identifier: GPL-2.0

PROGRAMS := binder_bench
SHARED := measure.c fleet.c
CFLAGS := -O2 -I../fleet

vpath fleet.c ../fleet

include ../lib/lib.mk

$(O)/binder_bench: $(O)/obj/memory.o $(O)/obj/sharing.o $(O)/obj/fleet_bench.o
