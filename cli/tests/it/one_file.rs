//! The schedlab that carries its kernels needs no Rust, and works with the tools that courses have.

use std::{os::unix::fs::symlink, process::Command};

use crate::support::{BINARY, Desk, Done};

/// A `PATH` with just these programs, and `bash` for a QEMU that a script starts.
fn only(desk: &Desk, programs: &[(&str, &str)]) {
    std::fs::create_dir_all(desk.path("bin")).unwrap();
    for (name, real) in programs.iter().chain(&[("bash", "bash")]) {
        symlink(which::which(real).unwrap(), desk.path("bin").join(name)).unwrap();
    }
}

#[test]
fn all_but_a_policy_in_rust_works_with_no_rust() {
    let desk = Desk::new();
    std::fs::copy(BINARY, desk.path("schedlab")).unwrap();
    desk.run("--append-kernels-to schedlab").exits(0);
    only(
        &desk,
        &["gcc", "as", "ld", "qemu-system-i386"].map(|name| (name, name)),
    );
    desk.tree("x", &[]);
    desk.solution("crate");
    desk.write("quick.toml", "language = 'c'\nruns = 40\n[[section]]\nname = 's'\nweight = 10\ncases = [{ name = 'alarm-single', points = 1 }, { rule = 'donate', points = 1 }]");
    desk.write("t.c", "#include <stdio.h>\nvoid run_test(const char *name) { volatile double half = 0.5; printf(\"%s %d\\n\", name, (int)(half * 84)); }");
    let run = |line: &str| {
        let mut command = Command::new(desk.path("schedlab"));
        command
            .args(line.split(' '))
            .current_dir(desk.path(""))
            .env_clear();
        let done = Done::of(
            command
                .env("PATH", desk.path("bin"))
                .env("HOME", desk.path("home")),
        );
        // The distribution's Rust is found even where it is not on the PATH.
        assert!(!done.err.contains("building the"), "{line}: {}", done.err);
        done
    };
    run("check --pintos x")
        .exits(0)
        .says("All 27 tests passed.");
    run("hunt --pintos x --part sleep --runs 100").exits(0);
    run("grade x --rubric quick.toml").exits(0).says("10.00");
    run("check --machine qemu")
        .exits(0)
        .says("All 27 tests passed.");
    run("boot --c t.c -- -q run answer")
        .exits(0)
        .says("answer 42");
    run("run inversion --calls").exits(0).says("ready.pick");
    run("stress --interrupts 2000").exits(0);
    run("stress --unmasked").exits(1);
    for line in ["check --policy crate", "bench --ready fifo"] {
        let refused = run(line).exits(3).says("need Rust 1.95");
        assert_eq!(refused.err.lines().count(), 1, "{}", refused.err);
    }
}

#[test]
fn a_cross_compiler_and_the_qemu_for_64_bits_will_do() {
    let desk = Desk::new();
    desk.tree("x", &[]);
    desk.run("check alarm-zero --pintos x").exits(0);
    only(
        &desk,
        &[
            ("i686-elf-gcc", "gcc"),
            ("as", "as"),
            ("i686-elf-ld", "ld"),
            ("qemu-system-x86_64", "qemu-system-i386"),
        ],
    );
    // As on an ARM host, the usual names are of no use.
    desk.shim("cc", "exit 1");
    desk.shim("ld", "exit 1");
    Done::of(
        desk.command("check alarm --pintos x")
            .env("PATH", desk.path("bin")),
    )
    .exits(0)
    .says("All 6 tests passed.");
}

#[test]
fn an_old_qemu_is_given_only_the_options_that_it_lists() {
    let real = which::which("qemu-system-i386").unwrap();
    let old = |filter: &str, line: &str| {
        let desk = Desk::new();
        let script = format!(
            "[ $1 != -help ] || {{ {real:?} -help | sed '{filter}'; exit; }}\n\
             case \" $* \" in *' -accel '*) echo 'invalid option' >&2; exit 1 ;; esac\nexec {real:?} \"$@\""
        );
        Done::of(
            desk.command(line)
                .env("PATH", desk.shim("qemu-system-i386", &script)),
        )
    };
    old("/^-accel/d", "check alarm --machine qemu").exits(0);
    old("s/sleep=//", "check alarm --machine qemu")
        .exits(3)
        .says("needs QEMU 2.5 or later");
    // It lists the option and refuses it, which only a boot shows.
    old("", "doctor")
        .exits(3)
        .says("no   Code in C")
        .says("no   The kernel")
        .says("invalid option");
}

#[test]
fn the_doctor_tries_the_compiler_the_linker_and_the_cache() {
    for (tool, unless) in [("cc", "*' -c '*"), ("ld.bfd", "*' -T '*")] {
        let (desk, real) = (Desk::new(), which::which(tool).unwrap());
        let script = format!(
            "case \" $* \" in {unless}) echo broken >&2; exit 1 ;; esac\nexec {real:?} \"$@\""
        );
        Done::of(desk.command("doctor").env("PATH", desk.shim(tool, &script)))
            .exits(3)
            .says("no   Code in C")
            .says("broken");
    }
    let desk = Desk::new();
    desk.write("file", "");
    Done::of(desk.command("doctor").env("SCHEDLAB_CACHE", "file/cache"))
        .exits(3)
        .says("no   Code in C")
        .says("cannot use the cache");
}
