// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! The plugin's calls to the kubelet.

use crate::api;
use anyhow::{anyhow, Context, Result};
use conbinder_container::Id;
use http::uri::PathAndQuery;
use prost::Message;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tonic::client::Grpc;
use tonic::transport::Endpoint;
use tonic::Request;
use tonic_prost::ProstCodec;

const PATIENCE: Duration = Duration::from_secs(20);
/// The kubelet looks here whatever its `--root-dir` is.
const PLUGIN_DIRECTORY: &str = "/var/lib/kubelet/device-plugins";

/// The `namespace/name` of the pod that has each container.
pub type Pods = HashMap<Id, String>;

/// The kubelet, as the plugin for one resource sees it.
pub struct Kubelet {
    pub root: PathBuf,
    pub resource: String,
}

impl Kubelet {
    /// A file name that no other resource has, since a domain cannot hold an underscore.
    pub fn file_stem(&self) -> String {
        self.resource.replace('/', "_")
    }

    fn endpoint(&self) -> String {
        format!("{}.sock", self.file_stem())
    }

    pub fn plugin_socket(&self) -> PathBuf {
        Path::new(PLUGIN_DIRECTORY).join(self.endpoint())
    }

    pub async fn register(&self) -> Result<()> {
        let registration = api::Registration {
            version: api::VERSION.into(),
            endpoint: self.endpoint(),
            resource_name: self.resource.clone(),
            options: Some(api::OPTIONS),
        };
        let socket = Path::new(PLUGIN_DIRECTORY).join("kubelet.sock");
        call(&socket, "/v1beta1.Registration/Register", registration).await
    }

    pub async fn pods(&self) -> Result<Pods> {
        let socket = self.root.join("pod-resources/kubelet.sock");
        let list: api::PodList = call(&socket, "/v1.PodResourcesLister/List", ()).await?;
        let mut pods = Pods::new();
        for pod in &list.pods {
            let assigned = pod.containers.iter().flat_map(|one| &one.devices);
            let ours = assigned.filter(|devices| devices.resource_name == self.resource);
            for id in ours.flat_map(|devices| &devices.ids) {
                pods.insert(id.parse()?, format!("{}/{}", pod.namespace, pod.name));
            }
        }
        Ok(pods)
    }
}

async fn call<Q, A>(socket: &Path, method: &'static str, request: Q) -> Result<A>
where
    Q: Message + 'static,
    A: Message + Default + 'static,
{
    let path = socket.display();
    let exchange = async {
        let endpoint = Endpoint::from_shared(format!("unix://{path}"))?;
        let channel = endpoint.connect().await;
        // The outer errors say no more than "transport error".
        let channel = channel.map_err(|error| anyhow!("{}", anyhow!(error).root_cause()))?;
        let mut client = Grpc::new(channel);
        client.ready().await?;
        let method = PathAndQuery::from_static(method);
        let answer = client.unary(Request::new(request), method, ProstCodec::default());
        match answer.await {
            Ok(answer) => Ok(answer.into_inner()),
            Err(status) => Err(anyhow!("{}", status.message())),
        }
    };
    let result = tokio::time::timeout(PATIENCE, exchange).await;
    result
        .unwrap_or_else(|_| Err(anyhow!("no answer in {} s", PATIENCE.as_secs())))
        .with_context(|| format!("cannot call the kubelet at {path}"))
}
