# SPDX-License-Identifier: GPL-2.0

releases := 10 11 14 15qpr1 16

ifndef RELEASE
all: $(releases)
$(releases):
	$(MAKE) RELEASE=$@
.PHONY: all $(releases)
else
# The client for Android 16 uses the library of 14.
android := $(CACHE)/android/$(RELEASE:16=14)
include $(android)/flags.mk

$(O)/android-client-$(RELEASE): client.cpp aidl_calls.h $(android)/libbinder.a
	clang++ -s -Wall -Werror -DDIALECT=$(RELEASE:15qpr1=15) $(ANDROID_CXXFLAGS) -o $@ $< $(ANDROID_LIBS)
endif
