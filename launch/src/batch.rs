//! Running many scenarios in few boots, ahead of their being asked for.
//!
//! Starting QEMU and translating the kernel cost more than most scenarios do. Only runs that came to
//! their end are kept. Any other gets a boot of its own later, so that its limits and the account of
//! its failure are its own.

use std::{collections::HashMap, path::Path};

use rayon::prelude::*;
use sched_scenario::wire::{Frame, Request};

use crate::{Qemu, Result};

/// What the kernel has sent for each request, by the request's bytes.
#[derive(Default)]
pub(crate) struct BatchResults(HashMap<Vec<u8>, Vec<u8>>);

impl BatchResults {
    /// Boots `image` once on each core. The kernel can go on to another request only on one CPU.
    pub(crate) fn run(image: &Path, qemu: &Qemu, mut requests: Vec<Request>) -> Result<Self> {
        requests.retain(|request| request.policies.cpus == 1);
        let mut batches = vec![Vec::new(); rayon::current_num_threads().min(requests.len() / 2)];
        // Neighbours tend to be equally long, so they are dealt out in turn.
        for (request, batch) in requests.into_iter().zip((0..batches.len()).cycle()) {
            batches[batch].push(request);
        }
        let runs = batches.par_iter().map(|batch| {
            let (sent, _) = qemu.boot_for_bytes(image, batch)?;
            Ok(batch
                .iter()
                .map(Request::encode)
                .zip(whole_runs(&sent).map(Vec::from))
                .collect())
        });
        let runs: Vec<Vec<(Vec<u8>, Vec<u8>)>> = runs.collect::<Result<_>>()?;
        Ok(Self(runs.into_iter().flatten().collect()))
    }

    pub(crate) fn frames_for(&self, request: &Request) -> Option<&[u8]> {
        (!self.0.is_empty())
            .then(|| self.0.get(&request.encode()))?
            .map(Vec::as_slice)
    }
}

/// Cuts `sent` after each report, with which a run that has not crashed ends.
fn whole_runs(mut sent: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let start = sent;
        while !matches!(Frame::take(&mut sent)?, Frame::Report(_)) {}
        Some(&start[..start.len() - sent.len()])
    })
}
