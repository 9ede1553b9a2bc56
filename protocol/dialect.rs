// SPDX-License-Identifier: GPL-2.0

//! The service manager's protocol in each Android release.
//!
//! No call reports a version and the codes move between releases, so the dialect is configuration.

use super::parcel::{str16, Sink, Str16};

/// The interface that every request names in its header.
pub const MANAGER_DESCRIPTOR: Str16<'static> = str16!("android.os.IServiceManager");
/// The interface of the `onRegistration` callback.
pub const CALLBACK_DESCRIPTOR: Str16<'static> = str16!("android.os.IServiceCallback");
/// The code of `onRegistration`.
pub const ON_REGISTRATION_CODE: u32 = 1;

/// Asks any object whether it is alive.
pub const PING_CODE: u32 = u32::from_be_bytes(*b"_PNG");
/// Asks any object for its descriptor.
pub const INTERFACE_CODE: u32 = u32::from_be_bytes(*b"_NTF");
/// A code that no service manager knows, so that it refuses the request in its own words.
pub const REFUSED_CODE: u32 = u32::from_be_bytes(*b"_CBR");

/// A call of `IServiceManager`.
#[allow(missing_docs)] // They are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    GetService,
    GetService2,
    CheckService,
    CheckService2,
    AddService,
    ListServices,
    RegisterForNotifications,
    UnregisterForNotifications,
    IsDeclared,
    GetDeclaredInstances,
    UpdatableViaApex,
    GetUpdatableNames,
    GetConnectionInfo,
    RegisterClientCallback,
    TryUnregisterService,
    GetServiceDebugInfo,
    CheckServiceAccess,
}

impl Call {
    /// Whether the caller acts as the provider of the service that it names.
    #[inline]
    pub fn provides(self) -> bool {
        matches!(
            self,
            Self::AddService | Self::RegisterClientCallback | Self::TryUnregisterService
        )
    }
}

/// An argument of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    /// The string that names a service.
    Name,
    /// Any other string.
    Text,
    /// An object or null, with its stability word if the dialect has one.
    Binder,
    /// An `i32` or a `bool`.
    Int,
    /// An `i32` at the end, which the C service manager reads as 0 if it is missing.
    OptionalInt,
    /// A parcelable without objects.
    Parcelable,
}

/// What a call returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    /// An object or null.
    Binder,
    /// The `Service` union around an object or null.
    Service,
    /// An array of names.
    Names,
    /// An array of parcelables that hold a name and a pid.
    DebugInfo,
    /// The one name at the index that the first argument gives.
    NameAtIndex,
    /// Nothing, or something without a service name.
    Other,
}

/// A call as one dialect has it.
#[derive(Debug, PartialEq, Eq)]
pub struct Method {
    /// Which call it is.
    pub call: Call,
    /// What follows the header.
    pub arguments: &'static [Argument],
    /// What follows the reply's status word, if the dialect has one.
    pub returns: Returns,
}

/// The words between the start of a request and its descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    /// The strict-mode policy.
    Policy,
    /// That and the work source's uid.
    WorkSource,
    /// Those and the partition marker.
    Partition,
}

impl Header {
    /// The words as a client in Android's system partition writes them.
    #[inline]
    pub fn words(self) -> &'static [u32] {
        const SYSTEM: u32 = u32::from_be_bytes(*b"SYST");
        match self {
            Self::Policy => &[0x0040_0000],
            Self::WorkSource => &[0x8000_0000, u32::MAX],
            Self::Partition => &[0x8000_0000, u32::MAX, SYSTEM],
        }
    }

    /// Starts a request to the interface `descriptor`.
    pub fn write<S: Sink>(self, descriptor: Str16<'_>, sink: &mut S) -> Result<(), S::Error> {
        for &word in self.words() {
            sink.put_u32(word)?;
        }
        sink.put_string([descriptor])
    }
}

/// The values of the word that follows each binder object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stability {
    /// After a null object.
    pub null: u32,
    /// After an object of the system partition.
    pub system: u32,
}

/// The protocol of one Android release.
#[derive(Debug, PartialEq, Eq)]
pub struct Dialect {
    /// The value of the module's `dialect` parameter.
    pub name: &'static str,
    /// How requests start.
    pub header: Header,
    /// What follows an object, if anything does.
    pub stability: Option<Stability>,
    /// Whether replies start with AIDL's status word.
    pub has_status: bool,
    /// The calls in the order of their codes, from 1.
    pub methods: &'static [Method],
}

impl Dialect {
    /// Every dialect, oldest first.
    pub fn all() -> &'static [Self] {
        &tables::DIALECTS
    }

    /// The dialect called `name`.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().iter().find(|dialect| dialect.name == name)
    }

    /// The call that has `code`.
    #[inline]
    pub fn method(&self, code: u32) -> Option<&'static Method> {
        self.methods.get((code as usize).checked_sub(1)?)
    }

    /// The code of `call`, if this release has the call.
    pub fn code(&self, call: Call) -> Option<u32> {
        let mut numbered = self.methods.iter().zip(1..);
        numbered.find_map(|(method, code)| (method.call == call).then_some(code))
    }
}

#[rustfmt::skip] // One row a line.
mod tables {
    use super::{Argument::*, Call::*, *};

    const fn method(call: Call, arguments: &'static [Argument], returns: Returns) -> Method {
        Method { call, arguments, returns }
    }

