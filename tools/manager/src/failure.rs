// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! How a request fails.

use conbinder_binder::{status, Dialect, Parcel};
use conbinder_protocol::refusal::Refusal;

/// The exceptions of AIDL that a service manager throws.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Security = -1,
    BadParcelable = -2,
    IllegalArgument = -3,
    NullPointer = -4,
    IllegalState = -5,
    UnsupportedOperation = -7,
}

impl Exception {
    pub fn because(self, message: impl Into<String>) -> Failure {
        Failure::Exception(self, message.into())
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    /// A bare status, for a request that cannot be understood.
    Status(i32),
    Exception(Exception, String),
}

impl Failure {
    /// The reply as a parcel, or as a bare status.
    pub fn reply(&self, dialect: &Dialect) -> Result<Parcel, i32> {
        match self {
            // Up to Android 10 every failure looks the same.
            _ if !dialect.has_status => Err(status::PERMISSION_DENIED),
            Self::Status(status) => Err(*status),
            Self::Exception(exception, message) => {
                let (mut reply, stack_trace_size) = (Parcel::default(), 0);
                reply
                    .i32(*exception as i32)
                    .string(message)
                    .i32(stack_trace_size);
                Ok(reply)
            }
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Status(match refusal {
            Refusal::Truncated => status::NOT_ENOUGH_DATA,
            _ => status::BAD_TYPE,
        })
    }
}
