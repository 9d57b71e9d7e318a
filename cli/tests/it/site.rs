//! The page that `scripts/site` writes, in a real browser.

use sched_scenario::builtin;
use serde_json::json;

use crate::{
    browser::{Browser, encoded, site},
    page::{GANTT, Page},
    pictures::OVERLAPS,
    support::Desk,
    tables::xlsx,
};

const ENDLESS: &str =
    "[[thread]]\nname = 't'\ncount = 40\nsteps = \"repeat 1000000000\\nwork 1\\nyield\\nend\"";

fn page(fragment: &str) -> Browser {
    let (page, mut browser) = (site(), Browser::start());
    browser.open(page, fragment);
    browser
}

#[test]
fn it_is_one_small_file_that_opens_on_a_worked_example() {
    let bytes = std::fs::metadata(site()).unwrap().len();
    assert!(bytes < 2_000_000, "{bytes}");
    let mut page = page("");
    // Stallings, Operating Systems, chapter 9.
    assert_eq!(page.shown(GANTT), "0 [A] 3 [B] 9 [E] 11 [C] 15 [D] 20");
    assert_eq!(
        page.shown("#answers tr:last-child td"),
        "|||7.60|3.60|3.60|1.84"
    );
    assert_eq!(page.value("performance.getEntriesByType('resource').filter(({ name }) => !/^(blob|data):/.test(name))"), json!([]));
    assert_eq!(
        page.value("byId('ready').elements.length"),
        sched_policies::policies(sched_core::PolicyRole::Ready).len()
    );
}

#[test]
fn by_keyboard_a_table_is_typed_compared_stepped_through_and_shared() {
    let mut page = page("");
    page.type_in("#as-text", " ");
    page.type_in("#text", "job arrival burst\nX 0 5\nY 1 2\nZ 2 1");
    assert_eq!(page.shown(GANTT), "0 [X] 5 [Z] 6 [Y] 8");
    page.type_in("#as-text", " ");
    page.type_in("#grid tr:nth-child(3) input", "W\t1\t3");
    assert_eq!(page.shown(GANTT), "0 [X] 5 [Z] 6 [W] 9");
    assert_eq!(page.shown("#settings label"), "CPUs");
    page.type_in("[value=rr]", " ");
    page.type_in("#set-slice-of-1", "2");
    let both = "0 [X] 5 [Z] 6 [W] 9|0 [X] 2 [W] 4 [Z] 5 [X] 7 [W] 8 [X] 9";
    assert_eq!(page.shown(GANTT), both);
    page.type_in("[value=sjf]", " ");
    page.type_in(".stepper button:nth-child(2)", "\n\n\n\n\n");
    let standing = page.shown(".stepper pre");
    assert_eq!(
        standing.lines().take(3).collect::<Vec<_>>(),
        [
            "time 2: W runs (X used its slice): W is first in the queue",
            "running: W",
            "ready:   Z, X, in the order in which they will run"
        ]
    );

    page.until("location.hash.includes('step=4')");
    let (link, command, desk) = (
        page.value("location.hash.slice(1)"),
        page.shown("#command"),
        Desk::new(),
    );
    page.open(site(), link.as_str().unwrap());
    assert_eq!(page.shown(".stepper pre"), standing);
    desk.write(
        "workload.txt",
        page.value("workloadText()").as_str().unwrap(),
    );
    desk.shell(&command)
        .exits(0)
        .says(both.split('|').next_back().unwrap());
}

#[test]
fn a_mistake_in_a_scenario_or_a_link_is_shown_in_the_commands_words() {
    let mut page = page("");
    page.settle();
    page.follow(&format!(
        "workload={}",
        encoded("[[thread]]\nname = 'a'\nsteps = 'wrok 1'")
    ));
    assert!(page.shown("#error").contains("did you mean `work`?"));
    page.type_in("#go-to-line", "\n");
    assert_eq!(
        page.value(
            "byId('text').value.slice(byId('text').selectionStart, byId('text').selectionEnd)"
        ),
        "steps = 'wrok 1'"
    );
    for (link, problem) in [
        ("redy=sjf", "did you mean `ready`?"),
        ("ready=sfj", "`sfj`"),
        ("slice=x", "--slice"),
        ("workload=%E4", "percent-encoded"),
        ("queues=fcfs", "--ready mlq"),
    ] {
        page.follow(link);
        assert!(page.shown("#error").contains(problem), "{link}");
    }
}

