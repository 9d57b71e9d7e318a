//! Misuse that must not compile. Each case stands beside a twin that does compile, so that it cannot
//! pass for some other mistake.
macro_rules! refused {
        ($($name:ident: $right:literal, but not $wrong:literal;)*) => {$(
            #[doc = concat!("```\n", prelude!(), $right, "\n```\n```compile_fail\n", prelude!(), $wrong, "\n```")]
            struct $name;
        )*};
    }

macro_rules! prelude {
    () => {
        "use sched_core::*;
use std::{cell::Cell, rc::Rc};
struct Cpu;
impl Interrupts for Cpu {
    fn mask() -> bool { true }
    fn restore(_: bool) {}
    fn in_handler() -> bool { false }
}
static COUNT: IrqLock<Cpu, u32> = IrqLock::new(0);
unsafe impl Processor for Cpu {}
struct Task<D>(D);
impl<D: 'static> Thread for Task<D> { fn name(&self) -> impl std::fmt::Display { 0 } }
type Handle = ThreadRef<Task<Cell<u8>>>;
type Shared<P> = SharedScheduler<Cpu, Task<Cell<u8>>, P>;
"
    };
}

refused! {
    TokenReturned: "masked::<Cpu, _>(|token| drop(token));",
        but not "masked::<Cpu, _>(|token| token);";
    TokenStored: "let mut kept = None; masked::<Cpu, _>(|_| kept = Some(()));",
        but not "let mut kept = None; masked::<Cpu, _>(|token| kept = Some(token));";
    TokenSent: "fn send(_: impl Send) {} masked::<Cpu, _>(|_| send(()));",
        but not "fn send(_: impl Send) {} masked::<Cpu, _>(|token| send(token));";
    TokenShared: "fn share(_: impl Sync) {} masked::<Cpu, _>(|_| share(()));",
        but not "fn share(_: impl Sync) {} masked::<Cpu, _>(|token| share(token));";
    TokenForged: "masked(|token| COUNT.lock_masked(token, |_| ()));",
        but not "COUNT.lock_masked(Masked(core::marker::PhantomData), |_| ());";
    DataEscapes: "COUNT.lock(|count, _| *count);",
        but not "COUNT.lock(|count, _| count);";
    HandleReturned: "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>) { s.lock(|s| s.running().map(|t| t.key())); }",
        but not "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>) { s.lock(|s| s.running().cloned()); }";
    HandleCaptured: "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>) { let mut kept = None; s.lock(|s| kept = s.running().map(|t| t.key())); }",
        but not "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>) { let mut kept = None; s.lock(|s| kept = s.running().cloned()); }";
    HandleInAStatic: "static KEPT: IrqLock<Cpu, Option<ThreadKey>> = IrqLock::new(None);",
        but not "static KEPT: IrqLock<Cpu, Option<Handle>> = IrqLock::new(None);";
    HandleBroughtIn: "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>, t: ThreadKey) { s.lock(|s| s.find(t).is_some()); }",
        but not "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>, t: Handle) { s.lock(|s| s.unblock(&t).is_ok()); }";
    ControlBlockEscapes: "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>) { masked(|off| s.begin_switch(off, |_, next| next.is_some())); }",
        but not "fn f<P: PolicySet<Task<Cell<u8>>>>(s: &Shared<P>) { masked(|off| s.begin_switch(off, |_, next| next)); }";
    ControlBlockNotSend: "fn f<P: PolicySet<Task<u8>>>() { SharedScheduler::<Cpu, Task<u8>, P>::new(); }",
        but not "fn f<P: PolicySet<Task<Rc<u8>>>>() { SharedScheduler::<Cpu, Task<Rc<u8>>, P>::new(); }";
    PolicyMadeOutside: "fn f<P: PolicySet<Task<Cell<u8>>> + Default>(s: &Shared<P>) { s.start(|| Scheduler::new(P::default(), 4, ())); }",
        but not "fn f<P: PolicySet<Task<Cell<u8>>> + Default>(s: &Shared<P>) { let p = P::default(); s.start(|| Scheduler::new(p, 4, ())); }";
    QueueOfTasksNotSend: "fn send(_: impl Send) {} fn f<Q>(q: RunQueue<Task<u8>, Q>) { send(q) }",
        but not "fn send(_: impl Send) {} fn f<Q>(q: RunQueue<Task<Rc<u8>>, Q>) { send(q) }";
    LocalQueueSent: "fn send(_: impl Send) {} fn f<Q: ReadyQueue<Task<u8>>>(q: Q) { send(RunQueue::local(1, q).block()) }",
        but not "fn send(_: impl Send) {} fn f<Q: ReadyQueue<Task<u8>>>(q: Q) { send(RunQueue::local(1, q)) }";
    SendableQueueWithoutPromise: "fn f<Q: ReadyQueue<Task<u8>> + Default>() { unsafe { RunQueue::new_unchecked(1, Q::default) }; }",
        but not "fn f<Q: ReadyQueue<Task<u8>> + Default>() { RunQueue::new_unchecked(1, Q::default); }";
    DecisionIgnored: "fn decide() -> Decision { Decision::Switch } #[deny(unused_must_use)] { let _act_on = decide(); }",
        but not "fn decide() -> Decision { Decision::Switch } #[deny(unused_must_use)] { decide(); }";
}
