//! `schedlab cache`.

use sched_launch::{
    MEGABYTE, Result,
    build::{Inventory, Usage},
};

use crate::output::{self, Status};

fn megabytes(bytes: u64) -> u64 {
    bytes.div_ceil(MEGABYTE)
}

pub(super) fn cache(clear: bool) -> Result<Status> {
    let mut inventory = Inventory::take()?;
    if clear {
        let before = inventory.bytes();
        inventory.shrink_to(0);
        output::print(format_args!(
            "Removed {} MB.",
            megabytes(before - inventory.bytes())
        ));
    }
    output::print(format_args!(
        "{} holds {} MB, of at most {} (SCHEDLAB_CACHE_MB).",
        inventory.root.display(),
        megabytes(inventory.bytes()),
        megabytes(inventory.limit)
    ));
    for (usage, bytes) in inventory.by_version() {
        let whose = match usage {
            Usage::Own(version) => format!("this schedlab, {version}"),
            Usage::Other(version) => format!("schedlab {version}"),
            Usage::Unversioned => "earlier releases".into(),
        };
        output::print(format_args!("{:6} MB  {whose}", megabytes(bytes)));
    }
    if clear && inventory.bytes() > 0 {
        output::print(
            "What is left is in use by a schedlab that is running, or may not be removed.",
        );
    }
    Ok(Status::Success)
}
