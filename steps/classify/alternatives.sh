#!/usr/bin/env bash
# Usage: steps/classify/alternatives.sh [options] <classification-dir>
# Compares bases, block lengths, densities and ways to standardise, for the report. It varies wave,
# plp and plp-deltas, whatever --systems says.
set -euo pipefail
default_systems=wave,plp-deltas,combined
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments $# 1 1

job "$1/log/alternatives.log" linwave step classify alternatives "${experiment[@]}" "$1"
