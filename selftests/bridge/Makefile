# SPDX-License-Identifier: GPL-2.0

RELEASES := 10 11 14

all: $(RELEASES:%=$(O)/libbinder-echo-%)

# Each release's flags.mk sets the same variables, so each gets its own make.
ifdef RELEASE
include $(CACHE)/android/$(RELEASE)/flags.mk

$(O)/libbinder-echo-$(RELEASE): libbinder-echo.cpp $(CACHE)/android/$(RELEASE)/flags.mk
	clang++ -Wall -Werror $(ANDROID_CXXFLAGS) -o $@ $< $(ANDROID_LIBS)
else
$(O)/libbinder-echo-%: FORCE
	@$(MAKE) --no-print-directory RELEASE=$* $@
endif

.PHONY: all FORCE
