//! What books call the columns of a process table.

use std::{collections::BTreeMap, sync::LazyLock};

use crate::text::{narrow, squashed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Name,
    Arrival,
    Burst,
    /// A wait for I/O, between two bursts of CPU.
    Io,
    Priority,
    /// The level of a multilevel queue, which serves as the priority.
    Queue,
    /// From the release if the process has a period, and otherwise on the clock.
    Deadline,
    RelativeDeadline,
    AbsoluteDeadline,
    Period,
    Jobs,
    Tickets,
    Nice,
    /// The time that it has waited before time 0.
    Waited,
    /// That, or else a part of the answer.
    Waiting,
    /// A part of the answer, such as the turnaround.
    Answer,
    /// Something that has no bearing on the schedule.
    Aside,
}

/// In small letters, with no spaces and no [`FILLERS`].
#[rustfmt::skip]
const HEADINGS: [(Column, &str); 17] = [
    (Column::Name, "process processes proc pid job task tasks thread name id pname label program \
        进程 進程 作业 作業 任务 线程 程序 名称 进程标识 프로세스 プロセス proceso processo processus prozess proses"),
    (Column::Arrival, "arrival arrivals arrive arrives arrived arriving at arr release submit submission offset phase entry ready \
        到达 到達 提交 进入 就绪 到来 进入系统 到达系统 进入就绪队列 到达就绪队列 도착 到着 llegada chegada arrivée ankunft"),
    (Column::Burst, "burst bursts bt cbt cpu service run running execution exec execute et processing computation compute length duration \
        work wcet worstcaseexecution cycle cycles capacity 服务 服務 运行 運行 执行 執行 处理 计算 区间 突发 处理器 실행 実行 ráfaga duración durée dauer"),
    (Column::Io, "io ioburst iowait iobt iodelay inputoutput 输入输出 io操作"),
    (Column::Priority, "priority prio pri prty pr 优先级 優先級 优先数 优先权 優先權 우선순위 優先度 prioridad prioridade priorité priorität prioritas"),
    (Column::Queue, "queue queuelevel level 队列"),
    (Column::Deadline, "deadline 截止 截止期 截止期限 期限 最后期限"),
    (Column::RelativeDeadline, "relativedeadline 相对截止 相对截止期"),
    (Column::AbsoluteDeadline, "absolutedeadline endingdeadline completiondeadline 绝对截止 完成截止"),
    (Column::Period, "period 周期 週期"),
    (Column::Jobs, "jobs 次数"),
    (Column::Tickets, "tickets 彩票 彩票数 票数"),
    (Column::Nice, "nice"),
    (Column::Waited, "waited alreadywaited 已等待 已经等待"),
    (Column::Waiting, "waiting wait wt 等待"),
    (Column::Answer, "completion complete completed ct finish finishing finished ft exit end turnaround tat tt response rt start starting \
        normalised normalized normalizedturnaround weightedturnaround utilization utilisation order \
        完成 结束 周转 带权周转 加权周转 响应 响应比 开始 开始运行 开始执行 执行顺序"),
    (Column::Aside, "sno srno slno no number index comment comments note notes description colour color 序号 编号 备注 说明"),
];
/// Words that add nothing to a heading, unless it has no other.
const FILLERS: &str = "time times of the required estimated expected needed total value name number no num id cpu process job task \
    in ms msec us s sec secs seconds min minutes units unit ticks tick";
/// The same for Chinese, which has no spaces.
const CHINESE_FILLERS: [&str; 21] = [
    "时间",
    "時間",
    "时刻",
    "时长",
    "需要的",
    "所需的",
    "需要",
    "所需",
    "要求",
    "估计",
    "预计",
    "预估",
    "的",
    "名称",
    "编号",
    "名",
    "号",
    "静态",
    "初始",
    "시간",
    "長度",
];
/// The letters of real-time scheduling. They count only in a table whose CPU time is such a letter.
const SYMBOLS: [(Column, &str); 4] = [
    (Column::Burst, "c e"),
    (Column::Period, "t p"),
    (Column::Deadline, "d"),
    (Column::Arrival, "r a o φ ϕ"),
];

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// The words of a heading in small letters, without what it has in brackets or after a slash or `=`.
fn words(heading: &str) -> Vec<String> {
    let heading = narrow(heading)
        .replace("I/O", "io")
        .replace("i/o", "io")
        .replace("I/o", "io");
    let stem = heading
        .split(['(', '[', '/', '='])
        .next()
        .unwrap_or_default();
    let (mut words, mut last) = (Vec::<String>::new(), ' ');
    for c in stem.chars() {
        let is_boundary = (last.is_lowercase() && c.is_uppercase())
            || last.is_ascii() != c.is_ascii() && (is_cjk(last) || is_cjk(c))
            || last.is_numeric() != c.is_numeric();
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if last.is_alphanumeric() && !is_boundary => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        last = c;
    }
    words
}

fn is_cjk(c: char) -> bool {
    c >= '\u{3000}'
}

fn listed(form: &str) -> Option<Column> {
    static COLUMNS: LazyLock<BTreeMap<&str, Column>> = LazyLock::new(|| {
        let names = HEADINGS
            .iter()
            .flat_map(|&(column, names)| names.split_whitespace().map(move |name| (name, column)));
        names.collect()
    });
    let endings = ["", "times", "time", "name", "number", "no", "id", "value"];
    let mut forms = endings
        .iter()
        .filter_map(|ending| form.strip_suffix(ending));
    forms.find_map(|form| COLUMNS.get(form)).copied()
}

