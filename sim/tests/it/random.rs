//! Seeded scenarios that use every step. Locks are taken in any order, so some of them deadlock.

use fastrand::Rng;

fn timeout(rng: &mut Rng) -> String {
    if rng.u8(..3) > 0 {
        format!(" timeout {}", rng.u8(1..12))
    } else {
        String::new()
    }
}

fn steps(rng: &mut Rng, held: &mut Vec<u8>, depth: u8) -> String {
    let step = |_| {
        let (lock, name) = (rng.u8(..3), rng.u8(..2));
        match (rng.u8(..17), held.last().copied()) {
            (0..3, _) => format!("work {}", rng.u8(..9)),
            (3, _) => format!("sleep {}", rng.i8(-1..9)),
            (4, _) => format!(
                "{}_until {}",
                ["sleep", "work"][rng.usize(..2)],
                rng.u8(..130)
            ),
            (5, _) => "yield".into(),
            (6, _) => format!("set_priority {}", 10 * rng.u8(..5)),
            (7, _) => format!("set_nice {}", rng.i8(-20..=20)),
            (8, _) => format!("up s{name}"),
            (9, _) => format!("down s{name}{}", timeout(rng)),
            (10, Some(lock)) => format!("wait c{name} l{lock}{}", timeout(rng)),
            (11, Some(lock)) => format!(
                "{} c{name} l{lock}",
                ["signal", "broadcast"][rng.usize(..2)]
            ),
            (12, _) if depth < 3 => format!(
                "repeat {}\n{}\nend",
                rng.u8(..4),
                steps(rng, held, depth + 1)
            ),
            (13.., _) if depth < 3 && !held.contains(&lock) => {
                held.push(lock);
                let inside = steps(rng, held, depth + 1);
                held.pop();
                format!("acquire l{lock}{}\n{inside}\nrelease l{lock}", timeout(rng))
            }
            _ => "say {priority} {nice} {now} {load_avg} {recent_cpu}".into(),
        }
    };
    (0..6 - depth).map(step).collect::<Vec<String>>().join("\n")
}

pub(crate) fn scenario(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let mut text = String::from("semaphores.s0 = 1\n");
    for index in 0..rng.u8(2..8) {
        let start = if index == 0 {
            "'spawn'".into()
        } else {
            rng.u8(..8).saturating_sub(3).to_string()
        };
        let periodic = if rng.u8(..5) == 0 {
            "period = 20\njobs = 2\n"
        } else {
            ""
        };
        let spawn = if index > 0 && rng.bool() {
            "spawn t0\n"
        } else {
            ""
        };
        let (priority, steps) = (10 * rng.u8(..5), steps(rng, &mut Vec::new(), 0));
        text += &format!(
            "[[thread]]\nname = 't{index}'\nstart = {start}\npriority = {priority}\n{periodic}steps = '''\n{spawn}{steps}'''\n"
        );
    }
    text
}
