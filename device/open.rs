// SPDX-License-Identifier: GPL-2.0

//! An open of `/dev/binderN`, and the real file behind it.

use kernel::{
    fs::File,
    ioctl::_IOR,
    mm::virt::VmaNew,
    prelude::*,
    sync::{aref::ARef, Arc},
    uapi,
};

use super::{
    attributes,
    caller::{Caller, UserWriteRead},
};
use crate::{
    driver::{
        tenant::{Profile, Tenant},
        Driver,
    },
    protocol::dialect::PaddedName,
    sys::{
        compat::SetOnce,
        deferred,
        file::{self, Path, RealFile},
        misc::{self, Attribute, FlushRequest, PollRequest},
        scratch::Scratch,
        user,
    },
};

// They share their number with `BINDER_GET_NODE_DEBUG_INFO`, and differ in direction and size.
const GET_CURRENT_CONTAINER: u32 = _IOR::<c_int>(b'b' as u32, 11);
const GET_DIALECT: u32 = _IOR::<PaddedName>(b'b' as u32, 11);

/// What an open does besides forwarding: a container's translates, and the host's guards.
pub(super) trait Role: Send + Sync + Sized + 'static {
    /// Whether the device has the attributes that choose its [`Profile`].
    const HAS_ATTRIBUTES: bool;

    fn new() -> impl PinInit<Self>;

    /// Decides whether the device may be opened now.
    fn admit(_driver: &Driver) -> Result {
        Ok(())
    }

    /// Serves `BINDER_WRITE_READ` for the caller's structure at `place`.
    fn write_read(&self, caller: &Caller, place: UserWriteRead) -> Result;

    /// Serves any other of binder's ioctls.
    fn ioctl(&self, caller: &Caller, command: u32, argument: u64) -> Result;

    /// Whether the current thread has something to read that binder does not know of.
    fn poll(&self, _caller: &Caller, _file: &File, _request: &PollRequest<'_>) -> bool {
        false
    }

    /// Runs at the last close, before the real file is released.
    fn close(&self, caller: &Caller);
}

/// What the opens of one node share.
#[derive(Clone)]
pub(super) struct Device {
    pub(super) driver: Arc<Driver>,
    pub(super) tenant: Arc<Tenant>,
}

/// A [`Device`] on which one open is counted.
struct Counted(Device);

impl Counted {
    fn new(device: &Device) -> Result<(Self, Profile)> {
        let Device { driver, tenant } = device;
        let profile =
            tenant.opened(&driver.stack, &driver.history, driver.host_manager.starts())?;
        Ok((Self(device.clone()), profile))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        let Device { driver, tenant } = &self.0;
        tenant.closed(&driver.stack);
        driver.members.sweep();
    }
}

/// Keeps the module on its present real device.
struct BackingInUse(Arc<Driver>);

impl BackingInUse {
    fn new(driver: &Arc<Driver>) -> Result<(Self, Path)> {
        let path = driver.backing.acquire()?;
        Ok((Self(driver.clone()), path))
    }
}

impl Drop for BackingInUse {
    fn drop(&mut self) {
        self.0.backing.release();
    }
}

/// A container's just fits the slab of 512 bytes, and the next one is twice as large.
#[pin_data(PinnedDrop)]
pub(super) struct Open<R: Role> {
    /// Dropped before `caller`, whose scratch memory it may hold.
    #[pin]
    role: R,
    caller: SetOnce<Result<Caller>>,
    _in_use: BackingInUse,
    _counted: Counted,
}

impl<R: Role> Open<R> {
    #[inline]
    fn caller(&self) -> Result<&Caller> {
        match self.caller.as_ref() {
            Some(Ok(caller)) => Ok(caller),
            _ => Err(self.obstacle()),
        }
    }

    /// Why there is no [`Caller`].
    #[cold]
    #[inline(never)]
    fn obstacle(&self) -> Error {
        match self.caller.as_ref() {
            Some(&Err(error)) => error,
            // Another thread has guessed the descriptor before `open` returned it.
            _ => EAGAIN,
        }
    }

    #[inline(never)]
    fn other_ioctl(&self, caller: &Caller, command: u32, argument: u64) -> Result {
        match command {
            GET_CURRENT_CONTAINER => user::put_u32(argument, caller.tenant.id().get().into()),
            GET_DIALECT => user::write(argument, &caller.pair().container().padded_name()),
            _ => self.role.ioctl(caller, command, argument),
        }
    }
}

impl<R: Role> misc::Operations for Open<R> {
    type Device = Device;

    const HAS_ATTRIBUTES: bool = R::HAS_ATTRIBUTES;

    fn show(device: &Device, attribute: Attribute) -> &'static str {
        attributes::show(&device.tenant, attribute)
    }

    fn store(device: &Device, attribute: Attribute, value: &[u8]) -> Result {
        attributes::store(&device.tenant, attribute, value)
    }

    fn open(device: &Device, file: &File) -> Result<Arc<Self>> {
        // Minors are reused, so a stale bind mount could lead to a newer container.
        if file::is_unlinked(file) {
            return Err(ENODEV);
        }
        let (in_use, backing) = BackingInUse::new(&device.driver)?;
        R::admit(&device.driver)?;
        device.driver.members.join(&device.tenant)?;

        let scratch = KBox::pin_init(Scratch::new(), GFP_KERNEL_ACCOUNT)?;
        let (counted, profile) = Counted::new(device)?;
        let open = pin_init!(Self {
            role <- R::new(),
            caller: SetOnce::new(),
            _in_use: in_use,
            _counted: counted,
        });
        let open = Arc::pin_init(open, GFP_KERNEL_ACCOUNT)?;

        // C binder is a misc device too, so opening it under `misc_mtx` would deadlock. It must
        // still be this task that opens it, because binder binds a file to its opener.
        let (connecting, file) = (open.clone(), ARef::from(file));
        let Device { driver, tenant } = device.clone();
        deferred::after_syscall(move |in_opener| {
            let real = in_opener.and_then(|()| RealFile::open(&backing, &file));
            let real = real.inspect_err(|&error| driver.backing.report(error));
            connecting.caller.populate(real.map(|real| Caller {
                driver,
                tenant,
                profile,
                scratch,
                real,
            }));
        })?;
        Ok(open)
    }

    #[inline]
    fn ioctl(&self, file: &File, command: u32, argument: u64) -> Result {
        let caller = self.caller()?;
        caller.real.mirror_nonblocking(file);
        match command {
            uapi::BINDER_WRITE_READ => self.role.write_read(caller, UserWriteRead(argument)),
            _ => self.other_ioctl(caller, command, argument),
        }
    }

    fn poll(&self, file: &File, request: PollRequest<'_>) -> u32 {
        let Ok(caller) = self.caller() else {
            return misc::POLL_ERROR;
        };
        let events = caller.real.poll(&request);
        if self.role.poll(caller, file, &request) {
            events | misc::POLL_IN
        } else {
            events
        }
    }

    fn mmap(&self, vma: &VmaNew) -> Result {
        self.caller()?.real.mmap(vma)
    }

    fn flush(&self, request: FlushRequest<'_>) -> Result {
        (self.caller()).map_or(Ok(()), |caller| caller.real.flush(request))
    }
}

#[pinned_drop]
impl<R: Role> PinnedDrop for Open<R> {
    fn drop(self: Pin<&mut Self>) {
        if let Ok(caller) = self.caller() {
            self.role.close(caller);
        }
    }
}