    const GET: Method = method(GetService, &[Name], Returns::Binder);
    const GET_2: Method = method(GetService2, &[Name], Returns::Service);
    const CHECK: Method = method(CheckService, &[Name], Returns::Binder);
    const CHECK_15_QPR: Method = method(CheckService, &[Name], Returns::Service);
    const CHECK_2: Method = method(CheckService2, &[Name], Returns::Service);
    const ADD_4: Method = method(AddService, &[Name, Binder, OptionalInt], Returns::Other);
    const ADD_9: Method =
        method(AddService, &[Name, Binder, OptionalInt, OptionalInt], Returns::Other);
    const ADD: Method = method(AddService, &[Name, Binder, Int, Int], Returns::Other);
    const LIST_4: Method = method(ListServices, &[Int], Returns::NameAtIndex);
    const LIST_9: Method = method(ListServices, &[Int, OptionalInt], Returns::NameAtIndex);
    const LIST: Method = method(ListServices, &[Int], Returns::Names);
    const NOTIFY: Method = method(RegisterForNotifications, &[Name, Binder], Returns::Other);
    const UNNOTIFY: Method = method(UnregisterForNotifications, &[Name, Binder], Returns::Other);
    const DECLARED: Method = method(IsDeclared, &[Name], Returns::Other);
    // Its argument is a name up to the slash, and the reply holds only what follows the slash.
    const INSTANCES: Method = method(GetDeclaredInstances, &[Name], Returns::Other);
    const VIA_APEX: Method = method(UpdatableViaApex, &[Name], Returns::Other);
    const UPDATABLE: Method = method(GetUpdatableNames, &[Text], Returns::Names);
    const CONNECTION: Method = method(GetConnectionInfo, &[Name], Returns::Other);
    const CLIENTS: Method = method(RegisterClientCallback, &[Name, Binder, Binder], Returns::Other);
    const UNREGISTER: Method = method(TryUnregisterService, &[Name, Binder], Returns::Other);
    const DEBUG_INFO: Method = method(GetServiceDebugInfo, &[], Returns::DebugInfo);
    const ACCESS: Method = method(CheckServiceAccess, &[Parcelable, Name, Text], Returns::Other);

    const METHODS_4: &[Method] = &[GET, CHECK, ADD_4, LIST_4];
    const METHODS_9: &[Method] = &[GET, CHECK, ADD_9, LIST_9];
    const METHODS_11: &[Method] = &[
        GET, CHECK, ADD, LIST, NOTIFY, UNNOTIFY, DECLARED,
        CLIENTS, UNREGISTER,
    ];
    const METHODS_12: &[Method] = &[
        GET, CHECK, ADD, LIST, NOTIFY, UNNOTIFY, DECLARED,
        INSTANCES, VIA_APEX, CLIENTS, UNREGISTER, DEBUG_INFO,
    ];
    const METHODS_13: &[Method] = &[
        GET, CHECK, ADD, LIST, NOTIFY, UNNOTIFY, DECLARED,
        INSTANCES, VIA_APEX, CONNECTION, CLIENTS, UNREGISTER, DEBUG_INFO,
    ];
    const METHODS_14: &[Method] = &[
        GET, CHECK, ADD, LIST, NOTIFY, UNNOTIFY, DECLARED,
        INSTANCES, VIA_APEX, UPDATABLE, CONNECTION, CLIENTS, UNREGISTER, DEBUG_INFO,
    ];
    const METHODS_15_QPR: &[Method] = &[
        GET, GET_2, CHECK_15_QPR, ADD, LIST, NOTIFY, UNNOTIFY, DECLARED,
        INSTANCES, VIA_APEX, UPDATABLE, CONNECTION, CLIENTS, UNREGISTER, DEBUG_INFO,
    ];
    const METHODS_16: &[Method] = &[
        GET, GET_2, CHECK, CHECK_2, ADD, LIST, NOTIFY, UNNOTIFY, DECLARED,
        INSTANCES, VIA_APEX, UPDATABLE, CONNECTION, CLIENTS, UNREGISTER, DEBUG_INFO, ACCESS,
    ];

    const LEVEL: Stability = Stability { null: 0, system: 0x0c };
    const VERSIONED: Stability = Stability { null: 1, system: 0x0c00_0001 };

    const fn legacy(name: &'static str, header: Header, methods: &'static [Method]) -> Dialect {
        Dialect { name, header, stability: None, has_status: false, methods }
    }

    const fn aidl(name: &'static str, words: Stability, methods: &'static [Method]) -> Dialect {
        let (header, stability) = (Header::Partition, Some(words));
        Dialect { name, header, stability, has_status: true, methods }
    }

    pub(super) static DIALECTS: [Dialect; 15] = [
        legacy("4", Header::Policy, METHODS_4),
        legacy("5", Header::Policy, METHODS_4),
        legacy("6", Header::Policy, METHODS_4),
        legacy("7", Header::Policy, METHODS_4),
        legacy("8", Header::Policy, METHODS_4),
        legacy("9", Header::Policy, METHODS_9),
        legacy("10", Header::WorkSource, METHODS_9),
        aidl("11", LEVEL, METHODS_11),
        aidl("12", VERSIONED, METHODS_12),
        aidl("13", LEVEL, METHODS_13),
        aidl("14", LEVEL, METHODS_14),
        aidl("15", LEVEL, METHODS_14),
        aidl("15qpr1", LEVEL, METHODS_15_QPR),
        aidl("15qpr2", LEVEL, METHODS_15_QPR),
        aidl("16", LEVEL, METHODS_16),
    ];
}
