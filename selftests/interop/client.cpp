// SPDX-License-Identifier: GPL-2.0
// A client and server on Android's own libbinder, driven by a script: it reads
// one command a line and answers each with one line. It knows nothing of
// conbinder. DIALECT is the Android release that it speaks; 15 is 15 QPR1.

#include <binder/Binder.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/Parcel.h>
#include <binder/ProcessState.h>
#include <unistd.h>
#include <utils/String8.h>

#include <deque>

#if DIALECT >= 11
#include <android/os/BnClientCallback.h>
#include <android/os/BnServiceCallback.h>
#include <android/os/BpServiceManager.h>
#endif

using namespace android;
using std::string;
using std::to_string;

namespace {

using Commands = std::map<string, std::function<string(const string &, const string &)>>;

constexpr int kDefaultPriority = IServiceManager::DUMP_FLAG_PRIORITY_DEFAULT;
constexpr int kAnyPriority = IServiceManager::DUMP_FLAG_PRIORITY_ALL;

// Answers its one call with its tag, which shows whose service a lookup found.
class Service : public BBinder {
public:
	explicit Service(const string &tag) : tag(tag.c_str()) {}

	const String16 &getInterfaceDescriptor() const override
	{
		static const String16 descriptor("test.ITagged");
		return descriptor;
	}

private:
	status_t onTransact(uint32_t code, const Parcel &data, Parcel *reply, uint32_t flags) override
	{
		if (code == FIRST_CALL_TRANSACTION)
			return reply->writeString16(tag);
		return BBinder::onTransact(code, data, reply, flags);
	}

	const String16 tag;
};

string tag_of(const sp<IBinder> &service)
{
	if (service == nullptr)
		return "none";
	Parcel data, reply;
	status_t status = service->transact(IBinder::FIRST_CALL_TRANSACTION, data, &reply);
	return status == OK ? String8(reply.readString16()).c_str() : "dead";
}

string descriptor_of(const sp<IBinder> &service)
{
	return service == nullptr ? "none" : String8(service->getInterfaceDescriptor()).c_str();
}

string describe(status_t status)
{
	return status == OK ? "ok" : "status " + to_string(status);
}

string join(std::vector<string> words)
{
	// Android's managers have an order, which must survive; rsb_hub has none.
	if (DIALECT == 16)
		std::sort(words.begin(), words.end());
	string line;
	for (const string &word : words)
		// The manager's own entry is never shared, so scripts leave it out.
		if (word.substr(0, word.find('=')) != "manager")
			line += (line.empty() ? "" : " ") + word;
	return line;
}

// What pool threads were told, kept until the script asks.
class Events {
public:
	void push(std::function<string()> event)
	{
		std::lock_guard<std::mutex> guard(lock);
		queue.push_back(event);
		arrived.notify_one();
	}

	string pop()
	{
		std::unique_lock<std::mutex> guard(lock);
		arrived.wait(guard, [this] { return !queue.empty(); });
		auto event = queue.front();
		queue.pop_front();
		guard.unlock();
		return event();
	}

private:
	std::mutex lock;
	std::condition_variable arrived;
	std::deque<std::function<string()>> queue;
} events;

struct Obituary : IBinder::DeathRecipient {
	Obituary(const string &name, const sp<IBinder> &service) : name(name), service(service) {}

	void binderDied(const wp<IBinder> &) override
	{
		events.push([name = name] { return "died " + name; });
	}

