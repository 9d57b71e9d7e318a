//! Sends observations to the host, as few as will do, and checksums them.

use sched_scenario::{
    calls::{Checksum, EndReason, Observation, TickSource},
    wire::Frame,
};

use crate::host::channel;

pub(super) struct Recorder {
    checksum: Checksum,
    /// Ticks that are not yet reported, since more of their kind may follow.
    ticks: Option<(TickSource, u32)>,
    /// A switch that is not yet reported, and whether the last thread is ready. Who has the CPU is
    /// known only once a new thread has reached its first step.
    switch: Option<bool>,
}

impl Recorder {
    pub(super) fn new(secret: u64) -> Self {
        Self {
            checksum: Checksum::new(secret),
            ticks: None,
            switch: None,
        }
    }

    /// Sends `observation` ahead of any switch or ticks that are held back.
    pub(super) fn send(&mut self, observation: Observation) {
        self.checksum.add(&observation);
        channel::send_observation(observation);
    }

    fn send_ticks(&mut self) {
        if let Some((source, count)) = self.ticks.take() {
            self.send(Observation::Ticks(source, count));
        }
    }

    /// Reports the switch that has given the CPU to `running`, if that is still to do.
    fn send_switch(&mut self, running: Option<u32>) {
        if let Some(is_last_ready) = self.switch.take() {
            self.send_ticks();
            self.send(Observation::Runs {
                thread: running,
                is_last_ready,
            });
        }
    }

    /// `running` is about to lose the CPU. Threads that poll take so many turns that those in which
    /// nothing is seen are left out, if `is_brief`.
    pub(super) fn record_switch(&mut self, running: Option<u32>, is_ready: bool, is_brief: bool) {
        if !is_brief {
            self.send_switch(running);
        }
        self.switch.get_or_insert(is_ready);
    }

    pub(super) fn record_tick(&mut self, running: Option<u32>, source: TickSource) {
        self.send_switch(running);
        match &mut self.ticks {
            Some((kind, count)) if *kind == source => *count += 1,
            _ => {
                self.send_ticks();
                self.ticks = Some((source, 1));
            }
        }
    }

    /// Sends all that is held back, so that what is sent next comes after it.
    pub(super) fn flush(&mut self, running: Option<u32>) {
        self.send_switch(running);
        self.send_ticks();
    }

    pub(super) fn record(&mut self, running: Option<u32>, observation: Observation) {
        self.flush(running);
        self.send(observation);
    }

    pub(super) fn finish(&mut self, running: Option<u32>, reason: EndReason) {
        self.flush(running);
        channel::send_now(&Frame::Observation(Observation::Ended(
            reason,
            self.checksum.with_end(reason),
        )));
    }
}
