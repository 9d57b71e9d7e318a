//! Shows that a second mistake in C does not raise a mark, and that no rule has its points while it is shown broken.
//!
//! Each mistake is graded alone. To grade every pair too would take hours, and most need less: if the probes and the
//! cases already take as many points as either mistake costs alone, the mark cannot be higher. The other pairs are
//! graded, and so is a share of these, to check that reasoning.
//!
//! Two mistakes that really cancel are in `cancelling.toml`, each with the reason.
//!
//! `SCHEDLAB_PAIRS` is how many pairs to try, or some pairs by the positions of their mistakes, such as `3-17 4-9`.

#[allow(dead_code)]
#[path = "../it/c_solutions.rs"]
mod c_solutions;
mod cancelling;
mod evidence;
mod grade;

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use c_solutions::{Files, Mistake, mistakes, solution};
use cancelling::Cancelling;
use evidence::{ceiling, kernel_of, refereed_rules};
use grade::Grade;

/// The positions of two mistakes, the earlier first.
type Pair = [usize; 2];

const SAMPLE: usize = 2;
/// One pair in so many is graded even if its ceiling settles it, and is refereed as the single mistakes are.
const GRADED_ANYWAY: usize = 50;

fn files_with(all: &[Mistake], some: &[usize]) -> Option<Files> {
    solution(&[], &Vec::from_iter(some.iter().map(|&each| &all[each])))
}

/// The pairs that are asked for. Two mistakes that rewrite the same code are no pair.
fn chosen_pairs(all: &[Mistake]) -> Vec<Pair> {
    let asked = env::var("SCHEDLAB_PAIRS").unwrap_or(SAMPLE.to_string());
    let Ok(count) = asked.parse() else {
        let pair = |text: &str| {
            let (first, second) = text.split_once('-')?;
            Some([first.parse().ok()?, second.parse().ok()?])
        };
        let pairs = asked.split_whitespace().map(pair).collect::<Option<_>>();
        return pairs.expect("SCHEDLAB_PAIRS is a count, or pairs such as 3-17");
    };
    let mut pairs: Vec<Pair> = (0..all.len())
        .flat_map(|later| (0..later).map(move |first| [first, later]))
        .collect();
    fastrand::Rng::with_seed(1).shuffle(&mut pairs);
    // In every sample is a pair in which the second mistake stands in the way of the probes for the first.
    let masking = [
        "will not raise a priority",
        "cannot be raised while it holds a lock",
    ]
    .map(|it| all.iter().position(|mistake| mistake.it == it).unwrap());
    pairs.sort_by_key(|&pair| pair != masking);
    let is_possible = |pair: &Pair| files_with(all, pair).is_some();
    pairs.into_iter().filter(is_possible).take(count).collect()
}

/// The results of `work` on `all`, in any order. Items are begun in order, by one thread for each CPU.
fn in_parallel<T: Sync, R: Send>(all: &[T], work: impl Fn(usize, &T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take = || {
        let position = next.fetch_add(1, Ordering::Relaxed);
        Some(work(position, all.get(position)?))
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..thread::available_parallelism().unwrap().get())
            .map(|_| scope.spawn(|| std::iter::from_fn(take).collect::<Vec<R>>()))
            .collect();
        let results = workers.into_iter().map(|worker| worker.join().unwrap());
        results.flatten().collect()
    })
}

struct Run {
    mistakes: Vec<Mistake>,
    cancelling: Vec<Cancelling>,
    faults: AtomicUsize,
}

impl Run {
    fn report(&self, some: &[usize], fault: &str) {
        self.faults.fetch_add(1, Ordering::Relaxed);
        let numbers = Vec::from_iter(some.iter().map(usize::to_string)).join("-");
        let words = Vec::from_iter(some.iter().map(|&each| &*self.mistakes[each].it));
        println!("FAULT {numbers} ({}): {fault}", words.join("; "));
    }