	const string name;
	const sp<IBinder> service;
};

std::map<string, sp<IBinder>> served;

// Bypasses the proxy, which would stay dead once it had missed the manager.
status_t send_to_manager(uint32_t code, const Parcel &data)
{
	Parcel reply;
	return IPCThreadState::self()->transact(0, code, data, &reply, 0);
}

bool manager_runs()
{
	return send_to_manager(IBinder::PING_TRANSACTION, Parcel()) == OK;
}

#if DIALECT == 10

string add(const string &name, const sp<IBinder> &service, int priority)
{
	return describe(defaultServiceManager()->addService(String16(name.c_str()), service, false, priority));
}

sp<IBinder> check(const string &name)
{
	return defaultServiceManager()->checkService(String16(name.c_str()));
}

string list(int priority)
{
	std::vector<string> names;
	for (const String16 &name : defaultServiceManager()->listServices(priority))
		names.push_back(String8(name).c_str());
	return join(names);
}

// Android 10 has no other way to get or to wait than to poll for five seconds.
Commands release_commands()
{
	auto get = [](auto name, auto) {
		return tag_of(defaultServiceManager()->getService(String16(name.c_str())));
	};
	auto wait = [get](auto name, auto) {
		string tag;
		while ((tag = get(name, "")) == "none") {}
		return tag;
	};
	return {{"check", [](auto name, auto) { return tag_of(check(name)); }}, {"get", get}, {"wait", wait}};
}

#else
#include "aidl_calls.h"
#endif

string serve(const string &name, const string &tag, int priority = kDefaultPriority)
{
	served[name] = new Service(tag);
	return add(name, served[name], priority);
}

string watch(const string &name, const sp<IBinder> &service)
{
	static std::vector<sp<Obituary>> watched;
	if (service == nullptr)
		return "none";
	watched.push_back(new Obituary(name, service));
	return describe(service->linkToDeath(watched.back()));
}

string fill(const string &prefix, int count)
{
	sp<IBinder> service = served[prefix] = new Service(prefix);
	for (int i = 0; i < count; i++)
		if (string result = add(prefix + to_string(i), service, kDefaultPriority); result != "ok")
			return result;
	return "ok";
}

// Goes on registering and looking up the names, until the process is killed.
string make_noise(const string &names)
{
	auto round = [names](useconds_t pause) {
		std::istringstream stream(names);
		for (string name; std::getline(stream, name, ',');) {
			add(name, new Service("noise"), kDefaultPriority);
			check(name);
			usleep(pause);
		}
	};
	round(0);
	std::thread([round] {
		for (;;)
			round(100000);
	}).detach();
	return "ok";
}

string send_header(uint32_t code, const string &descriptor)
{
	Parcel data;
	data.writeInterfaceToken(String16(descriptor.empty() ? "android.os.IServiceManager" : descriptor.c_str()));
	data.writeString16(String16("name"));
	return describe(send_to_manager(code, data));
}

string await(const std::function<bool()> &condition)
{
	while (!condition())
		usleep(20000);
	return "ok";
}

Commands all_commands()
{
	Commands commands = {
		{"add", [](auto name, auto tag) { return serve(name, tag); }},
		{"add-critical", [](auto name, auto tag) { return serve(name, tag, 1); }},
		{"descriptor", [](auto name, auto) { return descriptor_of(check(name)); }},
		{"list", [](auto, auto) { return list(kAnyPriority); }},
		{"list-critical", [](auto, auto) { return list(1); }},
		{"watch", [](auto name, auto) { return watch(name, check(name)); }},
		{"watch-manager", [](auto, auto) {
			return watch("manager", ProcessState::self()->getContextObject(nullptr));
		}},
		{"event", [](auto, auto) { return events.pop(); }},
		{"fill", [](auto prefix, auto count) { return fill(prefix, std::stoi(count)); }},
		{"noise", [](auto names, auto) { return make_noise(names); }},
		{"send", [](auto code, auto descriptor) { return send_header(std::stoi(code), descriptor); }},
		{"ping", [](auto, auto) { return manager_runs() ? "ok" : "none"; }},
		{"await-manager", [](auto, auto) { return await(manager_runs); }},
		{"await-no-manager", [](auto, auto) { return await([] { return !manager_runs(); }); }},
		{"await-none", [](auto name, auto) { return await([&] { return check(name) == nullptr; }); }},
	};
	commands.merge(release_commands());
	return commands;
}

} // namespace

int main()
{
	ProcessState::self()->startThreadPool();
	const Commands commands = all_commands();
	for (string line; std::getline(std::cin, line);) {
		string command, first, second;
		std::istringstream(line) >> command >> first >> second;
		auto found = commands.find(command);
		string answer = found == commands.end() ? "no such command" : found->second(first, second);
		IPCThreadState::self()->flushCommands();
		std::cout << answer << std::endl;
	}
	// Static destructors would race with the pool threads.
	_exit(0);
}
