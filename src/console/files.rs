//! The stylesheet, the script and the icon, compiled in.

use axum::http::Method;
use axum::http::header::CONTENT_TYPE;

use crate::http::routing::route::Route;

pub const STYLE_PATH: &str = "/console/console.css";
pub const SCRIPT_PATH: &str = "/console/console.js";
pub const ICON_PATH: &str = "/console/icon.svg";

const STYLE: &str =
    concat!(include_str!("console.css"), include_str!("entities.css"), include_str!("sparql.css"));

pub fn routes() -> [Route; 3] {
    [
        (STYLE_PATH, "text/css; charset=utf-8", STYLE),
        (SCRIPT_PATH, "text/javascript; charset=utf-8", include_str!("console.js")),
        (ICON_PATH, "image/svg+xml", include_str!("icon.svg")),
    ]
    .map(|(path, media_type, text)| {
        let serve = move || async move { ([(CONTENT_TYPE, media_type)], text) };
        Route::new(Method::GET, path, serve, "").page().open().unpinned()
    })
}
