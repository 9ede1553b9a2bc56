# SPDX-License-Identifier: GPL-2.0

PROGRAMS := register-alias
include ../lib/lib.mk
