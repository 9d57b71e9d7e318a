//! Writes a starting corpus for each target into `corpus/` of the current folder.

use std::{fs, io};

fn main() -> io::Result<()> {
    for (target, _, seeds) in sched_fuzz::targets() {
        fs::create_dir_all(format!("corpus/{target}"))?;
        for (index, seed) in seeds.iter().enumerate() {
            fs::write(format!("corpus/{target}/seed-{index}"), seed)?;
        }
    }
    Ok(())
}
