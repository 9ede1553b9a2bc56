// SPDX-License-Identifier: GPL-2.0
// A HAL and its clients, which use only libbinder's public calls.

#include <binder/Binder.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/LazyServiceRegistrar.h>
#include <binder/Parcel.h>
#include <binder/ProcessState.h>
#include <binder/Stability.h>

using namespace android;
using std::string;

namespace {

const char usage[] = R"(Usage: vintf-hal COMMAND

  serve NAME TEXT        register a VINTF-stable service that answers TEXT
  serve-lazy NAME TEXT   the same, through LazyServiceRegistrar
  serve-plain NAME TEXT  a service that is not VINTF-stable
  call NAME              print the answer of the service, or "not found"
  wait NAME              the same, but have it started and wait for it
  hold NAME              the same, and then stay its client
  declared NAME...       print those that isDeclared knows
  instances INTERFACE    print what getDeclaredInstances gives
  has-manager            succeed if a manager of any release answers
)";

class Hal : public BBinder {
	String16 text;

	status_t onTransact(uint32_t code, const Parcel &data, Parcel *reply, uint32_t flags) override
	{
		if (code != FIRST_CALL_TRANSACTION)
			return BBinder::onTransact(code, data, reply, flags);
		return reply->writeString16(text);
	}

public:
	explicit Hal(const char *text) : text(text) {}
};

int serve(const string &command, const char *name, const char *text)
{
	auto hal = sp<Hal>::make(text);
	status_t status;

	if (command != "serve-plain")
		internal::Stability::markVintf(hal.get());
	if (command == "serve-lazy")
		status = binder::LazyServiceRegistrar::getInstance().registerService(hal, name);
	else
		status = defaultServiceManager()->addService(String16(name), hal);
	if (status != OK) {
		std::cout << "refused with " << status << std::endl;
		return 1;
	}
	std::cout << "registered" << std::endl;
	IPCThreadState::self()->joinThreadPool();
	return 1;
}

int call(const sp<IBinder> &service)
{
	Parcel data, reply;

	if (!service) {
		std::cout << "not found\n";
		return 0;
	}
	status_t status = service->transact(IBinder::FIRST_CALL_TRANSACTION, data, &reply);
	if (status != OK) {
		std::cout << "failed with " << status << '\n';
		return 1;
	}
	std::cout << String8(reply.readString16()).c_str() << '\n';
	return 0;
}

int print_declared(char **names)
{
	for (; *names; names++) {
		if (defaultServiceManager()->isDeclared(String16(*names)))
			std::cout << *names << '\n';
	}
	return 0;
}

int print_instances(const char *interface)
{
	for (const String16 &instance : defaultServiceManager()->getDeclaredInstances(String16(interface)))
		std::cout << String8(instance).c_str() << '\n';
	return 0;
}

} // namespace

int main(int argc, char **argv)
{
	string command = argc > 1 ? argv[1] : "";

	if (argc == 4 && (command == "serve" || command == "serve-lazy" || command == "serve-plain"))
		return serve(command, argv[2], argv[3]);
	if (argc == 3 && command == "call")
		return call(defaultServiceManager()->checkService(String16(argv[2])));
	if (argc == 3 && (command == "wait" || command == "hold")) {
		// The manager's notification arrives on a thread of the pool.
		ProcessState::self()->startThreadPool();
		sp<IBinder> service = defaultServiceManager()->waitForService(String16(argv[2]));
		int status = call(service);

		if (command == "hold" && std::cout.flush())
			pause();
		return status;
	}
	if (argc >= 3 && command == "declared")
		return print_declared(argv + 2);
	if (argc == 3 && command == "instances")
		return print_instances(argv[2]);
	if (argc == 2 && command == "has-manager")
		return ProcessState::self()->getContextObject(nullptr) ? 0 : 1;
	std::cerr << usage;
	return 2;
}