#[test]
fn an_endless_run_can_be_stopped_or_replaced_and_a_long_one_says_what_is_left_out() {
    let mut page = page(&format!("workload={}", encoded(ENDLESS)));
    page.until("!byId('running').hidden");
    assert_eq!(page.value("byId('text').value"), ENDLESS);
    page.focus("#stop");
    page.press("\n");
    page.until("!byId('stopped').hidden");
    page.press("\n");
    page.until("!byId('running').hidden");
    page.follow(&format!(
        "workload={}",
        encoded(&ENDLESS.replace("1000000000", "5000"))
    ));
    assert_eq!(
        page.shown("#answers pre"),
        "This run has too many events for a chart or a trace."
    );
    assert_eq!(
        page.shown("#answers tr:nth-child(2) td:nth-child(3)"),
        "5000"
    );
}

#[test]
fn every_built_in_scenario_has_the_commands_trace() {
    let (desk, mut page) = (Desk::new(), page(""));
    page.settle();
    page.value("byId('trace-box').open = true");
    for builtin in builtin::ALL {
        page.follow(&format!("workload={}", builtin.name));
        assert!(
            page.shown("#trace") == desk.run(&format!("run {}", builtin.name)).out,
            "{}",
            builtin.name
        );
    }
}

#[test]
fn text_from_a_link_stays_text_on_the_page_in_the_command_and_in_csv() {
    let name = "=<img src=x onerror=alert(1)>";
    let table = encoded(&format!("{name},2\nB,1"));
    let mut page = page(&format!(
        "workload={table}&ready=fcfs&columns={}",
        encoded("name ('$(x)),burst")
    ));
    assert_eq!(page.shown(GANTT), format!("0 [{name}] 2 [B] 3"));
    assert_eq!(
        page.shown("#command"),
        r"schedlab run workload.txt --ready fcfs --columns 'name ('\''$(x)),burst'"
    );
    assert_eq!(
        page.value("[document.images.length, reply.csv.split('\\n')[1]]"),
        json!([0, format!("'{name},0,2,2,2,0,0,1.00")])
    );
}

#[test]
fn files_go_in_and_come_out() {
    let (desk, mut page) = (Desk::new(), page("lang=zh"));
    for (file, name) in [
        (xlsx("job,burst\nQ,2"), "Q"),
        (
            encoding_rs::GBK.encode("作业,运行时间\n甲,2").0.into(),
            "甲",
        ),
    ] {
        page.drop_file(&file);
        page.until(&format!(
            "byId('answers').textContent.includes('0 [{name}] 2')"
        ));
    }
    page.paste("#grid", "job\tburst\nR\t1.5");
    assert_eq!(
        page.shown("#answers tr:last-child th, #save-chart"),
        "平均|保存图片"
    );
    assert_eq!(page.value("[...document.querySelectorAll('[data-label]')].map((label) => label.dataset.label).filter((label) => say(label) === label)"), json!([]));
    page.call(
        "Page.setDownloadBehavior",
        json!({ "behavior": "allow", "downloadPath": desk.path("") }),
    );
    for (button, file, part) in [
        (
            "#save-table",
            "answer.csv",
            "R,0.0,1.5,1.5,1.5,0.0,0.0,1.00",
        ),
        ("#save-chart", "chart.png", "PNG"),
    ] {
        page.type_in(button, "\n");
        let saved = (0..2400).find_map(|_| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            std::fs::read(desk.path(file))
                .ok()
                .filter(|bytes| !bytes.is_empty())
        });
        assert!(
            String::from_utf8_lossy(&saved.expect(file)).contains(part),
            "{file}"
        );
    }
}

#[test]
fn at_a_phones_width_nothing_overlaps_or_sticks_out_and_dark_mode_is_dark() {
    let mut page = Browser::start();
    page.call(
        "Emulation.setDeviceMetricsOverride",
        json!({ "width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": false }),
    );
    page.call(
        "Emulation.setEmulatedMedia",
        json!({ "features": [{ "name": "prefers-color-scheme", "value": "dark" }] }),
    );
    for link in [
        "ready=mlfq,sjf&cpus=2&param=levels%3D2",
        "workload=priority-donate-chain",
        "workload=inversion&lang=zh",
    ] {
        page.open(site(), link);
        page.settle();
        let script = format!(
            "[charts[0].canvas.getContext('2d').getImageData(1, AXIS + 1, 1, 1).data[0] < 50, document.documentElement.scrollWidth <= innerWidth, {OVERLAPS}]"
        );
        assert_eq!(page.value(&script), json!([true, true, []]), "{link}");
    }
}
