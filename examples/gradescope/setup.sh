#!/usr/bin/env bash
# Gradescope runs this once, to build the image. It expects the one-file `schedlab` beside it, or else
# schedlab's sources in schedlab.tar.gz.
set -euo pipefail
source=${AUTOGRADER:-/autograder}/source
export PATH=$HOME/.cargo/bin:$PATH

has() { grep -Eqs "$1" "$source/rubric.toml"; }
is_c() { has "^language *= *[\"']c[\"']"; }
install_packages() { apt-get update && apt-get install -y --no-install-recommends "$@"; }

if is_c || has tick_growth; then
    { command -v gcc && command -v qemu-system-i386; } >/dev/null || install_packages gcc binutils qemu-system-x86
fi
if ! { is_c && [ -f "$source/schedlab" ]; } && ! command -v cargo >/dev/null; then
    install_packages ca-certificates curl gcc libc6-dev
    curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal --component rust-src
fi
if [ -f "$source/schedlab" ]; then
    install -D "$source/schedlab" "$HOME/.cargo/bin/schedlab"
else
    mkdir -p "$source/schedlab"
    tar -xzf "$source/schedlab.tar.gz" -C "$source/schedlab"
    cargo install --locked --path "$source/schedlab/cli"
    if is_c || has tick_growth; then
        "$source/schedlab/scripts/setup" kernel
    fi
fi

# Grading once now finds a mistake in the rubric and fills the build cache, so that a submission needs no
# network and only seconds.
warm_up=$(mktemp -d)
ln -s "$source" "$warm_up/source"
if ! is_c; then
    schedlab new "$warm_up/submission"
elif [ -d "$source/base" ]; then
    cp -R "$source/base" "$warm_up/submission"
else
    mkdir "$warm_up/submission"
fi
AUTOGRADER=$warm_up bash "$source/run_autograder"
rm -r "$warm_up"
