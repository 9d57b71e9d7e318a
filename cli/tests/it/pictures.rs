//! The Gantt chart, the Perfetto export, and the page in a real browser.

use serde_json::{Value, json};

use crate::{
    browser::Browser,
    support::{Desk, Done},
};

#[test]
fn the_gantt_chart_is_exact_when_it_has_room() {
    let chart = Desk::new().run("run inversion --format gantt").exits(0).out;
    let high = format!("high     {}{}", "x".repeat(8), "█".repeat(3));
    assert_eq!(chart.lines().nth(2), Some(&*high), "{chart}");
}

#[test]
fn the_gantt_chart_fits_any_width() {
    let desk = Desk::new();
    for (scenario, width) in ["sleepers", "priority-donate-chain", "mlfqs-nice-10"]
        .into_iter()
        .flat_map(|name| [20, 47, 132].map(|width| (name, width)))
    {
        let chart = Done::of(
            desk.command(&format!("run {scenario} --format gantt"))
                .env("COLUMNS", width.to_string()),
        )
        .exits(0)
        .out;
        let widest = chart
            .lines()
            .map(|line| line.chars().count())
            .max()
            .unwrap();
        assert!(
            widest <= width && widest > width / 2,
            "{scenario} at {width}:\n{chart}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn colour_needs_a_terminal_and_no_no_color() {
    let coloured = |script: &str| {
        Desk::new()
            .shell(script)
            .exits(0)
            .says("█")
            .out
            .contains("\x1b[32m")
    };
    let on_terminal = "script -qec 'schedlab run convoy --format gantt' /dev/null";
    assert!(
        coloured(on_terminal)
            && !coloured(&format!("NO_COLOR=1 {on_terminal}"))
            && !coloured("schedlab run convoy --format gantt")
    );
}

#[test]
fn perfetto_has_the_slices_and_the_priorities() {
    let json = Desk::new()
        .run("run inversion --format perfetto")
        .exits(0)
        .json();
    let events = json["traceEvents"].as_array().unwrap();
    assert!(events.contains(&json!({ "ph": "X", "pid": 1, "tid": 3, "name": "waits for lock bus", "ts": 20_000, "dur": 80_000 })));
    assert!(events.contains(
        &json!({ "ph": "C", "pid": 1, "name": "low", "ts": 20_000, "args": { "priority": 50 } })
    ));
}

/// Opens the page that `line` prints, and returns the value of `script` there.
fn in_browser(desk: &Desk, line: &str, script: &str) -> Value {
    const HELPERS: &str = "
        const fire = (Kind, type, chart, lane, at, more) => {
          const { canvas } = charts[chart], box = canvas.getBoundingClientRect();
          canvas.dispatchEvent(new Kind(type, { clientX: box.left + toX(charts[chart], at), clientY: box.top + AXIS + (lane + 0.5) * LANE, ...more }));
        };
        const hover = (...place) => (fire(PointerEvent, 'pointermove', ...place), byId('tooltip').textContent);
        const colour = (chart, lane, at) => [...charts[chart].canvas.getContext('2d').getImageData(toX(charts[chart], at), AXIS + lane * LANE + 25, 1, 1).data];";
    let page = desk.run(line).exits(0).out;
    assert!(
        !page.contains("http"),
        "the page must need nothing from outside"
    );
    desk.write("page.html", page);
    let mut browser = Browser::start();
    browser.open(&desk.path("page.html"), "");
    browser.value(&format!("{HELPERS} {script}"))
}

#[test]
fn the_page_draws_a_comparison_and_answers_hover_and_zoom() {
    let script = "[hover(0, 1, 20), hover(1, 0, 5), colour(0, 2, 20), colour(1, 2, 7), byId('figures').rows[0].textContent,
                   (fire(WheelEvent, 'wheel', 0, 0, 29, { deltaY: -1 }), fire(WheelEvent, 'wheel', 0, 0, 29, { deltaY: -1, ctrlKey: true }), Math.round(view.to - view.from)),
                   (byId('zoom-reset').click(), view.to)]";
    let expected = json!([
        "high: waits for lock bus, held by low\nticks 2 to 50, priority 50",
        "low: running\nticks 2 to 10, priority 50",
        [0x2f, 0xb3, 0x89, 255],
        [0xdb, 0xa5, 0x2a, 255],
        "plaininherit",
        46,
        58,
    ]);
    assert_eq!(
        in_browser(
            &Desk::new(),
            "compare inversion --locks plain,inherit --format html",
            script
        ),
        expected
    );
}

#[test]
fn the_page_keeps_users_text_as_text() {
    let desk = Desk::new();
    let hostile = "</script><img src=x onerror=window.pwned=1><!--";
    desk.write(
        "s.toml",
        format!("title = '{hostile}'\n[[thread]]\nname = '{hostile}'\nsteps = 'say {hostile}'"),
    );
    let found = in_browser(
        &desk,
        "run s.toml --format html",
        "[document.title, document.images.length, hover(0, 0, 2), view.byStep]",
    );
    assert_eq!(
        found,
        json!([
            hostile,
            0,
            format!("{hostile}: running\nticks 0 to 0, priority 31\nsays: {hostile}"),
            true
        ])
    );
}

#[test]
fn a_frame_of_a_long_run_costs_only_its_pixels() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "[[thread]]\nname = 't'\ncount = 3\nsteps = \"repeat 50000\\nwork 1\\nsleep 2\\nend\"",
    );
    let script = "(() => {
        let drawn = 0;
        CanvasRenderingContext2D.prototype.fillRect = () => drawn++;
        draw(charts[0]);
        const whole = drawn;
        show(90000, 10);
        return [data.runs[0].ticks.length, whole, hover(0, 0, 90000.5)];
    })()";
    let found = in_browser(&desk, "run s.toml --format html", script);
    assert!(
        found[0].as_u64() > Some(400_000) && (1_000..20_000).contains(&found[1].as_u64().unwrap()),
        "{found}"
    );
    assert_eq!(found[2], "t0: running\nticks 90000 to 90001, priority 31");
}

