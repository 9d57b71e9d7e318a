//! Building and launching on machines that are set up in unusual ways.

use crate::support::{Desk, Done, checkout};

#[test]
fn a_linked_cache_and_a_build_folder_elsewhere_do_no_harm_and_a_damaged_cache_is_mended() {
    let desk = Desk::with_quick_rubric();
    desk.solution("x");
    desk.write(
        "real/.cargo/config.toml",
        "[build]\nbuild-dir = 'elsewhere'\n",
    );
    desk.shell("ln -s real linked").exits(0);
    let run = |line: &str| Done::of(desk.command(line).env("SCHEDLAB_CACHE", "linked/cache"));
    run("check alarm --policy x").exits(0);
    run("grade x --rubric quick.toml").exits(0);
    assert_eq!(desk.scores(), ["x=10.00"]);

    for damage in [
        "rm real/cache/versions/*/libraries/*/deps/libsched_core*",
        "truncate -s 100 real/cache/versions/*/images/*/image",
        "rm real/cache/versions/*/libraries/*/deps/libsched_sim*; truncate -s 0 real/cache/versions/*/build/*/libraries/target/*/release/deps/libspin*.rlib",
    ] {
        desk.shell(damage).exits(0);
        run("check alarm --policy x")
            .exits(0)
            .says("All 6 tests passed.");
    }

    // This cache is the test's own, so it can also be filled and emptied.
    let old = "real/cache/versions/0.0.1-0/images/0123456789abcdef0123456789abcdef";
    let unversioned = "real/cache/images/0123456789abcdef0123456789abcdef";
    for entry in [old, unversioned] {
        desk.write(&format!("{entry}/image"), vec![0; 20 << 20]);
    }
    desk.write("real/cache/build/cache.lock", "");
    desk.write("real/cache/build/mine/kept", "");
    desk.write("real/cache/images/mine/kept", "");
    let shown = run("cache")
        .exits(0)
        .says("20 MB  schedlab 0.0.1-0")
        .says("20 MB  earlier releases")
        .out;
    let total: u64 = shown
        .split(" holds ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    let limited = |megabytes: u64, line: &str| {
        desk.write("x/src/ready.rs", desk.read("x/src/ready.rs") + "//\n");
        Done::of(
            desk.command(line)
                .env("SCHEDLAB_CACHE", "linked/cache")
                .env("SCHEDLAB_CACHE_MB", megabytes.to_string()),
        )
    };
    let count = |pattern: &str| {
        desk.shell(&format!("ls -d real/cache/versions/*/{pattern}"))
            .out
            .lines()
            .count()
    };
    limited(total + 50, "check alarm --policy x").exits(0);
    assert!(desk.path(old).exists());
    // The others' builds are the newest, and go before this version's libraries all the same.
    let done = limited(total - 30, "check alarm --policy x").exits(0);
    assert!(
        !desk.path(old).exists()
            && !desk.path(unversioned).exists()
            && !done.err.contains("building")
    );
    assert_eq!(count("build/*/"), 1);
    // What the run itself needs is spared.
    limited(0, "check alarm --policy x").exits(0);
    assert_eq!(
        (count("build/*/"), count("libraries/*"), count("images/*")),
        (0, 1, 1)
    );
    run("cache --clear").exits(0).says("holds 0 MB");
    assert_eq!(count("libraries/*"), 0);
    assert!(
        desk.path("real/cache/build/mine/kept").exists()
            && desk.path("real/cache/images/mine/kept").exists()
    );
    Done::of(desk.command("cache").env("SCHEDLAB_CACHE_MB", "1G"))
        .exits(2)
        .says("not a whole number of megabytes");
}

#[test]
fn other_sources_get_another_folder_in_the_cache() {
    let desk = Desk::new();
    let parts =
        "Cargo.toml Cargo.lock sched-core locale policies scenario sim trace benches kernel-i386";
    desk.shell(&format!(
        "mkdir src && tar -C {:?} --exclude target -c {parts} | tar -C src -x",
        checkout()
    ))
    .exits(0);
    let start_a_build = |sources: Option<&str>| {
        let mut command = desk.command("run convoy --machine qemu");
        command
            .env("SCHEDLAB_CACHE", "cache")
            .env("PATH", desk.shim("cargo", "exit 1"))
            .env("CARGO_HOME", desk.path("empty"));
        Done::of(
            command
                .env("CARGO_NET_OFFLINE", "true")
                .envs(sources.map(|folder| ("SCHEDLAB_SRC", folder))),
        )
        .exits(3);
        desk.path("cache/versions").read_dir().unwrap().count()
    };
    assert_eq!([start_a_build(None), start_a_build(Some("src"))], [1, 1]);
    desk.write("src/sim/src/new.rs", "");
    assert_eq!(start_a_build(Some("src")), 2);
}

