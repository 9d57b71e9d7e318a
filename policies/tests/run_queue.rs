//! A policy by itself: as a run queue, and behind axsched's trait as ArceOS drives that.

use std::sync::Arc;

use axsched::BaseScheduler;
use fastrand::Rng;
use sched_core::{
    Enqueue, EnqueueReason, Local, NewThread, Nice, PolicyRole, Priority, ReadyList, ReadyQueue,
    RunQueue, Scheduler, State, Thread, ThreadRef, Tick,
    axsched::{AxScheduler, AxTask, AxThread},
};
use sched_policies::{
    Selection, policies,
    ready::{Cfs, Eevdf, Fifo},
};

struct Task(Arc<()>);

impl Thread for Task {
    fn name(&self) -> impl std::fmt::Display {
        "task"
    }
}

fn task() -> NewThread<Task> {
    NewThread::new(Task(Arc::default()))
}

#[test]
fn a_run_queue_picks_as_the_whole_scheduler_does() {
    for (policy, seed) in policies(PolicyRole::Ready)
        .iter()
        .flat_map(|policy| (0..20).map(move |seed| (policy.name, seed)))
    {
        let build = move || Selection::default().ready(policy).build().unwrap();
        let (mut queue, mut whole) = (
            RunQueue::local(3, build().0),
            Scheduler::new(build(), 3, ()),
        );
        let (mut rng, mut blocked) = (Rng::with_seed(seed), Vec::new());
        for step in 0..400 {
            let running = queue.running().map(|running| running.key());
            let (decided, should_pick) = match (rng.u8(..12), running) {
                (0, _) => {
                    let (priority, nice) = (
                        Priority::clamped(rng.i64(30..33)),
                        Nice::clamped(rng.i64(-4..4)),
                    );
                    queue.add(task().priority(priority).nice(nice));
                    whole.admit(task().priority(priority).nice(nice));
                    (whole.preempt(), queue.should_pick())
                }
                (1, Some(_)) => {
                    blocked.push((queue.block().unwrap(), whole.running().unwrap().clone()));
                    (whole.block(), true)
                }
                (2, _) if !blocked.is_empty() => {
                    let (key, thread) = blocked.swap_remove(rng.usize(..blocked.len()));
                    assert!(queue.wake(key) && !queue.wake(key));
                    (
                        whole.unblock(&thread).and_then(|()| whole.preempt()),
                        queue.should_pick(),
                    )
                }
                (3, Some(key)) => {
                    let nice = Nice::clamped(rng.i64(-4..4));
                    assert!(queue.set_nice(key, nice));
                    (whole.set_nice(nice), queue.should_pick())
                }
                (4, Some(key)) => {
                    let priority = Priority::clamped(rng.i64(30..33));
                    queue.set_priority(key, priority);
                    (whole.set_priority(priority), queue.should_pick())
                }
                (5, Some(key)) if rng.bool() => (whole.exit(), queue.remove(key)),
                _ => (whole.tick().and_then(|()| whole.preempt()), queue.tick()),
            };
            let _ = decided.unwrap();
            if should_pick {
                queue.pick();
            }
            assert_eq!(
                queue.running().map(|own| own.id()),
                whole.running().map(|own| own.id()),
                "{policy}, seed {seed}, step {step}"
            );
        }
    }
}

#[derive(Default)]
struct Rooted(ReadyList<Task>);

impl ReadyQueue<Task> for Rooted {
    fn enqueue(&mut self, thread: ThreadRef<Task>, _: Enqueue) {
        self.0.push_back(thread)
    }
    fn pick_next(&mut self) -> Option<ThreadRef<Task>> {
        self.0.pop_front()
    }
    fn outranks(&mut self, _: &ThreadRef<Task>, _: Tick) -> bool {
        false
    }
}

#[test]
fn a_ready_task_can_be_removed_or_reniced_under_any_policy() {
    fn check<Q: ReadyQueue<Task> + Default>() {
        let (mut queue, token) = (RunQueue::local(1, Q::default()), Arc::new(()));
        let [first, second, third] =
            [(); 3].map(|()| queue.add(NewThread::new(Task(token.clone()))));
        assert!(
            queue.remove(first)
                && !queue.remove(first)
                && !queue.wake(first)
                && queue.get(first).is_none()
        );
        assert!(queue.set_nice(second, Nice::MAX));
        assert_eq!(
            queue.pick().map(|picked| (picked.key(), picked.nice())),
            Some((second, Nice::MAX))
        );
        assert_eq!(
            (Arc::strong_count(&token), queue.get(third).unwrap().state()),
            (3, State::Ready)
        );
        assert!(
            queue.remove(third) && queue.remove(second) && queue.pick().is_none() && !queue.tick()
        );
        assert_eq!(Arc::strong_count(&token), 1);
        queue.add(NewThread::new(Task(token.clone())));
        assert!(Arc::ptr_eq(&queue.pick().unwrap().data().0, &token));
    }
    check::<Rooted>();
    check::<Fifo<Task>>();
}

