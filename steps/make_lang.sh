#!/usr/bin/env bash
# Usage: steps/make_lang.sh [options] <lexicon> <train-dir> <lang-dir>
#        steps/make_lang.sh --units subword [options] <train-dir> <lang-dir>
# <lexicon> is a file, or `english` for CMUdict without stress.
#   --units phone|subword        a lexicon's phones, or letters, with a bigram of pieces of words
#   --grammar loop|bigram|FILE   any word after any, a bigram of the training text, or an ARPA file
#   --unit word|phone            what the transcripts' tokens are called in the results
#   --pauses true|false          whether silence may come, unwritten, between any two tokens
#   --fold FILE                  "token folded" lines, applied before scoring
#   --force                      write it again, though nothing has changed
#   --allow-commands             accept any command in a wav.scp, and not only known converters of audio
# Example: steps/make_lang.sh --grammar bigram lexicon.txt data/train lang
set -euo pipefail
units=phone grammar=loop unit=word pauses=true fold='' force=false flags='force allow_commands'
options="units grammar unit pauses fold"
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
case $units in
  phone) ;;
  subword) set -- '' "$@" ;;
  *) die "--units is phone or subword, not \"$units\"" ;;
esac
expect_arguments $# 3 3
# shellcheck source=utils/as_in_recipe.sh
. "$(dirname "$0")/../utils/as_in_recipe.sh"
as_in_recipe "$3" grammar unit pauses fold
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../utils/find_linwave.sh"

linwave step make-lang --grammar "$grammar" --unit "$unit" --pauses "$pauses" --fold "$fold" "$@"
