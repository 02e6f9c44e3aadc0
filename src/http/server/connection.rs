//! Serves one connection. When it ends, the handler of its request in progress is dropped.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::CONNECTION;
use axum::http::{HeaderValue, StatusCode};
use hyper::body::{Frame, SizeHint};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{MissedTickBehavior, interval};

use super::acceptor::ConnectionPermit;
use super::timed_stream::{Serving, TimedStream};

/// How often a connection's timeouts are checked. This avoids a timer for each request.
const TICK: Duration = Duration::from_millis(500);

/// The server exits when every `stop` is dropped, so the store in `router` must go before it does.
pub async fn serve(
    socket: TcpStream,
    permit: ConnectionPermit,
    router: Router,
    mut stop: watch::Receiver<()>,
) {
    let (client, router) = (TimedStream::new(socket), TowerToHyperService::new(router));
    let service = service_fn(|request| {
        let (serving, response, permit) = (client.serving(), router.call(request), &permit);
        async move {
            let mut response = response.await?;
            if permit.has_waiter() || response.status() == StatusCode::REQUEST_TIMEOUT {
                response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
            Ok::<_, Infallible>(response.map(|body| ResponseBody { body, _serving: serving }))
        }
    });
    let mut connection =
        pin!(http1::Builder::new().serve_connection(TokioIo::new(client.clone()), service));
    let mut abandoned = pin!(async {
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        while !client.should_close(permit.has_waiter()) {
            ticks.tick().await;
        }
    });
    // Poll the connection first, so that data that has arrived is read before a timeout fires.
    tokio::select! {
        biased;
        _ = &mut connection => return,
        () = &mut abandoned => return,
        _ = stop.changed() => connection.as_mut().graceful_shutdown(),
    }
    tokio::select! {
        biased;
        _ = connection => {}
        () = abandoned => {}
    }
}

/// A response's body. The request is being served until hyper has taken all of it.
struct ResponseBody {
    body: Body,
    _serving: Serving,
}

impl HttpBody for ResponseBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        Pin::new(&mut self.body).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
