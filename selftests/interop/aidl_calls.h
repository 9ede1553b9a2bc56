// SPDX-License-Identifier: GPL-2.0
// The part of client.cpp for managers from Android 11, through the proxy that
// Android's IServiceManager.aidl generates.

#pragma once

using binder::Status;

// Debian has no libbinder of Android 16. That release kept the calls of 14 as
// they were, and put getService2 after the first and checkService2 after the second.
class Renumbering : public BBinder {
	status_t onTransact(uint32_t code, const Parcel &data, Parcel *reply, uint32_t flags) override
	{
		code += std::min(code - 1, 2u);
		return IPCThreadState::self()->transact(0, code, data, reply, flags);
	}
};

os::IServiceManager &manager()
{
	static const sp<os::IServiceManager> proxy = new os::BpServiceManager(
		DIALECT == 16 ? new Renumbering : ProcessState::self()->getContextObject(nullptr));
	return *proxy;
}

// The text of the latest exception, in which some managers quote the name.
string complaint;

string describe(const Status &status, const string &result = "ok")
{
	if (status.isOk())
		return result;
	if (status.exceptionCode() == Status::EX_TRANSACTION_FAILED)
		return describe(status.transactionError());
	complaint = status.exceptionMessage().c_str();
	return "exception " + to_string(status.exceptionCode());
}

string add(const string &name, const sp<IBinder> &service, int priority)
{
	return describe(manager().addService(name, service, false, priority));
}

// The two lookups, in the form that the release's libbinder uses.
#if DIALECT == 15
using Found = os::Service;
constexpr auto kGet = &os::IServiceManager::getService2;

sp<IBinder> binder_of(const Found &found) { return found.get<Found::Tag::binder>(); }
#else
using Found = sp<IBinder>;
constexpr auto kGet = &os::IServiceManager::getService;

sp<IBinder> binder_of(const Found &found) { return found; }
#endif
constexpr auto kCheck = &os::IServiceManager::checkService;

sp<IBinder> check(const string &name)
{
	Found found;
	manager().checkService(name, &found);
	return binder_of(found);
}

// Unlike check, tells a failed call from a missing service.
string look_up(decltype(kCheck) call, const string &name)
{
	Found found;
	Status status = (manager().*call)(name, &found);
	return describe(status, tag_of(binder_of(found)));
}

string list(int priority)
{
	std::vector<string> names;
	Status status = manager().listServices(priority, &names);
	return describe(status, join(names));
}

string declared(const string &name, const string &)
{
	bool is_declared = false;
	Status status = manager().isDeclared(name, &is_declared);
	return describe(status, is_declared ? "yes" : "no");
}

struct Subscriber : os::BnServiceCallback {
	Status onRegistration(const string &name, const sp<IBinder> &service) override
	{
		events.push([name, service] { return "registered " + name + " " + tag_of(service); });
		return Status::ok();
	}
};

struct ClientCounter : os::BnClientCallback {
	Status onClients(const sp<IBinder> &, bool) override { return Status::ok(); }
};

#if DIALECT >= 14

string debug_info(const string &, const string &)
{
	std::vector<os::ServiceDebugInfo> infos;
	Status status = manager().getServiceDebugInfo(&infos);
	std::vector<string> entries;
	for (const auto &info : infos)
		entries.push_back(info.name + "=" +
				  (info.debugPid == getpid() ? "self" : to_string(info.debugPid)));
	return describe(status, join(entries));
}

// The four questions about the VINTF manifest, which no manager here has.
string manifest(const string &name, const string &)
{
	std::vector<string> instances, updatable;
	std::optional<string> apex;
	std::optional<os::ConnectionInfo> connection;
	string answer = describe(manager().getDeclaredInstances(name, &instances));
	answer += " " + describe(manager().updatableViaApex(name, &apex));
	answer += " " + describe(manager().getUpdatableNames(name, &updatable));
	answer += " " + describe(manager().getConnectionInfo(name, &connection));
	return answer + " found " + to_string(instances.size() + updatable.size() + !!apex + !!connection);
}

#endif

Commands release_commands()
{
	static const sp<Subscriber> subscriber = new Subscriber;
	static const sp<ClientCounter> counter = new ClientCounter;
	return {
		{"check", [](auto name, auto) { return look_up(kCheck, name); }},
		{"get", [](auto name, auto) { return look_up(kGet, name); }},
		{"declared", declared},
		{"complaint", [](auto, auto) { return complaint; }},
		{"subscribe", [](auto name, auto) {
			return describe(manager().registerForNotifications(name, subscriber));
		}},
		{"unsubscribe", [](auto name, auto) {
			return describe(manager().unregisterForNotifications(name, subscriber));
		}},
		{"count-clients", [](auto name, auto) {
			return describe(manager().registerClientCallback(name, served[name], counter));
		}},
		{"unregister", [](auto name, auto) {
			return describe(manager().tryUnregisterService(name, served[name]));
		}},
#if DIALECT != 16
		{"wait", [](auto name, auto) {
			return tag_of(defaultServiceManager()->waitForService(String16(name.c_str())));
		}},
#endif
#if DIALECT >= 14
		{"debug", debug_info},
		{"manifest", manifest},
#endif
	};
}
