// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The messages of the kubelet's device plugin API (`v1beta1`) and pod resources API (`v1`).
//!
//! Only the fields that the plugin uses are declared. Protocol buffers skip the others, and `()`
//! stands for every empty message.

use prost::Message;
use std::collections::HashMap;

pub const VERSION: &str = "v1beta1";
pub const HEALTHY: &str = "Healthy";
pub const UNHEALTHY: &str = "Unhealthy";

#[derive(Message)]
pub struct Options {
    #[prost(bool, tag = 1)]
    pub pre_start_required: bool,
    #[prost(bool, tag = 2)]
    pub get_preferred_allocation_available: bool,
}

pub const OPTIONS: Options = Options {
    pre_start_required: true,
    get_preferred_allocation_available: true,
};

#[derive(Message)]
pub struct Registration {
    #[prost(string, tag = 1)]
    pub version: String,
    /// The name of the plugin's socket, in the directory of the kubelet's.
    #[prost(string, tag = 2)]
    pub endpoint: String,
    #[prost(string, tag = 3)]
    pub resource_name: String,
    #[prost(message, tag = 4)]
    pub options: Option<Options>,
}

#[derive(Clone, PartialEq, Message)]
pub struct DeviceList {
    #[prost(message, repeated, tag = 1)]
    pub devices: Vec<Device>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Device {
    #[prost(string, tag = 1)]
    pub id: String,
    #[prost(string, tag = 2)]
    pub health: String,
}

/// The layout of every message that is only a list of device ids.
#[derive(Message)]
pub struct DeviceIds {
    #[prost(string, repeated, tag = 1)]
    pub ids: Vec<String>,
}

/// A request to allocate, and the answer about a preferred allocation.
#[derive(Message)]
pub struct IdsPerContainer {
    #[prost(message, repeated, tag = 1)]
    pub containers: Vec<DeviceIds>,
}

#[derive(Message)]
pub struct Choices {
    #[prost(message, repeated, tag = 1)]
    pub containers: Vec<Choice>,
}

#[derive(Message)]
pub struct Choice {
    #[prost(string, repeated, tag = 1)]
    pub available: Vec<String>,
    #[prost(string, repeated, tag = 2)]
    pub must_include: Vec<String>,
    #[prost(int32, tag = 3)]
    pub size: i32,
}

#[derive(Message)]
pub struct Allocations {
    #[prost(message, repeated, tag = 1)]
    pub containers: Vec<Allocation>,
}

#[derive(Message)]
pub struct Allocation {
    #[prost(map = "string, string", tag = 1)]
    pub environment: HashMap<String, String>,
    #[prost(message, repeated, tag = 5)]
    pub cdi_devices: Vec<CdiDevice>,
}

#[derive(Message)]
pub struct CdiDevice {
    #[prost(string, tag = 1)]
    pub name: String,
}

#[derive(Message)]
pub struct PodList {
    #[prost(message, repeated, tag = 1)]
    pub pods: Vec<Pod>,
}

#[derive(Message)]
pub struct Pod {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(string, tag = 2)]
    pub namespace: String,
    #[prost(message, repeated, tag = 3)]
    pub containers: Vec<PodContainer>,
}

#[derive(Message)]
pub struct PodContainer {
    #[prost(message, repeated, tag = 2)]
    pub devices: Vec<AssignedDevices>,
}

#[derive(Message)]
pub struct AssignedDevices {
    #[prost(string, tag = 1)]
    pub resource_name: String,
    #[prost(string, repeated, tag = 2)]
    pub ids: Vec<String>,
}
