"""Data directories that have features and no audio."""

import shutil

import numpy as np

import linwave
from linwave.data.datadir import read_data_dir
from linwave.io.kaldi.tables import write_table


def compute_mfccs(directory, **options):
    """Return each utterance's MFCCs, by default from whole windows, as Kaldi's are."""
    audio = {utterance.id: utterance.load() for utterance in read_data_dir(directory).utterances}
    options = {"snip_edges": True, **options}
    return {
        id: linwave.features("mfcc", each.samples, rate=each.rate, **options) for id, each in audio.items()
    }


def write_features(directory, matrices, like=None):
    """Write an archive and its feats.scp, and copy the transcripts and speakers of the directory `like`."""
    directory.mkdir(parents=True, exist_ok=True)
    write_table(f"ark,scp:{directory}/feats.ark,{directory}/feats.scp", matrices.items())
    for name in ("text", "utt2spk") if like else ():
        shutil.copy(like / name, directory)
    return directory


def random_features(*shapes, seed=0):
    rng = np.random.default_rng(seed)
    return {f"u{n}": rng.normal(size=shape).astype(np.float32) for n, shape in enumerate(shapes)}
