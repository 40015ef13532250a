"""Our features and our likelihoods inside Kaldi itself, beside its own tri1 system, on AN4.

Usage: KALDI_ROOT=DIR python tools/benchmarks/kaldi_swaps.py WORK_DIR

WORK_DIR is that of kaldi.py, which has left the data, Kaldi's models and our own there.
"""

import sys
from pathlib import Path

from kaldi_driver import Kaldi, require_kaldi

from linwave.data.conditions import parse_conditions

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    require_kaldi()
    work = Path(sys.argv[1]).resolve()
    data, conditions = work / "linwave/data", parse_conditions("pink", "quiet,6,0")
    denoised = "--type=denoised", f"--model={work / 'model'}"
    systems = {
        "tri1, on MFCCs": Kaldi(work / "kaldi", data, "tri1"),
        "tri1, on denoised cepstra": Kaldi(work / "kaldi_denoised", data, "tri1", denoised),
        "tri1's graph, with our likelihoods": Kaldi(work / "kaldi", data, "mapped"),
    }
    print("word error, %", *(c.suffix[1:] or "quiet" for c in conditions), sep="\t")
    for name, kaldi in systems.items():
        own = kaldi.directory / "exp" / kaldi.system
        if not (own / "final.mdl").exists() and not (own / "model").exists():
            kaldi.run("train", data / "train")
        kaldi.run("graph")
        print(name, *(f"{kaldi.error(condition):.1f}" for condition in conditions), sep="\t", flush=True)
