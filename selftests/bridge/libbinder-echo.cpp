// SPDX-License-Identifier: GPL-2.0
// An echo service and its client, on Android's own libbinder.

#include <binder/Binder.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/Parcel.h>
#include <binder/ProcessState.h>
#include <binder/Status.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

using namespace android;

#define CHECK_THAT(condition) \
	do { \
		if (!(condition)) { \
			fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
			exit(1); \
		} \
	} while (0)

namespace {

enum : uint32_t { ECHO = IBinder::FIRST_CALL_TRANSACTION, FAIL, PING };

const String16 descriptor("sample.INativeEcho");

Parcel &start_request(Parcel &parcel)
{
	parcel.writeInterfaceToken(descriptor);
	return parcel;
}

// Returns the number of calls that were made.
int32_t ping(const sp<IBinder> &target, const sp<IBinder> &self, int32_t depth)
{
	Parcel request, reply;

	start_request(request).writeStrongBinder(self);
	request.writeInt32(depth);
	CHECK_THAT(target->transact(PING, request, &reply) == OK);
	return reply.readInt32();
}

class Echo : public BBinder {
	const String16 &getInterfaceDescriptor() const override { return descriptor; }

	status_t onTransact(uint32_t code, const Parcel &request, Parcel *reply,
			    uint32_t flags) override
	{
		if (code < ECHO || code > PING)
			return BBinder::onTransact(code, request, reply, flags);
		if (!request.enforceInterface(descriptor))
			return BAD_TYPE;
		if (code == FAIL)
			return binder::Status::fromServiceSpecificError(42, "out of cheese")
				.writeToParcel(reply);
		if (code == PING) {
			sp<IBinder> other = request.readStrongBinder();
			int32_t depth = request.readInt32();

			return reply->writeInt32(depth ? 1 + ping(other, this, depth - 1) : 1);
		}
		std::vector<uint8_t> data;

		request.readByteVector(&data);
		return reply->writeByteVector(data);
	}
};

status_t check_echo(const sp<IBinder> &service, size_t size)
{
	std::vector<uint8_t> sent(size), received;
	Parcel request, reply;

	for (size_t i = 0; i < size; i++)
		sent[i] = i * 2654435761u >> 23;
	start_request(request).writeByteVector(sent);
	if (status_t status = service->transact(ECHO, request, &reply))
		return status;
	CHECK_THAT(reply.readByteVector(&received) == OK && received == sent);
	return OK;
}

void call(const sp<IBinder> &service)
{
	binder::Status status;
	Parcel request, reply;

	CHECK_THAT(service != nullptr);
	for (size_t size : { 0, 4 << 10, 512 << 10 })
		CHECK_THAT(check_echo(service, size) == OK);

	CHECK_THAT(service->transact(FAIL, start_request(request), &reply) == OK);
	CHECK_THAT(status.readFromParcel(reply) == OK);
	CHECK_THAT(status.serviceSpecificErrorCode() == 42);
	CHECK_THAT(status.exceptionMessage() == "out of cheese");
	CHECK_THAT(service->getInterfaceDescriptor() == descriptor);

	CHECK_THAT(check_echo(service, 2 << 20) == FAILED_TRANSACTION);
	CHECK_THAT(check_echo(service, 1) == OK);

	// There is no thread pool, so the callbacks can only run on this thread.
	CHECK_THAT(ping(service, new Echo, 10) == 11);
}

} // namespace

int main(int argc, char **argv)
{
	if (argc != 4) {
		fprintf(stderr, "usage: %s DEVICE serve|call NAME\n", argv[0]);
		return 2;
	}
	ProcessState::initWithDriver(argv[1]);
	if (std::string(argv[2]) == "call") {
		call(defaultServiceManager()->checkService(String16(argv[3])));
		return 0;
	}
	CHECK_THAT(defaultServiceManager()->addService(String16(argv[3]), new Echo) == OK);
	IPCThreadState::self()->joinThreadPool();
	return 1;
}
