//! What a student does on the page. Each use is tried in Chromium and in Firefox.

use serde_json::json;

use crate::{
    browser::{Browser, encoded},
    firefox::Firefox,
    page::{GANTT, Page},
    tables::workbook,
};

/// Stallings's five processes under SJF, which the page opens on, and the same with a burst of 1 for B.
const OPENING: &str = "0 [A] 3 [B] 9 [E] 11 [C] 15 [D] 20";
const EDITED: &str = "0 [A] 3 [B] 4 [C] 8 [E] 10 [D] 15";
const TICKED: &str = "[...document.querySelectorAll('#ready :checked')].map((box) => box.value)";

/// Both count from 1, and row 1 is the header.
fn cell(row: usize, column: usize) -> String {
    format!("#grid tbody tr:nth-child({row}) td:nth-child({column}) input")
}

fn reload(page: &mut dyn Page) {
    page.wait_for("location.hash.includes('as-is')");
    let link = page.value("address().slice(1)");
    page.visit(link.as_str().unwrap());
}

fn undo_and_back_restore_a_table_that_was_replaced(page: &mut dyn Page) {
    page.visit("");
    page.type_in(&cell(3, 3), "1");
    assert_eq!(page.shown(GANTT), EDITED);
    page.set("#examples", "inversion");
    assert!(page.shown("#command").contains("inversion"));
    page.navigate("history.back()");
    assert_eq!(page.shown(GANTT), EDITED);

    page.drop_file(b"job,burst\nQ,2");
    page.wait_for("byId('answers').textContent.includes('0 [Q] 2')");
    page.navigate("byId('undo').click()");
    assert_eq!(page.shown(GANTT), EDITED);

    page.paste(&cell(2, 3), "5\r\n4\r\n3\r\n2\r\n1\r\n");
    assert_eq!(page.shown(GANTT), "0 [A] 5 [C] 8 [E] 9 [D] 11 [B] 15");
    page.navigate(
        "document.dispatchEvent(new KeyboardEvent('keydown', { key: 'z', ctrlKey: true }))",
    );
    assert_eq!(page.shown(GANTT), EDITED);
}

fn a_row_without_numbers_is_an_error_on_that_row(page: &mut dyn Page) {
    for row in [2, 4] {
        page.visit("");
        page.set(&cell(row, 2), "");
        page.set(&cell(row, 3), "");
        reload(page);
        let error = page.shown("#error");
        assert!(error.starts_with(&format!("Row {} (", row - 1)), "{error}");
        assert_eq!(
            page.value("gridCells().map(([name]) => name).join()"),
            "Process,A,B,C,D,E"
        );
    }
}

fn a_wrong_cell_is_named_and_marked(page: &mut dyn Page) {
    const MARKED: &str =
        "[...document.querySelectorAll('#grid [aria-invalid=true]')].map((input) => input.value)";
    page.visit("");
    page.type_in(&cell(3, 3), "x");
    assert!(
        page.shown("#error")
            .starts_with("Row 2 (B), column Burst\n")
    );
    assert_eq!(
        page.value(&format!("[{MARKED}, byId('results').inert]")),
        json!([["x"], true])
    );
    page.type_in(&cell(3, 3), "6");
    assert_eq!([page.shown("#error"), page.shown(GANTT)], ["", OPENING]);
    page.type_in(&cell(1, 3), "Brust");
    let error = page.shown("#error");
    assert!(
        error.contains("`Brust`") && !error.contains("--") && !error.contains("workload.txt"),
        "{error}"
    );
    assert_eq!(page.value(MARKED), json!(["Brust"]));
}

fn round_robin_without_a_slice_says_what_it_is(page: &mut dyn Page) {
    page.visit("ready=rr");
    page.type_in("#set-slice", "0");
    assert!(
        page.shown("#answers .hint")
            .contains("a slice of 0 never ends")
    );
}

fn no_policy_ticks_itself(page: &mut dyn Page) {
    page.visit("");
    page.type_in("[value=sjf]", " ");
    page.settle();
    assert_eq!(page.value(TICKED), json!([]));
    page.type_in("[value=fcfs]", " ");
    assert_eq!(page.shown(GANTT), "0 [A] 3 [B] 9 [C] 13 [D] 18 [E] 20");
    assert_eq!(page.value(TICKED), json!(["fcfs"]));
    page.follow("ready=FIFO,rm");
    page.settle();
    assert_eq!(page.value(TICKED), json!(["rr", "dm"]));
}

fn each_policy_has_its_own_settings(page: &mut dyn Page) {
    const BY_TURNS: &str = "0 [A] 2 [B] 4 [A] 6 [B] 7";
    let table = encoded("job,arrival,burst,priority\nA,0,4,2\nB,1,3,1");
    page.visit(&format!("workload={table}&ready=rr&slice=2"));
    page.type_in("[value=priority]", " ");
    page.set("#set-urgent", "low");
    assert_eq!(page.shown(GANTT), format!("{BY_TURNS}|0 [A] 1 [B] 4 [A] 7"));
    page.type_in("#set-no_preempt-of-1", " ");
    assert_eq!(page.shown(GANTT), format!("{BY_TURNS}|0 [A] 4 [B] 7"));
    page.type_in("[value=rr]", " ");
    assert_eq!(page.shown(GANTT), "0 [A] 4 [B] 7");
}