#[test]
fn the_suite_boots_once_for_each_core_and_a_crash_stays_in_its_own_case() {
    let desk = Desk::new();
    let real = which::which("qemu-system-i386").unwrap();
    let path = desk.shim(
        "qemu-system-i386",
        &format!(
            "[ $1 = -help ] || echo >> {:?}; exec {real:?} \"$@\"",
            desk.path("boots")
        ),
    );
    let run = |line: &str| {
        Done::of(
            desk.command(line)
                .env("PATH", &path)
                .env("RAYON_NUM_THREADS", "2"),
        )
    };
    run("check --machine qemu").says("All 27 tests passed.");
    assert_eq!(desk.read("boots").len(), 2);

    // It counts in a static, which must be 0 again in each case, and panics only in the longer ones.
    desk.solution("x");
    let sleep = desk.read("x/src/sleep.rs");
    let body = sleep.find("fn insert").unwrap();
    let body = body + sleep[body..].find('{').unwrap() + 1;
    let count =
        "static N: core::sync::atomic::AtomicUsize = core::sync::atomic::AtomicUsize::new(7);
        assert!(N.fetch_add(1, core::sync::atomic::Ordering::Relaxed) < 27);";
    desk.write(
        "x/src/sleep.rs",
        [&sleep[..body], count, &sleep[body..]].concat(),
    );
    for pattern in ["alarm", "alarm-si"] {
        let [sim, qemu] = ["sim", "qemu"].map(|machine| {
            let line = format!("check {pattern} --policy x --machine {machine}");
            Done::of(desk.command(&line).env("RAYON_NUM_THREADS", "1")).out
        });
        assert_eq!(qemu, sim);
        assert_eq!(qemu.contains("FAIL"), pattern == "alarm", "{qemu}");
    }
}

#[test]
fn qemu_is_handed_no_descriptor_and_leaves_no_file() {
    let desk = Desk::new();
    let real = which::which("qemu-system-i386").unwrap();
    let path = desk.shim(
        "qemu-system-i386",
        &format!("case \"$*\" in */dev/fd*|*/proc/*) exit 1 ;; esac\nexec {real:?} \"$@\" 3>&- 4>&- 5>&- 6>&-"),
    );
    desk.write("scratch, too/kept", "");
    let mut command = desk.command("run inversion --machine qemu");
    let done = Done::of(
        command
            .env("PATH", path)
            .env("TMPDIR", desk.path("scratch, too")),
    );
    assert_eq!(done.exits(0).out, desk.run("run inversion").out);
    assert_eq!(desk.path("scratch, too").read_dir().unwrap().count(), 1);
}

const ALIGNMENT: &str = r#"
#include <stdint.h>
#include <stdio.h>
#include "threads/thread.h"

/* The frame pointer lies two words below the aligned address at which the call was made. */
static void report(void *who) {
    printf("%s is off by %u\n", (char *) who, ((uintptr_t) __builtin_frame_address(0) + 8) % 16);
}

void run_test(const char *name) {
    printf("main is off by %u\n", ((uintptr_t) __builtin_frame_address(0) + 8) % 16);
    thread_create("child", 40, report, "child");
}
"#;

#[test]
fn any_c_compiler_will_do_and_its_code_is_entered_on_an_aligned_stack() {
    let desk = Desk::new();
    desk.write("aligned.c", ALIGNMENT);
    let tests = ["main", "threads", "synch", "library", "failing"]
        .map(|name| checkout().join(format!("cli/tests/c/{name}.c")));
    // The last compiles for ARM unless it is told otherwise, as the clang of an ARM host does.
    for compiler in ["gcc -m32", "clang", "clang --target=aarch64-linux-gnu"] {
        Done::of(
            desk.command("boot --c aligned.c -- -q run it")
                .env("CC", compiler),
        )
        .exits(0)
        .says("main is off by 0\nchild is off by 0\n");
        let line = [
            "--", "-q", "run", "donation", "run", "formats", "run", "strings",
        ];
        Done::of(
            desk.command("boot --c")
                .args(&tests)
                .args(line)
                .env("CC", compiler),
        )
        .exits(0)
        .says("strings: ok");
    }
    Done::of(desk.command("boot --c aligned.c").env("CC", "true"))
        .exits(3)
        .says("can compile for i386");
}
