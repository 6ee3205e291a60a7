//! The program as users run it. The ignored tests need real picks or outside programs, which `.ci/run` provides.

mod broker;
mod commands;
mod daemon;
mod kafka;
mod real_data;
mod support;
