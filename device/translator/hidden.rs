// SPDX-License-Identifier: GPL-2.0

//! Calls that conbinder makes in a thread's name, and that the thread never sees.
//!
//! Binder answers a call to the thread that made it, behind whatever else it has queued for that
//! thread. So conbinder reads in the thread's place until the answer comes, and keeps the rest, in
//! order, as a backlog for the thread's next read.
//!
//! A signal may take the thread back to user space in mid-call. The call stays recorded, and the
//! thread's next `BINDER_WRITE_READ` finishes it first.

use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
    task::Pid,
    time::{Instant, Monotonic},
};

use super::backlog::{self, Backlog, READ_SIZE};
use crate::{
    device::{
        caller::{put_command, Caller, UserWriteRead},
        parcels::{self, Room},
    },
    protocol::{
        command::{bc, br, is_failure, Transaction, WriteRead, WORD_SIZE},
        draft::Draft,
        own_manager,
    },
    sys::{read_once::ReadOnce, scratch::Slot, task, user},
};

/// The most threads of one open that have a hidden call or a backlog.
const MAX_THREADS: usize = 1024;

/// How long a call may keep a thread waiting under `O_NONBLOCK`. A process that overwrites its
/// scratch memory can lose the answer, and would otherwise never get the thread back.
const PATIENCE_MS: i64 = 5000;

/// Binder takes no command while the failure of a transaction that it never sent is unread. This
/// one shows whether that is so, and only sets a flag that neither driver acts on.
const PROBE: u32 = bc::EXIT_LOOPER;

/// The scratch memory through which a call is sent, and then its returns are read.
const SLOT_SIZE: usize = WriteRead::SIZE + READ_SIZE;

/// Whether the current thread has such a failure to read.
fn is_held_up(caller: &Caller) -> Result<bool> {
    match caller.command(PROBE, &[]) {
        Err(EAGAIN) => Ok(true),
        taken => taken.map(|()| false),
    }
}

/// Whether binder has anything for the current thread to read.
pub(super) fn has_unread(caller: &Caller) -> Result<bool> {
    // The probe also clears the flag that makes a new thread look as if it had.
    Ok(is_held_up(caller)? || caller.real.is_readable())
}

/// How a call has ended.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    /// With this reply, whose buffer is still to be freed.
    Reply(Transaction),
    /// With this word in place of a reply.
    Failure(u32),
}

impl Ending {
    /// Frees the reply's buffer. If that fails, the buffer lasts as long as the open.
    pub(super) fn free(self, caller: &Caller) {
        if let Self::Reply(reply) = self {
            let _ = caller.command(bc::FREE_BUFFER, &reply.data.to_ne_bytes());
        }
    }
}

struct Call<P> {
    purpose: P,
    /// How many `BR_TRANSACTION_COMPLETE`s it causes. It is 0 if binder has failed it at once.
    completions: usize,
    begun: Instant<Monotonic>,
    /// Kept from the start, because a call that has been sent can no longer be refused.
    slot: Option<Slot>,
}

struct Thread<P> {
    /// Binder tells threads apart by this number too.
    id: Pid,
    call: Option<Call<P>>,
    backlog: Backlog,
}

/// The hidden calls of one open, each with a purpose `P`. Each method acts on the current thread.
#[pin_data]
pub(super) struct HiddenCalls<P> {
    /// The length of `threads`. A thread always sees its own entry in it.
    count: ReadOnce,
    /// Neither user memory nor binder is touched under this lock.
    #[pin]
    threads: Mutex<KVVec<Thread<P>>>,
}

