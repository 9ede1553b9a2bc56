// SPDX-License-Identifier: GPL-2.0
// Stands in for the service that Waydroid's image offers to its host side: it
// keeps properties, and has one app.

#include <binder/Binder.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/Parcel.h>

#include <map>

using namespace android;

namespace {

enum { GET_PROPERTY = 1, SET_PROPERTY, GET_APPS };

class Platform : public BBinder {
	const String16 descriptor{"lineageos.waydroid.IPlatform"};
	std::map<String16, String16> properties;

	const String16 &getInterfaceDescriptor() const override { return descriptor; }

	status_t onTransact(uint32_t code, const Parcel &data, Parcel *reply, uint32_t flags) override
	{
		if (code < GET_PROPERTY || code > GET_APPS)
			return BBinder::onTransact(code, data, reply, flags);
		if (!data.enforceInterface(descriptor))
			return BAD_TYPE;
		reply->writeNoException();
		if (code == GET_APPS)
			return writeApps(reply);
		String16 &value = properties[data.readString16()];
		if (code == GET_PROPERTY)
			return reply->writeString16(value);
		value = data.readString16();
		return OK;
	}

	static status_t writeApps(Parcel *reply)
	{
		const int32_t count = 1, isPresent = 1, categories = 1;

		reply->writeInt32(count);
		reply->writeInt32(isPresent);
		for (const char *field : {"Notes", "org.example.notes", "", "", "", ""})
			reply->writeString16(String16(field));
		reply->writeInt32(categories);
		return reply->writeString16(String16("android.intent.category.LAUNCHER"));
	}
};

} // namespace

int main()
{
	if (defaultServiceManager()->addService(String16("waydroidplatform"), new Platform) != OK)
		return 1;
	IPCThreadState::self()->joinThreadPool();
}
