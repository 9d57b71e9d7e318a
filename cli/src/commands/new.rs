//! `schedlab new`.

use sched_launch::{Result, starter};
use sched_locale::tr;

use crate::output::Status;
use crate::{args::New, output};

pub(super) fn new(arguments: &New) -> Result<Status> {
    let folder = &arguments.dir;
    if arguments.bare {
        starter::hand_out_bare(folder)?;
        output::print(tr!(
            "Made {0}, with a policy to start from in src/mine.rs. Try it:\n  cd {0} && schedlab compare interactive --ready cfs,mine",
            output::quoted(folder)
        ));
    } else if !(arguments.balance && folder.join("src/lib.rs").is_file()) {
        starter::hand_out(folder)?;
        output::print(tr!(
            "Made {0}. Begin with its README.md, and see how far you are with:\n  cd {0} && schedlab check",
            output::quoted(folder)
        ));
    }
    if arguments.balance {
        let file = starter::add_balancer(folder)?;
        output::print(tr!(
            "Added {}. Check it with:\n  schedlab check --part balance",
            file.display()
        ));
    }
    Ok(Status::Success)
}
