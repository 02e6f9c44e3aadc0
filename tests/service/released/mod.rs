//! Stores that a released version wrote. They open whole, answer as they did, and take writes.

mod fixture;
mod format_1;
mod format_2;
mod format_3;
