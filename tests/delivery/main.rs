//! Store and forward: the daemon against Mosquitto, a bad link and a failing disk.

mod backlog;
mod commands;
mod disk_faults;
mod kills;
mod link_faults;
mod long;
mod metering;
mod schemas;
mod tls;