/// One CPU of ArceOS: it puts back only a task that is still ready, and wakes with the same call.
struct Cpu<Q> {
    scheduler: AxScheduler<usize, Q, 5, Local>,
    current: Option<Arc<AxTask<usize>>>,
}

impl<Q: ReadyQueue<AxThread> + Default> Cpu<Q> {
    fn new() -> Self {
        Self {
            scheduler: AxScheduler::local(Q::default()),
            current: None,
        }
    }

    fn add(&mut self, number: usize, nice: isize) -> Arc<AxTask<usize>> {
        let task = Arc::new(AxTask::new(number));
        assert!(self.scheduler.set_priority(&task, nice));
        self.scheduler.add_task(task.clone());
        task
    }

    fn block(&mut self) -> Option<Arc<AxTask<usize>>> {
        std::mem::replace(&mut self.current, self.scheduler.pick_next_task())
    }

    /// The ticks that each task gets.
    fn run(&mut self, ticks: usize) -> [usize; 3] {
        let mut used = [0; 3];
        for _ in 0..ticks {
            self.current = self
                .current
                .take()
                .or_else(|| self.scheduler.pick_next_task());
            let current = self.current.clone().unwrap();
            used[**current] += 1;
            if self.scheduler.task_tick(&current) {
                self.scheduler.put_prev_task(current, true);
                self.block();
            }
        }
        used
    }
}

#[track_caller]
fn assert_near(used: [usize; 3], expected: [usize; 3]) {
    assert!(
        used.iter()
            .zip(expected)
            .all(|(used, expected)| used.abs_diff(expected) <= 45),
        "{used:?}"
    );
}

#[test]
fn a_task_that_is_not_put_back_has_blocked_and_takes_its_nice_to_another_cpu() {
    fn check<Q: ReadyQueue<AxThread> + Default>() {
        let (mut one, mut other) = (Cpu::<Q>::new(), Cpu::<Q>::new());
        // Linux's weights at nice 0 and 5 are 1,024 and 335.
        let [_plain, nice] = [one.add(0, 0), one.add(1, 5)];
        assert_near(one.run(1359), [1024, 335, 0]);
        while !one
            .current
            .as_ref()
            .is_some_and(|current| Arc::ptr_eq(current, &nice))
        {
            one.run(1);
        }
        one.block();
        assert_eq!(one.run(5_000), [5_000, 0, 0]);
        one.scheduler.put_prev_task(nice.clone(), false);
        assert_near(one.run(1359), [1024, 335, 0]);

        while !one
            .current
            .as_ref()
            .is_some_and(|current| Arc::ptr_eq(current, &nice))
        {
            one.run(1);
        }
        one.block();
        other.add(2, 0);
        other.run(5_000);
        other.scheduler.put_prev_task(nice, false);
        assert_near(other.run(1359), [0, 335, 1024]);
        assert_eq!(one.run(100), [100, 0, 0]);
    }
    check::<Eevdf<AxThread>>();
    check::<Cfs<AxThread>>();
}

#[test]
fn exited_tasks_are_let_go_and_the_first_task_need_not_be_added() {
    let mut cpu = Cpu::<Eevdf<AxThread>>::new();
    cpu.current = Some(Arc::new(AxTask::new(0)));
    assert_eq!(cpu.run(10), [10, 0, 0]);
    let other = cpu.add(1, 0);
    assert_near(cpu.run(1_000), [500, 500, 0]);
    assert!(!cpu.scheduler.set_priority(&other, 20));
    while cpu.block().is_some() {}
    let mut churn = |count: usize| {
        for _ in 0..count {
            let task = cpu.add(2, 0);
            cpu.block();
            cpu.block();
            assert_eq!(Arc::strong_count(&task), 1);
        }
    };
    churn(100);
    assert_eq!(
        allocation_counter::measure(|| churn(10_000)).bytes_current / 4_096,
        0
    );
    let waiting = cpu.add(1, 0);
    assert!(
        cpu.scheduler.remove_task(&waiting).is_some()
            && cpu.scheduler.remove_task(&waiting).is_none()
    );
    assert!(cpu.scheduler.pick_next_task().is_none());
}

