# SPDX-License-Identifier: GPL-2.0

PROGRAMS := crowd prescriptions
include ../lib/lib.mk
