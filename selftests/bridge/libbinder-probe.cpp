// SPDX-License-Identifier: GPL-2.0
// What Android's own libbinder sees of a bridged object: its stability, and its built-in codes.

#include <binder/Binder.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/Parcel.h>
#include <binder/ProcessState.h>
#include <binder/Stability.h>

#include <iostream>

using namespace android;
using internal::Stability;
using std::string;

namespace {

const char usage[] = R"(Usage: libbinder-probe DEVICE COMMAND

  serve NAME...       register services; a name with "vintf" or "vendor" in it has that stability
  stability NAME      print the service's stability
  callers NAME        print the partitions that can call it, pass it to itself and get it back
  fetch PEER NAME     print its stability as conbinder.bridge hands it out, in both ways
  built-ins NAME      print the codes that reach it, an object that it returns, and a callback
)";

enum : uint32_t { MIRROR = IBinder::FIRST_CALL_TRANSACTION, CREATE, PROBE_CALLBACK };

string built_ins_that_reach(const sp<IBinder> &object)
{
	string reached;

	for (string name : { "PNG", "NTF", "EXT", "DMP", "CMD", "SPR", "PID", "SRD", "ERD", "RPC" }) {
		Parcel request, reply;
		uint32_t code = B_PACK_CHARS('_', name[0], name[1], name[2]);

		if (object->transact(code, request, &reply) != PERMISSION_DENIED)
			reached += "_" + name;
	}
	return reached;
}

class Probe : public BBinder {
	status_t onTransact(uint32_t code, const Parcel &request, Parcel *reply, uint32_t) override
	{
		switch (code) {
		case MIRROR:
			return request.readStrongBinder() == this ? reply->writeStrongBinder(this) : BAD_TYPE;
		case CREATE:
			return reply->writeStrongBinder(sp<Probe>::make());
		case PROBE_CALLBACK:
			return reply->writeUtf8AsUtf16(built_ins_that_reach(request.readStrongBinder()));
		default:
			return OK;
		}
	}
};

int serve(char **names)
{
	for (; *names; names++) {
		auto service = sp<Probe>::make();

		if (strstr(*names, "vintf"))
			Stability::markVintf(service.get());
		else if (strstr(*names, "vendor"))
			Stability::markVndk(service.get());
		if (defaultServiceManager()->addService(String16(*names), service) != OK)
			return 1;
	}
	IPCThreadState::self()->joinThreadPool();
	return 1;
}

void print_callers(const sp<IBinder> &service)
{
	// With this flag libbinder makes the check that it makes in a vendor's process.
	for (uint32_t flags : { 0u, uint32_t(IBinder::FLAG_PRIVATE_VENDOR) }) {
		Parcel request, reply;

		request.writeStrongBinder(service);
		if (service->transact(MIRROR, request, &reply, flags) == OK &&
		    reply.readStrongBinder() == service)
			std::cout << (flags ? "vendor\n" : "system\n");
	}
}

void print_built_ins(const sp<IBinder> &service)
{
	Parcel request, created, probed;
	string callback;

	service->transact(CREATE, request, &created);
	request.writeStrongBinder(sp<Probe>::make());
	service->transact(PROBE_CALLBACK, request, &probed);
	probed.readUtf8FromUtf16(&callback);
	std::cout << built_ins_that_reach(service) << ' '
		  << built_ins_that_reach(created.readStrongBinder()) << ' ' << callback << '\n';
}

// Calls an AIDL method that returns an object.
sp<IBinder> ask(const sp<IBinder> &target, uint32_t code, const char *argument)
{
	Parcel request, reply;

	request.writeInterfaceToken(target->getInterfaceDescriptor());
	request.writeString16(String16(argument));
	target->transact(code, request, &reply);
	return reply.readExceptionCode() ? nullptr : reply.readStrongBinder();
}

void print_fetched(const char *peer_name, const char *name)
{
	enum : uint32_t { CHECK_SERVICE = 2, GET_PEER = 3, GET_SERVICE_MANAGER = 3, GET_SERVICE = 4 };
	auto bridge = defaultServiceManager()->checkService(String16("conbinder.bridge"));
	auto peer = ask(bridge, GET_PEER, peer_name);
	auto view = ask(peer, GET_SERVICE_MANAGER, "");

	std::cout << Stability::debugToString(ask(peer, GET_SERVICE, name)) << '\n';
	std::cout << Stability::debugToString(ask(view, CHECK_SERVICE, name)) << '\n';
}

} // namespace

int main(int argc, char **argv)
{
	if (argc < 4) {
		std::cerr << usage;
		return 2;
	}
	string command = argv[2];

	ProcessState::initWithDriver(argv[1]);
	if (command == "serve")
		return serve(argv + 3);
	if (command == "fetch" && argc == 5) {
		print_fetched(argv[3], argv[4]);
		return 0;
	}
	sp<IBinder> service = defaultServiceManager()->checkService(String16(argv[3]));

	if (!service)
		return 1;
	if (command == "stability")
		std::cout << Stability::debugToString(service) << '\n';
	else if (command == "callers")
		print_callers(service);
	else if (command == "built-ins")
		print_built_ins(service);
	else
		return 2;
	return 0;
}