/// A policy in safe code that is tied to one thread, in both the ways that there are.
struct Tied {
    queue: Fifo<Task>,
    _terminal: std::io::StdoutLock<'static>,
}

thread_local!(static KEPT: std::cell::RefCell<Vec<ThreadRef<Task>>> = const { std::cell::RefCell::new(Vec::new()) });

impl ReadyQueue<Task> for Tied {
    fn enqueue(&mut self, thread: ThreadRef<Task>, cx: Enqueue) {
        KEPT.with_borrow_mut(|kept| kept.push(thread.clone()));
        self.queue.enqueue(thread, cx);
    }

    fn pick_next(&mut self) -> Option<ThreadRef<Task>> {
        self.queue.pick_next()
    }

    fn outranks(&mut self, _: &ThreadRef<Task>, _: Tick) -> bool {
        false
    }
}

/// `Probe::<X>::IS_SEND` finds the inherent constant if `X` is `Send`, and otherwise the trait's.
struct Probe<X>(X);

trait NotSend {
    const IS_SEND: bool = false;
}

impl<X> NotSend for Probe<X> {}

impl<X: Send> Probe<X> {
    const IS_SEND: bool = true;
}

#[test]
fn a_local_queue_survives_a_policy_that_is_tied_to_its_thread_and_cannot_be_sent() {
    let are_send = [
        Probe::<RunQueue<Task, Tied, Local>>::IS_SEND,
        Probe::<AxScheduler<usize, Fifo<AxThread>, 5, Local>>::IS_SEND,
        Probe::<RunQueue<Task, Fifo<Task>>>::IS_SEND,
        Probe::<AxScheduler<usize, Fifo<AxThread>>>::IS_SEND,
    ];
    assert_eq!(are_send, [false, false, true, true]);

    let token = Arc::new(());
    let mut queue = RunQueue::local(
        1,
        Tied {
            queue: Fifo::default(),
            _terminal: std::io::stdout().lock(),
        },
    );
    let key = queue.add(NewThread::new(Task(token.clone())));
    assert_eq!(queue.pick().map(|task| task.key()), Some(key));
    assert!(queue.remove(key));
    drop(queue);
    // The task lives for as long as the policy's stray handle does.
    assert_eq!(Arc::strong_count(&token), 2);
    KEPT.take();
    assert_eq!(Arc::strong_count(&token), 1);
}

/// Round robin that notes why each task comes in.
struct Listening(ReadyList<AxThread>, std::sync::mpsc::Sender<EnqueueReason>);

impl ReadyQueue<AxThread> for Listening {
    fn enqueue(&mut self, thread: ThreadRef<AxThread>, cx: Enqueue) {
        self.1.send(cx.reason).unwrap();
        self.0.push_back(thread);
    }
    fn pick_next(&mut self) -> Option<ThreadRef<AxThread>> {
        self.0.pop_front()
    }
    fn outranks(&mut self, _: &ThreadRef<AxThread>, _: Tick) -> bool {
        false
    }
}

#[test]
fn a_policy_hears_of_a_preemption_and_of_a_yield_as_the_kernel_tells_them() {
    let (sender, reasons) = std::sync::mpsc::channel();
    let mut scheduler: AxScheduler<usize, _, 5, Local> =
        AxScheduler::local(Listening(ReadyList::new(), sender));
    scheduler.add_task(Arc::new(AxTask::new(0)));
    for preempt in [true, false] {
        let task = scheduler.pick_next_task().unwrap();
        scheduler.put_prev_task(task, preempt);
    }
    assert_eq!(
        Vec::from_iter(reasons.try_iter()),
        [
            EnqueueReason::Created,
            EnqueueReason::Preempted,
            EnqueueReason::Yielded
        ]
    );
}

#[test]
fn a_task_allocates_only_the_first_time_that_it_wakes_on_a_cpu() {
    let mut cpus = [(); 3].map(|()| Cpu::<Eevdf<AxThread>>::new());
    let task = Arc::new(AxTask::new(0));
    let mut tour = || {
        for cpu in &mut cpus {
            cpu.scheduler.put_prev_task(task.clone(), false);
            assert!(cpu.block().is_none() && cpu.block().is_some());
        }
    };
    assert!(allocation_counter::measure(&mut tour).count_total > 0);
    assert_eq!(
        allocation_counter::measure(|| (0..50).for_each(|_| tour())).count_total,
        0
    );
}
