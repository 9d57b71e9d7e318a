//! Which runs are best, and what a reader must know before trusting that.

use sched_locale::{tr, translated};
use sched_scenario::expect::Outcome;

use super::{
    Column, Comparison,
    figures::{Figure, Role},
};
use crate::{list, table};

impl Column {
    /// How it ended, if that was not well under some seed. Such a run has not done the job, and does not compete.
    fn bad_outcome(&self) -> Option<&'static str> {
        self.seeds()
            .map(|metrics| metrics.outcome)
            .find(|&outcome| outcome != Outcome::Finished.name())
    }
}

impl Figure {
    /// Its best and its worst over the seeds, as scores of which less is better.
    fn scores(&self) -> [f64; 2] {
        match self.range {
            None => [f64::INFINITY; 2],
            Some([least, most]) if self.role == Role::MoreIsBetter => [-most, -least],
            Some(range) => range,
        }
    }
}

impl Comparison {
    /// The columns that no other beats under every seed on this `row` of `figures`; none if that is all of them.
    pub(super) fn best_in(&self, figures: &[Vec<Figure>], row: usize) -> Vec<usize> {
        let competing = (0..self.0.len()).filter(|&column| self.0[column].bad_outcome().is_none());
        let cells: Vec<(usize, &Figure)> = competing
            .filter_map(|column| Some((column, figures[column].get(row)?)))
            .collect();
        let is_contested = |(_, figure): &(usize, &Figure)| {
            !figure.is_void && [Role::LessIsBetter, Role::MoreIsBetter].contains(&figure.role)
        };
        let to_beat = cells
            .iter()
            .map(|(_, figure)| figure.scores()[1])
            .fold(f64::INFINITY, f64::min);
        let unbeaten = cells
            .iter()
            .filter(|(_, figure)| figure.scores()[0] <= to_beat);
        let best: Vec<usize> = unbeaten.map(|&(column, _)| column).collect();
        if best.len() < cells.len() && cells.iter().any(is_contested) {
            best
        } else {
            Vec::new()
        }
    }

    /// A sentence for each reason why the runs' figures may mislead.
    #[doc(hidden)]
    pub fn caveats(&self) -> Vec<String> {
        let those = |remark: &dyn Fn(&Column) -> Option<String>| {
            let each = self
                .0
                .iter()
                .filter_map(|column| Some(format!("{} ({})", column.label, remark(column)?)));
            Some(list(each, ", ")).filter(|names| !names.is_empty())
        };
        let competing = || {
            self.0
                .iter()
                .filter(|column| column.bad_outcome().is_none())
        };
        let work = competing()
            .flat_map(Column::seeds)
            .map(|metrics| metrics.work);
        let (least, most) = (work.clone().min().unwrap_or(0), work.max().unwrap_or(0));
        let ended_badly = those(&|column| {
            column
                .bad_outcome()
                .map(|outcome| translated(outcome).into())
        });
        let starved = those(&|column| {
            Some(column.metrics.never_ran)
                .filter(|&count| count > 0)
                .map(|count| count.to_string())
        });
        let seeded = those(&|column| {
            (!column.other_seeds.is_empty()).then(|| tr!("{} seeds", column.seeds().count()))
        });
        [
            ended_badly.map(|runs| tr!("These did not finish, and do not compete: {runs}.")),
            (least < most).then(|| tr!("The runs did different amounts of work, from {} to {}, so the best may only have done less.", self.1.length(least), self.1.length(most))),
            starved.map(|runs| tr!("Some threads never ran: {runs}.")),
            competing().any(|column| column.metrics.unfinished_threads > 0).then(|| tr!("Threads were left at the end. Their times count up to then, and would have been longer.")),
            seeded.map(|runs| tr!("These draw random numbers, and show the mean and the range: {runs}. Runs whose ranges overlap tie.")),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// Any reasons for caution, and then a line that names the best for each main figure on which the runs differ.
    pub fn winners(&self) -> String {
        let figures = self.all_figures();
        let longest = figures.iter().max_by_key(|column| column.len());
        let lines = longest
            .into_iter()
            .flatten()
            .enumerate()
            .filter_map(|(row, figure)| {
                let labels: Vec<&str> = self
                    .best_in(&figures, row)
                    .into_iter()
                    .map(|column| &*self.0[column].label)
                    .collect();
                (!labels.is_empty()).then(|| vec![tr!("best {}:", figure.name), labels.join(", ")])
            });
        let caveats: String = self
            .caveats()
            .into_iter()
            .map(|caveat| caveat + "\n")
            .collect();
        caveats + &table(&lines.collect::<Vec<Vec<String>>>(), 2)
    }
}