impl Column {
    /// The column that has this `heading`, which may come with a unit, a symbol, or words such as "time".
    pub(super) fn called(heading: &str) -> Option<Self> {
        if !heading.contains(char::is_alphabetic) {
            return (heading.trim() == "#").then_some(Self::Aside);
        }
        let mut words = words(heading);
        if words.len() > 6 {
            return None;
        }
        let bare = |word: &String| {
            CHINESE_FILLERS
                .iter()
                .filter(|_| !word.is_ascii())
                .fold(word.clone(), |word, filler| word.replace(filler, ""))
        };
        let is_symbol = |word: &String| {
            word.chars().all(|c| c.is_numeric())
                || (word.chars().count() <= 2 && !word.contains(is_cjk) && listed(word).is_none())
        };
        let whole = listed(&words.concat());
        words = words
            .iter()
            .map(bare)
            .filter(|word| !word.is_empty() && !is_symbol(word))
            .collect();
        let telling: String = words
            .iter()
            .filter(|word| !is_among(word, FILLERS))
            .map(String::as_str)
            .collect();
        let only_fillers = || match words
            .iter()
            .filter_map(|word| listed(word))
            .collect::<Vec<Self>>()[..]
        {
            ref known if known.contains(&Self::Burst) => Some(Self::Burst),
            // "Process time" is its CPU time, and "process id" its name.
            [Self::Name, ..] if words.iter().any(|word| word == "time") => Some(Self::Burst),
            [first, ..] => Some(first),
            [] => None,
        };
        let repeated = || {
            let mut kinds = words
                .iter()
                .filter(|word| !is_among(word, FILLERS))
                .map(|word| listed(word));
            let first = kinds.next()??;
            kinds.all(|kind| kind == Some(first)).then_some(first)
        };
        match whole {
            Some(Self::Name) if words.len() > 1 && telling.is_empty() => only_fillers(),
            None if telling.is_empty() => {
                only_fillers().or((squashed(heading) == "所需时间").then_some(Self::Burst))
            }
            _ => whole.or_else(|| listed(&telling)).or_else(repeated),
        }
    }

    /// The column of a heading such as `C`, `Ti` or `D_i`.
    fn by_symbol(heading: &str) -> Option<Self> {
        let stem = words(heading).concat();
        let letter = stem.strip_suffix('i').unwrap_or(&stem);
        SYMBOLS
            .iter()
            .find(|(_, letters)| is_among(letter, letters))
            .map(|&(column, _)| column)
    }

    /// The columns under `headings`.
    pub(super) fn of_header(headings: &[String]) -> Vec<Option<Self>> {
        let mut columns: Vec<Option<Self>> = headings
            .iter()
            .map(|heading| Self::called(heading))
            .collect();
        let has = |columns: &[Option<Self>], wanted: Self| columns.contains(&Some(wanted));
        let has_symbols = !has(&columns, Self::Burst)
            && headings
                .iter()
                .any(|heading| Self::by_symbol(heading) == Some(Self::Burst));
        for (position, heading) in headings.iter().enumerate() {
            let is_wcet = || headings.iter().any(|heading| squashed(heading) == "wcet");
            let symbol = Self::by_symbol(heading).filter(|_| columns[position].is_none());
            if position == 0
                && symbol == Some(Self::Period)
                && squashed(heading) == "p"
                && !has(&columns, Self::Name)
            {
                columns[0] = Some(Self::Name);
            } else if symbol
                .is_some_and(|symbol| (has_symbols || is_wcet()) && !has(&columns, symbol))
            {
                columns[position] = symbol;
            }
        }
        // Beside no column of names, "jobs" and "no." are that.
        if !has(&columns, Self::Name)
            && matches!(columns.first(), Some(Some(Self::Jobs | Self::Aside)))
        {
            columns[0] = Some(Self::Name);
        }
        columns
    }
}

/// The unit that a heading names in brackets or at its end.
pub(super) fn unit_of(heading: &str) -> String {
    match narrow(heading)
        .replace("I/O", "io")
        .split_once(['(', '[', '/'])
    {
        Some((_, unit)) => squashed(unit.trim_start_matches("in ")),
        None => words(heading).pop().unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::{Column::*, *};

    #[test]
    fn a_heading_is_known_with_a_unit_a_symbol_or_filling_words() {
        for (column, headings) in [
            (
                Some(Name),
                "Job Id;Process No.;processID;**Process**;进程ID;作业号;进程名",
            ),
            (
                Some(Arrival),
                "到达时间t;Arrival time (ms);arrival_time;arrivalTime;Time of arrival;AT;Arrival Time Ta;Arrival Time AT;Release time r_i",
            ),
            (
                Some(Burst),
                "需要的CPU时间;CPU Burst Time;CPU time;runtime;Burst time in ms;CPU1;Process time;要求服务时间;所需时间;Execution Time (C)",
            ),
            (Some(Io), "I/O Burst;IO;I/O time (ms);io_2;I/O时间"),
            (
                Some(Answer),
                "Turn Around Time;TAT = CT − AT;开始运行时间;带权周转时间;Completion Time",
            ),
            (None, "Arrival Time Burst;Memory;time;P1;Remaining time"),
        ] {
            for heading in headings.split(';') {
                assert_eq!(Column::called(heading), column, "{heading}");
            }
        }
    }
}
