// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The gRPC service that the kubelet calls.

use crate::api::{self, Choice, DeviceIds, DeviceList, IdsPerContainer};
use crate::pool::{Health, Pool};
use anyhow::{bail, Context, Result};
use conbinder_container::Id;
use prost::Message;
use std::convert::Infallible;
use std::future::Future;
use std::sync::{Arc, Mutex};
use tokio::net::UnixListener;
use tokio::sync::watch;
use tokio_stream::wrappers::{UnixListenerStream, WatchStream};
use tokio_stream::StreamExt;
use tonic::body::Body;
use tonic::server::Grpc;
use tonic::transport::Server;
use tonic::{Request, Response, Status};
use tonic_prost::ProstCodec;
use tower::service_fn;

/// The kind in the specs that `conbinderctl cdi` writes.
const CDI_KIND: &str = "conbinder/container";

#[derive(Clone)]
pub struct Plugin {
    pool: Arc<Mutex<Pool>>,
    devices: watch::Sender<DeviceList>,
}

impl Plugin {
    pub fn new(pool: Pool) -> Self {
        Self {
            pool: Arc::new(Mutex::new(pool)),
            devices: watch::Sender::default(),
        }
    }

    /// Runs `work` on a thread that may block.
    pub async fn with_pool<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Pool) -> T + Send + 'static,
    ) -> T {
        let pool = self.pool.clone();
        let task = tokio::task::spawn_blocking(move || work(&mut pool.lock().unwrap()));
        task.await.expect("a panic ends the process")
    }

    /// Tells the kubelet, if anything has changed.
    pub fn publish(&self, health: &Health) {
        let devices = health.iter().map(|(id, fault)| api::Device {
            id: id.to_string(),
            health: match fault {
                None => api::HEALTHY.into(),
                Some(_) => api::UNHEALTHY.into(),
            },
        });
        let list = DeviceList {
            devices: devices.collect(),
        };
        if *self.devices.borrow() != list {
            self.devices.send_replace(list);
        }
    }

    /// Whether the kubelet has a `ListAndWatch` call open.
    pub fn is_watched(&self) -> bool {
        self.devices.receiver_count() > 0
    }

    pub async fn serve(self, listener: UnixListener) -> Result<()> {
        let service = service_fn(move |request| {
            let plugin = self.clone();
            async move { Ok::<_, Infallible>(plugin.route(request).await) }
        });
        let connections = UnixListenerStream::new(listener);
        let server = Server::builder().serve_with_incoming(service, connections);
        Ok(server.await?)
    }

    async fn route(self, request: http::Request<Body>) -> http::Response<Body> {
        match request.uri().path().strip_prefix("/v1beta1.DevicePlugin/") {
            Some("GetDevicePluginOptions") => unary(request, |()| async { Ok(api::OPTIONS) }).await,
            Some("ListAndWatch") => self.list_and_watch(request).await,
            Some("GetPreferredAllocation") => unary(request, |asked| self.prefer(asked)).await,
            Some("Allocate") => unary(request, |asked| self.allocate(asked)).await,
            Some("PreStartContainer") => unary(request, |asked| self.pre_start(asked)).await,
            _ => Status::unimplemented(request.uri().path()).into_http(),
        }
    }

    async fn list_and_watch(&self, request: http::Request<Body>) -> http::Response<Body> {
        let service = service_fn(|_: Request<()>| async {
            let lists = WatchStream::new(self.devices.subscribe());
            Ok(Response::new(lists.map(Ok)))
        });
        let mut grpc = Grpc::new(ProstCodec::default());
        grpc.server_streaming(service, request).await
    }

    async fn prefer(&self, choices: api::Choices) -> Result<IdsPerContainer> {
        let lent = self.with_pool(|pool| pool.lent()).await;
        let chosen = choices.containers.into_iter();
        Ok(IdsPerContainer {
            containers: chosen.map(|choice| choose(choice, &lent)).collect(),
        })
    }

    async fn allocate(&self, request: IdsPerContainer) -> Result<api::Allocations> {
        let mut containers = Vec::new();
        for devices in &request.containers {
            let id = only_id(devices)?;
            self.with_pool(move |pool| pool.allocate(id)).await?;
            containers.push(api::Allocation {
                environment: [("CONBINDER_CONTAINER".into(), id.to_string())].into(),
                cdi_devices: vec![api::CdiDevice {
                    name: format!("{CDI_KIND}={id}"),
                }],
            });
        }
        Ok(api::Allocations { containers })
    }

    async fn pre_start(&self, devices: DeviceIds) -> Result<()> {
        let id = only_id(&devices)?;
        let prepared = self.with_pool(move |pool| pool.prepare(id)).await;
        prepared.with_context(|| format!("container {id} is not ready"))
    }
}

async fn unary<Q, A, F>(
    request: http::Request<Body>,
    handler: impl Fn(Q) -> F,
) -> http::Response<Body>
where
    Q: Message + Default + 'static,
    A: Message + 'static,
    F: Future<Output = Result<A>>,
{
    let service = service_fn(|request: Request<Q>| {
        let answer = handler(request.into_inner());
        async {
            answer.await.map(Response::new).map_err(|error| {
                eprintln!("{error:#}");
                Status::failed_precondition(format!("{error:#}"))
            })
        }
    });
    let mut grpc = Grpc::new(ProstCodec::default());
    grpc.unary(service, request).await
}

/// The kubelet offers a container as soon as its pod is deleted, though that may still be running.
/// So those that have not come back are chosen last.
fn choose(choice: Choice, lent: &[Id]) -> DeviceIds {
    let mut ids = choice.available;
    ids.sort_by_cached_key(|text| {
        let id = text.parse().unwrap_or(Id::MAX);
        (!choice.must_include.contains(text), lent.contains(&id), id)
    });
    ids.truncate(choice.size.try_into().unwrap_or(0));
    DeviceIds { ids }
}

fn only_id(devices: &DeviceIds) -> Result<Id> {
    let [id] = &devices.ids[..] else {
        let count = devices.ids.len();
        bail!("a container has one /dev/binder, so set its limit to 1, not {count}");
    };
    id.parse()
        .with_context(|| format!("{id:?} is not the id of a container"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(must_include: &[&str], lent: &[Id]) -> Vec<String> {
        let choice = Choice {
            available: ["10", "2", "9"].map(String::from).into(),
            must_include: must_include.iter().map(|&id| id.into()).collect(),
            size: 1,
        };
        choose(choice, lent).ids
    }

    #[test]
    fn the_lowest_container_that_has_come_back_is_chosen() {
        assert_eq!(chosen(&[], &[]), ["2"]);
        assert_eq!(chosen(&[], &[2]), ["9"]);
        assert_eq!(chosen(&[], &[2, 9, 10]), ["2"]);
    }

    #[test]
    fn an_init_containers_device_is_kept() {
        assert_eq!(chosen(&["10"], &[10]), ["10"]);
    }
}
