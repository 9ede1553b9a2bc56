// SPDX-License-Identifier: GPL-2.0

//! Holds what `protocol/` says of binder against the kernel's own header, at build time.

#![allow(clippy::arithmetic_side_effects)] // Nothing here runs.

use core::mem::offset_of;

use kernel::{macros::paste, prelude::*, uapi};

use crate::protocol::{
    command::{self, bc, br, FlatObject, Transaction, WriteRead},
    parcel,
};

macro_rules! assert_values {
    ($module:ident as $prefix:ident: $($name:ident)*) => {
        paste! { $(static_assert!($module::$name == uapi::[<$prefix $name>]);)* }
    };
}

assert_values! { bc as binder_driver_command_protocol_BC_:
    TRANSACTION REPLY FREE_BUFFER INCREFS ACQUIRE RELEASE DECREFS INCREFS_DONE ACQUIRE_DONE
    REGISTER_LOOPER ENTER_LOOPER EXIT_LOOPER REQUEST_DEATH_NOTIFICATION CLEAR_DEATH_NOTIFICATION
    DEAD_BINDER_DONE TRANSACTION_SG REPLY_SG REQUEST_FREEZE_NOTIFICATION CLEAR_FREEZE_NOTIFICATION
    FREEZE_NOTIFICATION_DONE
}
assert_values! { br as binder_driver_return_protocol_BR_:
    ERROR OK TRANSACTION TRANSACTION_SEC_CTX REPLY DEAD_REPLY TRANSACTION_COMPLETE INCREFS ACQUIRE
    RELEASE DECREFS NOOP SPAWN_LOOPER DEAD_BINDER CLEAR_DEATH_NOTIFICATION_DONE FAILED_REPLY
    FROZEN_REPLY ONEWAY_SPAM_SUSPECT TRANSACTION_PENDING_FROZEN
}
assert_values! { command as transaction_flags_: TF_ONE_WAY TF_STATUS_CODE TF_ACCEPT_FDS }
assert_values! { parcel as BINDER_: TYPE_BINDER TYPE_HANDLE }

/// A field that the kernel calls otherwise is followed by the kernel's name.
macro_rules! assert_layout {
    ($ours:ident as $theirs:ident: $($same:ident)*, $($field:ident => $their_field:ident)*) => {
        static_assert!($ours::SIZE == size_of::<uapi::$theirs>());
        $(static_assert!(offset_of!($ours, $same) == offset_of!(uapi::$theirs, $same));)*
        $(static_assert!(offset_of!($ours, $field) == offset_of!(uapi::$theirs, $their_field));)*
    };
}

assert_layout! { WriteRead as binder_write_read:
    write_size write_consumed write_buffer read_size read_consumed read_buffer,
}
assert_layout! { Transaction as binder_transaction_data:
    cookie code flags sender_pid sender_euid data_size offsets_size data, handle => target
}
assert_layout! { FlatObject as flat_binder_object:
    flags cookie, kind => hdr target => __bindgen_anon_1
}

static_assert!(
    offset_of!(Transaction, offsets) - offset_of!(Transaction, data)
        == offset_of!(
            uapi::binder_transaction_data__bindgen_ty_2__bindgen_ty_1,
            offsets
        )
);
static_assert!(parcel::OBJECT_SIZE == size_of::<uapi::flat_binder_object>());
static_assert!(command::MAX_PAYLOAD_SIZE == size_of::<uapi::binder_transaction_data_sg>());
static_assert!(command::MAX_PAYLOAD_SIZE == size_of::<uapi::binder_transaction_data_secctx>());
// An ioctl's size is a bit narrower on some architectures.
static_assert!(command::payload_size(u32::MAX) == kernel::ioctl::_IOC_SIZE(u32::MAX));