    /// Grades the solution with `some` mistakes, and reports each rule that has its points though it is shown broken.
    fn grade(&self, some: &[usize], is_refereed: bool) -> Grade {
        let files = files_with(&self.mistakes, some).unwrap();
        let grade = Grade::of(&files);
        let refereed = is_refereed.then(|| refereed_rules(&kernel_of(&files)));
        let shown: BTreeMap<&str, &str> = (refereed.into_iter().flatten())
            .map(|(rule, scenario)| (rule.key(), scenario))
            .chain(grade.cited_rules().map(|rule| (rule, "its own feedback")))
            .collect();
        for (rule, source) in shown {
            if !grade.lost().contains(rule) {
                self.report(some, &format!("`{rule}` is kept, against {source}"));
            }
        }
        grade
    }

    fn grade_alone(&self, mistake: usize) -> Grade {
        let grade = self.grade(&[mistake], true);
        if !grade.lost().contains(&*self.mistakes[mistake].rule) {
            self.report(&[mistake], "its own rule is kept");
        }
        eprintln!("{mistake}: {}", grade.mark);
        grade
    }

    /// Holds `pair` to the lower of the marks of its mistakes `alone`, and says whether it was graded.
    fn try_pair(&self, pair: Pair, alone: [&Grade; 2], is_graded_anyway: bool) -> bool {
        let files = files_with(&self.mistakes, &pair).expect("the two rewrite the same code");
        let (lower, [first, second]) = (alone[0].mark.min(alone[1].mark), pair);
        let items = Vec::from_iter(alone[0].lines.iter().map(|(item, _)| item));
        let suspect = &alone[0].lost() | &alone[1].lost();
        let ceiling = ceiling(&kernel_of(&files), &items, &suspect, lower);
        let cancelling = self.cancelling.iter().find(|known| known.pair == pair);
        if ceiling <= lower && !is_graded_anyway && cancelling.is_none() {
            eprintln!("{first}-{second}: at most {ceiling}");
            return false;
        }
        let grade = self.grade(&pair, is_graded_anyway);
        eprintln!("{first}-{second}: {}", grade.mark);
        if grade.mark > ceiling {
            self.report(&pair, &format!("its ceiling of {ceiling} is wrong"));
        }
        let regained = (grade.mark > lower).then(|| {
            let with_points = items.iter().filter(|item| item.worth > 0.0);
            let names = with_points.map(|item| item.name.clone());
            names
                .filter(|name| suspect.contains(&**name) && !grade.lost().contains(&**name))
                .collect()
        });
        if regained.as_ref() != cancelling.map(|known| &known.regains) {
            let marks = alone.map(|grade| grade.mark);
            let fault = format!("{marks:?} become {}, regaining {regained:?}", grade.mark);
            self.report(&pair, &fault);
        }
        true
    }
}

fn main() {
    sched_launch::serve_if_asked();
    // `scripts/test --quick` passes this, and with no harness nothing else heeds it.
    if env::args().any(|argument| argument == "--skip=pairs::") {
        return println!("the pairs of mistakes are skipped, as asked");
    }
    let mistakes = mistakes();
    let run = Run {
        cancelling: cancelling::all(&mistakes),
        mistakes,
        faults: AtomicUsize::new(0),
    };
    let pairs = chosen_pairs(&run.mistakes);
    let used = Vec::from_iter(BTreeSet::from_iter(pairs.concat()));
    let alone = BTreeMap::from_iter(in_parallel(&used, |_, &mistake| {
        (mistake, run.grade_alone(mistake))
    }));
    let are_graded = in_parallel(&pairs, |position, &pair| {
        let alone = pair.map(|mistake| &alone[&mistake]);
        run.try_pair(pair, alone, position % GRADED_ANYWAY == 0)
    });
    sched_launch::finish_cleanup();
    let graded = are_graded.iter().filter(|&&is_graded| is_graded).count();
    println!(
        "{} mistakes and {graded} pairs are graded; {} pairs are settled by their ceiling",
        used.len(),
        pairs.len() - graded
    );
    assert_eq!(run.faults.into_inner(), 0, "the faults are listed above");
}
