//! What a pick is explained by.

/// What a ready policy goes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Criterion {
    Queue,
    LastIn,
    LeastWork,
    MostWork,
    ResponseRatio,
    Priority,
    AgedPriority,
    Level,
    Deadline,
    RelativeDeadline,
    Period,
    Laxity,
}
