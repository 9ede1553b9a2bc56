# SPDX-License-Identifier: GPL-2.0

PROGRAMS := prescriptions
include ../lib/lib.mk