fn a_comparison_begins_with_its_figures_and_marks_the_best(page: &mut dyn Page) {
    page.visit("ready=fcfs,sjf,srtf,hrrn");
    let script = "[byId('figures').offsetTop < byId('answers').offsetTop && byId('figures').checkVisibility(),
        [...byId('figures').rows].find((row) => row.cells[0].textContent === 'turnaround mean').querySelector('.best').textContent]";
    // Stallings's table 9.5 has 7.20 for SRT.
    assert_eq!(page.value(script), json!([true, "7.20"]));
}

fn an_example_of_locks_shows_both_runs(page: &mut dyn Page) {
    page.visit("");
    page.set("#examples", "inversion");
    assert_eq!(
        page.shown("#lesson"),
        "The longest wait for a lock is 48 under `plain`, 8 under `inherit`."
    );
    assert_eq!(
        page.value("[charts.length, byId('set-locks').value]"),
        json!([2, "plain,inherit"])
    );
}

fn in_chinese_nothing_is_english(page: &mut dyn Page) {
    /// Names of the user's, of policies and of parameters are shorter, or have an underscore.
    const ENGLISH: &str = r"[...document.querySelectorAll('#answers, #figures, #charts, #toolbar, #ready, #error, #settings')]
        .map((element) => element.innerText).join(' ').concat(reply.csv ?? '').match(/\b[a-z]{5,}\b/g)?.filter((word) => !['priority', 'slice'].includes(word)) ?? []";
    page.visit("ready=rr:slice=2,hrrn");
    page.set("#lang", "zh");
    page.type_in(".stepper button:nth-child(2)", "\n\n");
    assert!(page.shown("#answers h2").contains("轮转"));
    assert_eq!(page.value(ENGLISH), json!([]));
    page.type_in(&cell(3, 3), "x");
    assert!(page.shown("#error").contains("错误"));
}

fn the_wheel_scrolls_the_page_and_a_tap_gives_the_times(page: &mut dyn Page) {
    page.visit("");
    let script = "(() => {
        const { canvas } = charts[0], { left, top } = canvas.getBoundingClientRect();
        const at = { clientX: left + toX(charts[0], 5), clientY: top + AXIS + 1.5 * LANE, cancelable: true, pointerType: 'touch' };
        const scrolls = canvas.dispatchEvent(new WheelEvent('wheel', { ...at, deltaY: -1 }));
        for (const type of ['pointerdown', 'pointerup', 'pointerleave']) canvas.dispatchEvent(new PointerEvent(type, at));
        return [scrolls, view.to - view.from, !byId('tooltip').hidden && byId('tooltip').textContent];
    })()";
    assert_eq!(
        page.value(script),
        json!([true, 20, "B: running\ntimes 3 to 9"])
    );
}

fn a_column_is_removed_and_a_sheet_chosen(page: &mut dyn Page) {
    page.visit("");
    page.type_in("[aria-label='Remove column Arrival']", "\n");
    assert_eq!(page.shown(GANTT), "0 [E] 2 [A] 5 [C] 9 [D] 14 [B] 20");
    page.drop_file(&workbook(&[
        ("One", "job,burst\nQ,2"),
        ("Two", "job,burst\nR,3"),
    ]));
    page.wait_for("byId('answers').textContent.includes('0 [Q] 2')");
    page.set("#sheet", "Two");
    page.wait_for("byId('answers').textContent.includes('0 [R] 3')");
}

fn charts_are_in_the_tables_own_times(page: &mut dyn Page) {
    /// All the text that `draw` writes on a canvas.
    fn written(draw: &str) -> String {
        format!(
            "(() => {{ const [texts, pen] = [[], CanvasRenderingContext2D.prototype], {{ fillText }} = pen;
               pen.fillText = (text) => texts.push(text); {draw}; pen.fillText = fillText; return texts.join(' ') }})()"
        )
    }
    page.visit(&format!(
        "ready=fcfs&workload={}",
        encoded("job,arrival,burst\nA,8:00,50\nB,8:10,25")
    ));
    assert_eq!(
        page.value(&written("charts[0].ondraw()")),
        "CPU A 8:00 8:50 B 9:15"
    );
    assert_eq!(page.value("moment(view.from)"), "8:00");
    page.visit(&format!(
        "ready=rms&workload={}",
        encoded("task,C,T\npump,2,5\nvalve,4,7")
    ));
    assert_eq!(
        page.value("data.runs[0].lanes.map((lane) => lane.misses)"),
        json!([[], [7]])
    );
    let saved = page.value(&written("wholePicture()"));
    for part in ["rate monotonic", "running", "missed deadline"] {
        assert!(saved.as_str().unwrap().contains(part), "{part}: {saved}");
    }
}

macro_rules! in_both_browsers {
    ($($use:ident)*) => {
        mod chromium {
            $(#[test]
            fn $use() {
                super::$use(&mut super::Browser::start());
            })*
        }

        /// Firefox is slow to start, so one serves for all.
        #[test]
        fn all_of_it_works_in_firefox() {
            let mut firefox = Firefox::start();
            $($use(&mut firefox);)*
        }
    };
}

in_both_browsers! {
    undo_and_back_restore_a_table_that_was_replaced
    a_row_without_numbers_is_an_error_on_that_row
    a_wrong_cell_is_named_and_marked
    round_robin_without_a_slice_says_what_it_is
    no_policy_ticks_itself
    each_policy_has_its_own_settings
    a_comparison_begins_with_its_figures_and_marks_the_best
    an_example_of_locks_shows_both_runs
    in_chinese_nothing_is_english
    the_wheel_scrolls_the_page_and_a_tap_gives_the_times
    a_column_is_removed_and_a_sheet_chosen
    charts_are_in_the_tables_own_times
}
