#!/usr/bin/env bash
# Gradescope runs this once, to build the image. It expects schedlab's sources in schedlab.tar.gz.
set -euo pipefail
source=${AUTOGRADER:-/autograder}/source
export PATH=$HOME/.cargo/bin:$PATH

if ! command -v cargo >/dev/null; then
    apt-get update && apt-get install -y curl gcc libc6-dev
    curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal
fi
mkdir -p "$source/schedlab"
tar -xzf "$source/schedlab.tar.gz" -C "$source/schedlab"
cargo install --locked --path "$source/schedlab/cli"
if grep -qs tick_growth "$source/rubric.toml"; then
    "$source/schedlab/scripts/setup" kernel
fi

# Grading once now fills the build cache, so that a submission needs no network and only seconds.
warm_up=$(mktemp -d)
ln -s "$source" "$warm_up/source"
schedlab new "$warm_up/submission"
AUTOGRADER=$warm_up bash "$source/run_autograder"
rm -r "$warm_up"
