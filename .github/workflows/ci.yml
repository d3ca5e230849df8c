name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The compiler's messages that tests/types expects belong to one version.
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  all-checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - name: Install the toolchains that .ci/run looks for
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
          rustup toolchain install 1.85.0 --profile minimal
          rustup toolchain install 1.96.0 --profile minimal --component clippy,rust-src \
            --target x86_64-pc-windows-msvc,aarch64-apple-darwin,wasm32-unknown-unknown
      - run: .ci/run --no-skips

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked
      - run: cargo test --locked --all-features
      - name: Soak with optimisations, which expose a memory ordering that is too weak
        run: scripts/soak.sh --seconds 60 --waiters 0

  miri:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    env:
      RUSTUP_TOOLCHAIN: nightly
      # The tests read the clock, and their watchdog threads may outlive them.
      MIRIFLAGS: -Zmiri-permissive-provenance -Zmiri-disable-isolation -Zmiri-ignore-leaks
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install nightly --profile minimal --component miri,rust-src
      - run: cargo miri test --locked --lib --test suite
