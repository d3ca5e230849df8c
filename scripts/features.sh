#!/usr/bin/env bash
# Prints the crate's features, one a line, so that no check needs a list of its own.
set -euo pipefail
sed -n '/^\[features\]/,/^\[/s/^\([a-z_-]*\) = .*/\1/p' "$(dirname "$0")/../Cargo.toml" | grep -vx default
