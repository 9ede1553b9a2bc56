# SPDX-License-Identifier: GPL-2.0

RELEASES := 10 11 14

all: $(RELEASES:%=$(O)/libbinder-echo-%) $(O)/libbinder-probe-14

# Each release's flags.mk sets the same variables, so each gets its own make.
ifdef RELEASE
include $(CACHE)/android/$(RELEASE)/flags.mk

$(O)/%-$(RELEASE): %.cpp $(CACHE)/android/$(RELEASE)/flags.mk
	clang++ -Wall -Werror $(ANDROID_CXXFLAGS) -o $@ $< $(ANDROID_LIBS)
else
$(O)/libbinder-%: FORCE
	@$(MAKE) --no-print-directory RELEASE=$(lastword $(subst -, ,$*)) $@
endif

.PHONY: all FORCE
