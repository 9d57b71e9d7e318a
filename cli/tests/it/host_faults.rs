//! A fault of the machine is never the student's: a full disk, a killed tool, a host that sleeps.

use std::{
    collections::BTreeSet,
    fs,
    process::{Child, Stdio},
};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Desk, Done, wait_until};

const RUBRIC: &str = "language = 'c'\n[[section]]\nname = 's'\nweight = 10\n\
    cases = [{ name = 'alarm-multiple', points = 1 }, { name = 'mlfqs-load-1', points = 1 }]\n";

/// A desk with the right solution `x`, and with the kernel's object in the cache.
fn with_tree() -> Desk {
    let desk = Desk::new();
    desk.write("r.toml", RUBRIC);
    desk.tree("x", &[]);
    desk.run("check alarm-zero --pintos x").exits(0);
    desk
}

/// Holds a `grade` to the right mark, or else to exit status 3 with no mark kept. It gives that status.
#[track_caller]
fn right_mark_or_none(desk: &Desk, graded: &Done, case: &str) -> i32 {
    let is_mark = |name: &str| name.ends_with(".json") && !name.starts_with("sources-");
    let files = fs::read_dir(desk.path("grades/marks"))
        .into_iter()
        .flatten()
        .flatten();
    let marks = files
        .filter(|file| is_mark(&file.file_name().to_string_lossy()))
        .count();
    let scores = if desk.path("grades/class.csv").exists() {
        desk.scores()
    } else {
        Vec::new()
    };
    let expected: (usize, &[&str]) = if graded.status == 3 {
        (0, &[])
    } else {
        (1, &["x=10.00"])
    };
    assert!(
        [0, 3].contains(&graded.status) && marks == expected.0 && scores == expected.1,
        "{case}: {scores:?}\n{graded:?}"
    );
    let _ = fs::remove_dir_all(desk.path("grades"));
    graded.status
}

#[test]
#[cfg(target_os = "linux")]
fn any_amount_of_free_space_gives_the_right_mark_or_none() {
    let desk = with_tree();
    let sizes = (4..400)
        .step_by(28)
        .chain((400..2_000).step_by(160))
        .chain([8_000]);
    let statuses: BTreeSet<i32> = sizes
        .map(|kilobytes| {
            let script = format!(
                "mkdir -p small && unshare --map-root-user --mount sh -c \
                 'mount -t tmpfs -o size={kilobytes}k tmpfs small && TMPDIR=$PWD/small schedlab grade x --rubric r.toml'"
            );
            right_mark_or_none(&desk, &desk.shell(&script), &format!("{kilobytes} kB"))
        })
        .collect();
    assert_eq!(statuses, [0, 3].into());
}

/// Has each call of a tool, and of gcc's own helpers, take a number. The one whose number is in the file `victim` runs `death` first.
fn numbered_tools(desk: &Desk, death: &str) -> String {
    let cc1 = desk.shell("gcc -print-prog-name=cc1").out;
    let [calls, victim] = ["calls", "victim"].map(|name| desk.path(name));
    let shims = ["gcc", "as", "ld.bfd", "qemu-system-i386", cc1.trim()].map(|tool| {
        let real = which::which(tool).unwrap();
        let name = real.file_name().unwrap().to_str().unwrap();
        let script = format!(
            "n=1; set -C; until echo {name} >{calls:?}/$n; do n=$((n + 1)); done 2>/dev/null\n\
             if [ $n = $(<{victim:?}) ]; then {death}\nfi\nexec {real:?} \"$@\""
        );
        desk.shim(name, &script)
    });
    shims[0].clone()
}

#[test]
fn killing_each_child_in_turn_gives_the_right_mark_or_none() {
    let desk = with_tree();
    let grade = |death: &str, victim: usize| {
        let path = numbered_tools(&desk, death);
        desk.shell(&format!("rm -rf calls; mkdir calls; echo {victim} >victim"))
            .exits(0);
        let mut command = desk.command("grade x --rubric r.toml --jobs 1");
        command.env("CC", format!("gcc -B{:?}/", desk.path("bin")));
        let graded = Done::of(command.env("PATH", path).env("SCHEDLAB_SANDBOX", "off"));
        right_mark_or_none(&desk, &graded, &format!("{death} in call {victim}"))
    };
    assert_eq!(grade(":", 0), 0);
    let count = desk.path("calls").read_dir().unwrap().count();
    let tools: BTreeSet<String> = desk
        .shell("cat calls/*")
        .out
        .lines()
        .map(String::from)
        .collect();
    assert_eq!(
        Vec::from_iter(tools),
        ["as", "cc1", "gcc", "ld.bfd", "qemu-system-i386"]
    );

    let statuses: BTreeSet<i32> = (1..=count)
        .map(|victim| grade("kill -KILL $$", victim))
        .collect();
    assert_eq!(statuses, [0, 3].into());
    // The last call is the boot that runs the cases. Somewhere among these delays, it has begun and not ended.
    for signal in ["KILL", "TERM", "SEGV"] {
        for delay in ["0.03", "0.06", "0.12"] {
            grade(&format!("(sleep {delay}; kill -{signal} $$) &"), count);
        }
    }
    // A tool that fails once, and says nothing of why.
    for victim in (count - 8)..count {
        grade("exit 1", victim);
    }
}