#[test]
fn the_page_labels_a_donation_and_steps_through_events() {
    let script = "(() => {
        const labels = [];
        CanvasRenderingContext2D.prototype.fillText = (text, x, y) => y > AXIS && y < AXIS + LANE && labels.push(text);
        draw(charts[0]);
        const next = document.querySelectorAll('.stepper button')[1], panel = document.querySelector('.stepper pre');
        for (let clicks = 0; clicks < 20 && !panel.textContent.includes('high is blocked'); clicks++) next.click();
        return [labels.slice(0, 3), panel.textContent];
    })()";
    assert_eq!(
        in_browser(&Desk::new(), "run inversion --format html", script),
        json!([
            ["low", "10", "50"],
            "tick 2: low runs (high is blocked)\nrunning: low (50)\nready:   nobody\nasleep:  nobody\nblocked: high (50) on lock bus"
        ])
    );
}

#[test]
fn unequal_shares_look_unequal_and_compared_charts_have_one_scale() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "[[thread]]\nname = 't'\ncount = 2\ntickets = '1 + 2 * i'\nsteps = 'work_until 3000'",
    );
    let chart = desk
        .run("run s.toml --ready stride --slice 1 --format gantt")
        .says("ticks of CPU:  t0 750  t1 2250");
    chart.says("t0   ▂▂▂▂").says("t1   ▆▆▆▆");
    let table = desk.run("compare s.toml --ready stride,fifo --slice 1").out;
    assert!(
        table
            .lines()
            .any(|line| line.split_whitespace().eq("CPU of t0 750 1500".split(' '))),
        "{table}"
    );
    let charts = desk
        .run("compare polling --sleep busy-wait,heap --format gantt")
        .out;
    let axes: Vec<&str> = charts
        .lines()
        .filter(|line| line.starts_with("tick "))
        .collect();
    assert!(axes.len() == 2 && axes[0] == axes[1], "{charts}");
}

#[test]
fn perfetto_slices_have_width_and_never_nest() {
    for case in ["priority-donate-nest", "alarm-priority", "inversion"] {
        let json = Desk::new()
            .run(&format!("run {case} --format perfetto"))
            .json();
        let slices: Vec<[u64; 3]> = json["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["ph"] == "X")
            .map(|event| ["tid", "ts", "dur"].map(|key| event[key].as_u64().unwrap()))
            .collect();
        assert!(
            slices.len() > 3 && slices.iter().all(|[.., width]| *width > 0),
            "{case}"
        );
        assert!(
            slices
                .is_sorted_by(|[track, start, width], [other, next, _]| track != other
                    || start + width <= *next),
            "{case}"
        );
    }
}

/// The labels of the charts that overlap another or run off the edge, or why there are none to look at.
pub(crate) const OVERLAPS: &str = "charts.flatMap((chart) => {
    const boxes = [];
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y) { boxes.push({ pen: this, text, x, y, end: x + this.measureText(text).width }); };
    draw(chart);
    const meet = (one, other) => one !== other && one.pen === other.pen && one.x < other.end && other.x < one.end && Math.abs(one.y - other.y) < 12;
    return boxes.length < 4 ? ['too few'] : boxes.filter((one) => one.end > chart.box.clientWidth || boxes.some((other) => meet(one, other)));
})";

#[test]
fn no_label_overlaps_another_and_no_figure_is_about_nothing() {
    let (desk, script) = (
        Desk::new(),
        format!(
            "[{OVERLAPS}, [...byId('figures').rows].slice(1).map((row) => row.cells[0].textContent)]"
        ),
    );
    // All of this case happens on tick 0.
    assert_eq!(
        in_browser(&desk, "run priority-donate-chain --format html", &script),
        json!([[], ["outcome", "threads", "switches"]])
    );
    desk.write("t.csv", "task,burst,period\na,1,4\nb,3,6");
    let text = desk
        .run("compare t.csv --ready rm,edf")
        .exits(0)
        .says("missed deadlines")
        .out;
    assert!(
        !text.contains("polling") && !text.contains("lock wait"),
        "{text}"
    );
    desk.run("compare t.csv --ready rm,edf --format csv")
        .says("polling_ticks");
}
