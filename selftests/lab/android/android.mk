# SPDX-License-Identifier: GPL-2.0
# Builds Android $(RELEASE)'s binder code into the current directory.

MAKEFLAGS += --no-builtin-rules
.SUFFIXES:

native := $(CACHE)/android-source-$(RELEASE)/frameworks/native
core_11 := $(CACHE)/android-source-11/system/core
core_14 := $(CACHE)/android-source-14/system/core
core_15qpr1 := $(CACHE)/android-source-15qpr1/system/core
libraries := /usr/lib/x86_64-linux-gnu/android

vpath %.cpp $(addprefix $(native)/,libs/binder libs/binderthreadstate cmds/service cmds/servicemanager)
vpath %.c $(native)/cmds/servicemanager
vpath Errors.cpp $(core_14)/libutils
vpath threads.cpp $(core_11)/libcutils
vpath Looper.cpp $(core_15qpr1)/libutils

binder := Binder BpBinder BufferedTextOutput Debug IInterface IPCThreadState IResultReceiver \
	IServiceManager IShellCallback Parcel ProcessState Static Status TextOutput Errors
binder_10 := IPCThreadStateBase IPermissionController PersistableBundle Value threads
binder_11 := IPermissionController LazyServiceRegistrar Stability threads
binder_14 := FdTrigger IPermissionController LazyServiceRegistrar OS ParcelFileDescriptor RecordedTransaction RpcServer \
	RpcSession RpcState RpcTransportRaw ServiceManagerHost Stability Trace Utils UtilsHost
binder_15qpr1 := $(filter-out OS Trace,$(binder_14)) BackendUnifiedServiceManager OS_android OS_unix_base file

interfaces_11 := IClientCallback IServiceCallback IServiceManager
interfaces_14 := $(interfaces_11) ConnectionInfo ServiceDebugInfo
interfaces_15qpr1 := $(interfaces_14) IAccessor Service
generated := $(interfaces_$(RELEASE):%=aidl/%.cpp)

manager_10 := service_manager.o binder.o
manager_11 := Access.o ServiceManager.o main.o
manager_14 := $(manager_11)
manager_15qpr1 := $(manager_11) Looper.o

flags_10 := -fno-access-control -DNDEBUG -DSIZE_T_MAX=SIZE_MAX \
	-isystem $(native)/libs/binderthreadstate/include -isystem $(native)/include
flags_11 := -fno-access-control
flags_14 := -DBINDER_WITH_KERNEL_IPC
flags_15qpr1 := $(flags_14) -isystem $(native)/libs/binder/ndk/include_cpp
headers := $(addprefix -isystem ,$(CURDIR)/include $(CURDIR)/aidl $(native)/libs/binder/include \
	/usr/include/android $(core_14)/libprocessgroup/include) -idirafter $(core_11)/libcutils/include
public_flags := -std=gnu++17 $(headers) $(flags_$(RELEASE))
ldlibs := $(CURDIR)/libbinder.a -L$(libraries) -Wl,-rpath,$(libraries) -lutils -lcutils -lbase -llog

CXXFLAGS := -w $(public_flags) -DVENDORSERVICEMANAGER

# Without this, the ioctls and the security checks are compiled out.
IPCThreadState.o: CXXFLAGS += -D__ANDROID__
ifneq ($(filter 14 15qpr1,$(RELEASE)),)
service.o Access.o ProcessState.o: CXXFLAGS += -D__ANDROID__
endif
ifeq ($(RELEASE),15qpr1)
# Its requests would otherwise be marked UNKN, not SYST.
Parcel.o: CXXFLAGS += -D__ANDROID__
# Its manager needs a newer Looper than the one in Debian's libutils.
main.o Looper.o: CXXFLAGS += -include $(core_15qpr1)/libutils/include/utils/Looper.h
endif

all: bin/servicemanager bin/service flags.mk

bin/servicemanager: $(manager_$(RELEASE)) libbinder.a
bin/service: service.o libbinder.a
bin/%:
	mkdir -p bin
	clang++ -s -o $@ $(filter %.o,$^) $(ldlibs)

libbinder.a: $(addsuffix .o,$(binder) $(binder_$(RELEASE))) $(generated:.cpp=.o)
	ar rcs $@ $^

flags.mk:
	echo 'ANDROID_CXXFLAGS := $(public_flags) -include $(CURDIR)/include/assumed.h' >$@
	echo 'ANDROID_LIBS := $(ldlibs)' >>$@

assumed.pch:
	clang++ -w $(public_flags) -fpch-instantiate-templates -x c++-header -o $@ include/assumed.h

%.o: %.cpp assumed.pch | $(generated)
	clang++ $(CXXFLAGS) -include-pch assumed.pch -c -o $@ $<

aidl/%.o: CXXFLAGS += -DDO_NOT_CHECK_MANUAL_BINDER_INTERFACES

%.o: %.c
	clang -w $(headers) -DVENDORSERVICEMANAGER '-D__unused=' -include limits.h -c -o $@ $<

ifeq ($(RELEASE),15qpr1)
newer_aidl := $(CACHE)/android-aidl/usr

aidl/%.cpp:
	LD_LIBRARY_PATH=$(newer_aidl)/lib/x86_64-linux-gnu/android $(newer_aidl)/bin/aidl --lang=cpp -o aidl -h aidl \
		-I$(native)/libs/binder/aidl $(native)/libs/binder/aidl/android/os/$*.aidl
	mv aidl/android/os/$*.cpp $@
else
# Debian 13's aidl is Android 10's: it cannot compute constants.
aidl/sources:
	mkdir -p $@/android
	cp -r $(native)/libs/binder/aidl/android/os $@/android
	perl -0pi -e 's/= 1 << (\d);/"= " . (1 << $$1) . ";"/ge; s/_ALL =[^;]*;/_ALL = 15;/' \
		$@/android/os/IServiceManager.aidl

aidl/%.cpp: | aidl/sources
	aidl-cpp -Iaidl/sources aidl/sources/android/os/$*.aidl aidl $@
ifeq ($(RELEASE),14)
	sed -i 's/std::unique_ptr</std::optional</g' $@ aidl/android/os/*$(*:I%=%).h
endif
endif

.SECONDARY: $(generated)
.INTERMEDIATE: assumed.pch
