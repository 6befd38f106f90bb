name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: "0"

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - runner: ubuntu-24.04
          - runner: ubuntu-24.04-arm
            backend: neon
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      # The x86 runners differ in their processors, so no one backend can be expected there.
      - if: matrix.backend
        run: echo "EXPECT_BACKEND=${{ matrix.backend }}" >> "$GITHUB_ENV"
      - run: cargo test --workspace
      - run: cargo xtask lint
      - run: cargo xtask examples
      - run: cargo xtask features
      - run: cargo xtask sanitize
      - run: cargo xtask package
      - run: cargo xtask soak 30

  targets:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update
      - run: sudo apt-get install -y qemu-user gcc-aarch64-linux-gnu python3-pyeclib
      # Ubuntu's ISA-L is older than 2.32, and lacks functions that the stand-in is compared with.
      - run: |
          tools=$RUNNER_TEMP/tools
          "$CONDA/bin/conda" create --quiet --yes --prefix "$tools" --override-channels -c conda-forge \
            isa-l=2.32.1 seaweedfs=4.18
          echo "ISAL_DIR=$tools" >> "$GITHUB_ENV"
          echo "WEED=$tools/bin/weed" >> "$GITHUB_ENV"
      - run: rustup toolchain install
      - run: rustup toolchain install 1.94 --profile minimal
      - run: >-
          rustup target add aarch64-unknown-linux-gnu aarch64-apple-darwin
          x86_64-pc-windows-msvc wasm32-unknown-unknown x86_64-unknown-none
      - run: cargo xtask cross
      - run: cargo xtask asm
      - run: cargo xtask differential
      - run: cargo xtask c
      - run: cargo xtask seaweedfs
      - run: cargo xtask api
      - run: cargo xtask msrv