impl<P> HiddenCalls<P> {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            count: ReadOnce::new(),
            threads <- new_mutex!(KVVec::new(), "HiddenCalls::threads"),
        })
    }

    /// Whether any thread has a call or a backlog.
    #[inline]
    pub(super) fn any(&self) -> bool {
        self.count.get() > 0
    }

    fn with_thread<R>(&self, visit: impl FnOnce(&mut Thread<P>) -> R) -> Option<R> {
        let id = current!().pid();
        let mut threads = self.threads.lock();
        threads.iter_mut().find(|thread| thread.id == id).map(visit)
    }

    fn with_call<R>(&self, visit: impl FnOnce(&mut Call<P>) -> R) -> Option<R> {
        self.with_thread(|thread| thread.call.as_mut().map(visit))?
    }

    /// Makes room in the thread's backlog for a read, and for the answer that follows from it.
    fn reserve(&self) -> Result {
        let id = current!().pid();
        let mut threads = self.threads.lock();
        if let Some(thread) = threads.iter_mut().find(|thread| thread.id == id) {
            return thread.backlog.reserve();
        }
        if threads.len() >= MAX_THREADS {
            return Err(ENOMEM);
        }
        let (call, mut backlog) = (None, Backlog::default());
        backlog.reserve()?;
        threads.push(Thread { id, call, backlog }, GFP_KERNEL_ACCOUNT)?;
        self.count.set(threads.len());
        Ok(())
    }

    fn remove_if(&self, is_done: impl Fn(&Thread<P>) -> bool) {
        let id = current!().pid();
        let mut threads = self.threads.lock();
        threads.retain(|thread| thread.id != id || !is_done(thread));
        self.count.set(threads.len());
    }

    /// Drops the thread's entry if it holds nothing. Until then it has room for one more return.
    pub(super) fn tidy(&self) {
        self.remove_if(|thread| thread.call.is_none() && thread.backlog.is_empty());
    }

    /// Drops what the thread has, as `BINDER_THREAD_EXIT` does.
    pub(super) fn forget_thread(&self) {
        self.remove_if(|_| true);
    }

    /// Begins a call. It fails with `EAGAIN` if the thread has a failure to read first.
    pub(super) fn begin(
        &self,
        caller: &Caller,
        (handle, code): (u32, u32),
        request: &Draft<'_>,
        purpose: P,
    ) -> Result {
        const CALL_SIZE: usize = WORD_SIZE + Transaction::SIZE;
        const STREAM_SIZE: usize = CALL_SIZE + WORD_SIZE;

        self.reserve()?;
        if self.with_thread(|thread| thread.backlog.holds_up_writes()) == Some(true) {
            return Err(EAGAIN);
        }
        let mut transaction = Transaction {
            handle,
            code,
            ..Transaction::default()
        };
        let _parcel = parcels::place_parcel(caller, &mut transaction, request)?;
        let slot = caller.scratch.slot(SLOT_SIZE)?;
        let place = UserWriteRead(slot.address());
        put_command(place.end(), bc::TRANSACTION, &transaction.encode())?;
        // A call that fails at once has no completion, and one of the thread's own must not be
        // hidden in its place.
        user::put_u32(place.end().wrapping_add(CALL_SIZE as u64), PROBE)?;
        caller.submit(place, STREAM_SIZE as u64, &WriteRead::default())?;

        let completions = match place.write_consumed()? as usize {
            0 => return Err(EAGAIN),
            CALL_SIZE => 0,
            _ => 1,
        };
        self.with_thread(|thread| {
            thread.call = Some(Call {
                purpose,
                completions,
                begun: Instant::now(),
                slot: Some(slot),
            })
        });
        Ok(())
    }

    /// How many milliseconds of [`PATIENCE_MS`] the thread's call has left.
    fn patience(&self) -> u32 {
        let waited = self
            .with_call(|call| call.begun.elapsed().as_millis())
            .unwrap_or(0);
        PATIENCE_MS.saturating_sub(waited).try_into().unwrap_or(0)
    }

    pub(super) fn is_calling(&self) -> bool {
        self.with_call(|_| ()).is_some()
    }

    /// Reads until the thread's call ends, if it has one. It goes on after `EINTR` or `EAGAIN`.
    ///
    /// Under `O_NONBLOCK` it waits only if `must_wait`, and gives `ETIMEDOUT` once its
    /// patience has run out; it goes on after that too. `absorb` may take a return for itself.
    pub(super) fn finish(
        &self,
        caller: &Caller,
        must_wait: bool,
        absorb: impl Fn(u32, &[u8]) -> bool,
    ) -> Result<Option<(P, Ending)>> {
        if !self.is_calling() {
            return Ok(None);
        }
        let kept = self.with_call(|call| call.slot.take()).flatten();
        let slot = match kept.filter(Slot::is_mapped) {
            Some(slot) => slot,
            None => caller.scratch.slot(SLOT_SIZE)?,
        };
        let finished = self.read_to_end(caller, &slot, must_wait, absorb);
        self.with_call(|call| call.slot = Some(slot));
        finished
    }

    fn read_to_end(
        &self,
        caller: &Caller,
        slot: &Slot,
        must_wait: bool,
        absorb: impl Fn(u32, &[u8]) -> bool,
    ) -> Result<Option<(P, Ending)>> {
        loop {
            self.reserve()?;
            if must_wait && caller.real.is_nonblocking() {
                caller.real.wait_readable(self.patience())?;
            }
            match self.read(caller, slot, &absorb) {
                Ok(Some(ending)) => return Ok(self.end().map(|purpose| (purpose, ending))),
                Ok(None) => {}
                // Another thread has just set `O_NONBLOCK`.
                Err(EAGAIN) if must_wait => {}
                Err(error @ (EINTR | EAGAIN)) => return Err(error),
                Err(error) => {
                    // The answer may be lost, and waiting for it again would never end.
                    self.end();
                    return Err(error);
                }
            }
            task::checkpoint()?;
        }
    }

    /// Reads once, and returns the call's ending if that was among the returns.
    fn read(
        &self,
        caller: &Caller,
        slot: &Slot,
        absorb: impl Fn(u32, &[u8]) -> bool,
    ) -> Result<Option<Ending>> {
        let place = UserWriteRead(slot.address());
        let reading = WriteRead {
            read_size: READ_SIZE as u64,
            read_buffer: place.end(),
            ..WriteRead::default()
        };
        caller.submit(place, 0, &reading)?;
        let size = place.read_consumed()?.min(reading.read_size) as usize;
        let mut returns = user::Bounce::<READ_SIZE>::new();
        let returns = backlog::commands(returns.fetch(place.end(), size)?);
        let completions = self.with_call(|call| call.completions).unwrap_or(0);
        let (is_under_way, has_answered) = (completions > 0, completions > 1);

        let mut ending = None;
        for (word, payload) in returns {
            // Until a call that was sent has ended, a reply or an incoming call is its doing.
            let is_ours = is_under_way && ending.is_none();
            match Transaction::decode(payload) {
                Some(reply) if is_ours && word == br::REPLY => ending = Some(Ending::Reply(reply)),
                Some(call) if is_ours && !call.is_one_way() => {
                    self.answer_nested(caller, &call, Room::of(slot, SLOT_SIZE))?
                }
                // Binder may have had no memory for that answer, and then both calls stay open.
                None if is_ours && has_answered && word == br::FAILED_REPLY => return Err(ENOMEM),
                None if is_ours && is_failure(word) => ending = Some(Ending::Failure(word)),
                _ => {
                    if word != br::NOOP && !absorb(word, payload) {
                        self.queue(word, payload)?;
                    }
                }
            }
        }
        if is_under_way || is_held_up(caller)? {
            return Ok(ending);
        }
        // The call failed at once, behind all of the thread's own returns, and that has been read.
        let failure = self.with_thread(|thread| thread.backlog.remove_last(is_failure));
        Ok(Some(Ending::Failure(failure.flatten().ok_or(EFAULT)?)))
    }

    /// Answers `call`. `rsb_hub` asks a new object for its descriptor before it replies itself.
    fn answer_nested(&self, caller: &Caller, call: &Transaction, room: Room) -> Result {
        let mut reply = Transaction::default();
        room.fill_with_answer(&mut reply, &own_manager::greeting(call.code))?;
        caller.command(bc::FREE_BUFFER, &call.data.to_ne_bytes())?;
        caller.command(bc::REPLY, &reply.encode())?;
        self.with_call(|call| call.completions = call.completions.saturating_add(1));
        Ok(())
    }

    fn end(&self) -> Option<P> {
        self.with_thread(|thread| {
            let call = thread.call.take()?;
            // The thread's own were queued before the call began, so these are the last.
            for _ in 0..call.completions {
                thread
                    .backlog
                    .remove_last(|word| word == br::TRANSACTION_COMPLETE);
            }
            Some(call.purpose)
        })?
    }

    /// Adds a return to the thread's backlog.
    pub(super) fn queue(&self, word: u32, payload: &[u8]) -> Result {
        if self.with_thread(|_| ()).is_none() {
            self.reserve()?;
        }
        self.with_thread(|thread| thread.backlog.push(word, payload))
            .ok_or(ENOMEM)?
    }

    #[inline]
    pub(super) fn has_backlog(&self) -> bool {
        self.any() && self.with_thread(|thread| !thread.backlog.is_empty()) == Some(true)
    }

    /// Moves the start of the backlog to the `room` bytes at user address `to`.
    pub(super) fn read_backlog(&self, to: u64, room: u64) -> Result<u64> {
        let mut buffer = [0; READ_SIZE];
        let room = buffer
            .get_mut(..room.min(READ_SIZE as u64) as usize)
            .unwrap_or_default();
        let returns = self
            .with_thread(|thread| thread.backlog.peek(room))
            .unwrap_or_default();
        user::write(to, returns)?;
        self.with_thread(|thread| thread.backlog.remove(0, returns.len()));
        self.tidy();
        Ok(returns.len() as u64)
    }
}
