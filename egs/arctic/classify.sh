#!/usr/bin/env bash
# Usage: egs/arctic/classify.sh --corpus DIR [options]
# Phone classification in noise on one speaker of CMU ARCTIC, set A, with its 41 automatic labels.
# The boundaries are given. DIR holds the audio and lab/, as cmu_us_slt_arctic does.
#
#   --work DIR               where everything is written; by default, work/ beside this script
#   --systems a,b            built-in systems, or files in conf/classify/
#   --noises pink,white,FILE
#   --snrs quiet,12,0,-6
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# A stop's label covers its closure too, so its middle stands in for the release.
name=ARCTIC six_phones=b,f,m,r,t,z fold=''
# shellcheck source=egs/arctic/path.sh
. "$here/path.sh"
# shellcheck source=utils/classify.sh
. "$root/utils/classify.sh"
