//! Ends a request's body when it comes too slowly.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use hyper::body::{Frame, SizeHint};
use tokio::time::{Sleep, sleep};

use super::min_rate::MinRateTimer;
use crate::http::error::{ApiError, ApiResult};
use crate::limits;

/// Records that a body timed out, since its reader sees only a generic error.
pub struct BodyTimer(Option<Arc<AtomicBool>>);

impl BodyTimer {
    pub fn start(body: Body) -> (Body, Self) {
        if body.is_end_stream() {
            return (body, Self(None));
        }
        let timed_out = Arc::<AtomicBool>::default();
        let timed = TimedBody {
            body,
            timer: MinRateTimer::default(),
            deadline: None,
            timed_out: timed_out.clone(),
        };
        (Body::new(timed), Self(Some(timed_out)))
    }

    pub fn finish(self) -> ApiResult<()> {
        if !self.0.is_some_and(|timed_out| timed_out.load(Ordering::Relaxed)) {
            return Ok(());
        }
        let limits = limits::current();
        let message = format!(
            "the body fell {} s behind a rate of {} a second \
             (--max-stall-seconds, --min-rate)",
            limits.stall_seconds.0, limits.min_rate
        );
        Err(ApiError::new(StatusCode::REQUEST_TIMEOUT, message))
    }
}

struct TimedBody {
    body: Body,
    timer: MinRateTimer,
    /// Set only while waiting, so a body that came with its head costs no timer.
    deadline: Option<Pin<Box<Sleep>>>,
    timed_out: Arc<AtomicBool>,
}

impl HttpBody for TimedBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let Self { body, timer, deadline, timed_out } = &mut *self;
        if let Poll::Ready(frame) = Pin::new(body).poll_frame(context) {
            let data = frame.as_ref().and_then(|frame| frame.as_ref().ok()?.data_ref());
            timer.advance(data.map_or(0, Bytes::len));
            *deadline = None;
            return Poll::Ready(frame);
        }
        timer.wait();
        let stall_timeout = Duration::from_secs(limits::current().stall_seconds.0 as u64);
        let left =
            || Box::pin(sleep(stall_timeout.saturating_sub(timer.lag().unwrap_or_default())));
        ready!(deadline.get_or_insert_with(left).as_mut().poll(context));
        timed_out.store(true, Ordering::Relaxed);
        Poll::Ready(Some(Err(axum::Error::new("the body came too slowly"))))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