#[test]
fn a_helper_of_the_compiler_that_is_always_killed_is_not_the_students_error() {
    let desk = with_tree();
    let cc1 = desk.shell("gcc -print-prog-name=cc1").out;
    desk.shim(
        "cc1",
        &format!(
            "case \"$*\" in *synch.c*) kill -KILL $$ ;; esac\nexec {} \"$@\"",
            cc1.trim()
        ),
    );
    let mut command = desk.command("grade x --rubric r.toml");
    let graded = Done::of(
        command
            .env("CC", format!("gcc -B{:?}/", desk.path("bin")))
            .env("SCHEDLAB_SANDBOX", "off"),
    );
    assert_eq!(right_mark_or_none(&desk, &graded.says("SIGKILL"), "cc1"), 3);
}

#[test]
fn time_in_which_qemu_does_not_run_is_not_counted() {
    let desk = with_tree();
    let real = which::which("qemu-system-i386").unwrap();
    let path = desk.shim(
        "qemu-system-i386",
        &format!("[ $1 = -help ] || sleep 1.5; exec {real:?} \"$@\""),
    );
    for flags in ["--pintos x", "--machine qemu"] {
        Done::of(
            desk.command(&format!("check alarm-zero --timeout 1 {flags}"))
                .env("PATH", &path),
        )
        .exits(0);
    }
}

/// Each use of the last macro has 10^20 tokens.
fn endless_macros() -> String {
    let levels = (0..20).map(|level| {
        format!(
            "#define M{} {}\n",
            level + 1,
            format!("M{level} ").repeat(10)
        )
    });
    format!("#define M0\n{}M20\n", levels.collect::<String>())
}

#[test]
#[cfg(target_os = "linux")]
fn a_killed_grade_leaves_no_compiler_and_no_sources() {
    let desk = with_tree();
    desk.write("x/threads/synch.c", endless_macros());
    fs::create_dir(desk.path("scratch")).unwrap();
    let compilers = || {
        let processes = fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .map(|process| process.path());
        let is_here = |process: &std::path::PathBuf| {
            fs::read_link(process.join("cwd"))
                .is_ok_and(|cwd| cwd.starts_with(desk.path("scratch")))
        };
        let lines = processes
            .filter(is_here)
            .filter_map(|process| fs::read_to_string(process.join("cmdline")).ok());
        lines
            .filter(|line| {
                line.split('\0')
                    .next()
                    .is_some_and(|name| name.ends_with("cc1"))
                    && line.contains("synch.c")
            })
            .count()
    };
    for signal in [Signal::TERM, Signal::KILL] {
        let mut child = desk
            .command("grade x --rubric r.toml")
            .env("TMPDIR", desk.path("scratch"))
            .spawn()
            .unwrap();
        wait_until("cc1 runs", || compilers() == 1);
        kill_process(Pid::from_child(&child), signal).unwrap();
        child.wait().unwrap();
        wait_until("all is gone", || {
            compilers() == 0 && desk.path("scratch").read_dir().unwrap().count() == 0
        });
    }
}

#[test]
fn a_whole_build_has_one_limit() {
    let desk = with_tree();
    desk.write(
        "x/threads/thread.h",
        "#include \"threads/thread.h\"\n".repeat(2),
    );
    desk.run("check --pintos x")
        .exits(2)
        .says("threads/thread.c does not compile")
        .says("leads back to its own file");

    // Each of these files is within the limit.
    desk.tree("y", &[]);
    desk.edit(
        "y/threads/synch.c",
        "give_way(); /* after an up */",
        "helper();",
    );
    for number in 0..300 {
        let slow = endless_macros().replace("\nM20\n", "\nM6\n");
        desk.write(
            &format!("y/threads/more{number}.c"),
            format!("{slow}static void helper(void) {{}}\n"),
        );
    }
    desk.write("r.toml", format!("limits.build_seconds = 2\n{RUBRIC}"));
    desk.run("check --pintos y --rubric r.toml")
        .exits(2)
        .says("the build timed out after 2 s of CPU time");
}

struct Watcher(Child);

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn watching_tells_of_a_deleted_file_and_follows_a_replaced_folder() {
    let desk = with_tree();
    let log = fs::File::create(desk.path("log")).unwrap();
    let mut command = desk.command("check alarm-zero --watch");
    command.current_dir(desk.path("x")).stdin(Stdio::null());
    let _watcher = Watcher(
        command
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap(),
    );
    let shows = |text: &str, count: usize| {
        wait_until(text, || desk.read("log").matches(text).count() >= count)
    };
    shows("waiting for a change", 1);
    desk.shell("mv x/threads/thread.c kept.c").exits(0);
    shows("it has no threads/thread.c", 1);
    desk.shell("mv kept.c x/threads/thread.c").exits(0);
    shows("All 1 tests passed.", 2);
    desk.tree("new", &[]);
    desk.edit(
        "new/threads/synch.c",
        "give_way(); /* after an up */",
        "give_way(;",
    );
    desk.shell("mv x old; mv new x").exits(0);
    shows("threads/synch.c does not compile", 1);
}
