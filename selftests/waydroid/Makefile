# SPDX-License-Identifier: GPL-2.0

releases := 11

ifndef RELEASE
all: $(releases) $(O)/package

# Only the guest installs it: in the lab's root, it would change what the doctor finds in every suite.
$(O)/package:
	rm -rf $@.new && mkdir $@.new
	cd $@.new && { apt-get -qq download waydroid || { apt-get -qq update && apt-get -qq download waydroid; }; }
	dpkg-deb --extract $@.new/*.deb $@.new
	mv $@.new $@

$(releases):
	$(MAKE) RELEASE=$@
.PHONY: all $(releases)
else
android := $(CACHE)/android/$(RELEASE)
include $(android)/flags.mk

$(O)/waydroid-platform-$(RELEASE): platform.cpp $(android)/libbinder.a
	clang++ -s -Wall -Werror $(ANDROID_CXXFLAGS) -o $@ $< $(ANDROID_LIBS)
endif
