#!/usr/bin/env bash
# Usage: egs/timit/classify.sh --corpus DIR [options]
# Phone classification in noise on TIMIT: the disc, or the 16-speaker sample. The boundaries are
# given. 48 phones are trained and 39 scored. It can share run.sh's work directory.
#
#   --work DIR               where everything is written; by default, work/ beside this script
#   --systems a,b            built-in systems, or files in conf/classify/
#   --noises pink,white,FILE
#   --snrs quiet,12,0,-6
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# A stop's label starts at its release, where the papers centre its segment.
name=TIMIT six_phones=b:0,f,m,r,t:0,z fold=scoring.map
# shellcheck source=egs/timit/path.sh
. "$here/path.sh"
# shellcheck source=utils/classify.sh
. "$root/utils/classify.sh"
