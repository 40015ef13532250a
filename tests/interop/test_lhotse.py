"""Our extractor inside lhotse itself, which checks each matrix against its manifest."""

import pickle

import numpy as np
import pytest
from lhotse import CutSet, Fbank, FeatureExtractor, NumpyFilesWriter, Recording, SupervisionSegment, validate
from lhotse.dataset import K2SpeechRecognitionDataset, OnTheFlyFeatures
from lhotse.utils import compute_num_frames_from_samples
from threadpoolctl import threadpool_limits

import linwave
from linwave.frontends import registry
from linwave.frontends.base import FrontEndWithPrior
from linwave.interop.lhotse import LinwaveConfig, LinwaveExtractor
from linwave.io.audio.files import read_audio, write_wav


@pytest.fixture
def cuts(toy_corpus):
    cuts = [Recording.from_file(path).to_cut() for path in sorted((toy_corpus / "test/wav").iterdir())[:3]]
    for cut in cuts:
        cut.supervisions = [SupervisionSegment(cut.id, cut.recording_id, 0, cut.duration, text="words")]
    return CutSet.from_cuts(cuts)


def expected(cut, name="dct", **options):
    return linwave.features(name, cut.recording.sources[0].source, **options)


@pytest.mark.parametrize("name", sorted(registry.FRONT_ENDS.keys() - {"pretrained"}))
def test_lhotse_stores_the_frames_of_every_front_end(name, cuts, toy_corpus, tmp_path, request):
    model = None
    if name == "denoised":
        model = request.getfixturevalue("toy_model")
    elif isinstance(registry.create(name), FrontEndWithPrior):
        system = f'[[streams]]\nfrontend = "{name}"\ncomponents = 1\noptions = {{ prior_components = 4 }}\n'
        (tmp_path / "tiny.toml").write_text(system)
        data, model = toy_corpus / "dev", tmp_path / "model"
        linwave.train(
            data, model, lexicon=toy_corpus / "lexicon.txt", dev=data, system=f"{tmp_path}/tiny.toml"
        )
    extractor = LinwaveExtractor(LinwaveConfig(name, model=model))
    for cut in cuts.compute_and_store_features(extractor, tmp_path / "feats", storage_type=NumpyFilesWriter):
        validate(cut, read_data=True)
        assert cut.num_features == extractor.feature_dim(cut.sampling_rate)
        np.testing.assert_array_equal(cut.load_features(), expected(cut, name, model=model))


def test_a_dataset_gets_the_same_frames_stored_or_on_the_fly(cuts, tmp_path):
    extractor = LinwaveExtractor()
    stored = cuts.compute_and_store_features_batch(
        extractor, tmp_path / "feats", num_workers=0, collate=True, storage_type=NumpyFilesWriter
    )
    for batch in (
        K2SpeechRecognitionDataset(return_cuts=True)[stored],
        K2SpeechRecognitionDataset(return_cuts=True, input_strategy=OnTheFlyFeatures(extractor))[cuts],
    ):
        supervisions = batch["supervisions"]
        for row, cut, count in zip(
            batch["inputs"], supervisions["cut"], supervisions["num_frames"], strict=True
        ):
            np.testing.assert_array_equal(row[:count], expected(cut))


def test_it_survives_yaml_and_another_process(cuts, toy_model, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # BLAS rounds alike only with as many threads
    LinwaveExtractor(LinwaveConfig("denoised", model=toy_model)).to_yaml(tmp_path / "conf.yaml")
    extractor = FeatureExtractor.from_yaml(tmp_path / "conf.yaml")
    samples, rate = cuts[0].load_audio(), cuts[0].sampling_rate
    stored = cuts.compute_and_store_features(
        extractor, tmp_path / "f", num_jobs=2, storage_type=NumpyFilesWriter
    )
    with threadpool_limits(1):
        own = extractor.extract(samples, rate)
    np.testing.assert_array_equal(next(c for c in stored if c.id == cuts[0].id).load_features(), own)


@pytest.mark.parametrize("rate", [11025, 22050, 44100])
def test_frames_keep_to_lhotses_count_when_the_model_has_another_rate(cuts, toy_model, rate):
    audio = read_audio(cuts[0].recording.sources[0].source).resampled(rate)
    samples = np.tile(audio.samples, 12)
    extractor = LinwaveExtractor(LinwaveConfig("denoised", model=toy_model))
    frames = pickle.loads(pickle.dumps(extractor)).extract(samples, rate)
    assert len(frames) == compute_num_frames_from_samples(len(samples), 0.01, rate)
    ours = linwave.features("denoised", samples, rate=rate, model=toy_model)
    np.testing.assert_array_equal(frames[0], ours[0])
    assert any(np.array_equal(frames[-1], frame) for frame in ours[-2:])


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (LinwaveConfig("mfcc", {"snip_edges": True}), "snip_edges"),
        (LinwaveConfig("separated", {"num_bands": 20}), "needs a prior"),
        (LinwaveConfig("pncc", {"num_mel_bins": 80}), "num-mel-bins.*--denoise=true"),
        (LinwaveConfig("mfcc", {"frame_shift": 20}), "frame_shift"),
    ],
)
def test_what_lhotse_could_not_use_is_refused_at_once(config, message):
    with pytest.raises(linwave.InputError, match=message):
        LinwaveExtractor(config)


@pytest.mark.parametrize("rate", [11025, 22050])
def test_lhotse_validates_the_features_where_10_ms_is_no_whole_number_of_samples(cuts, tmp_path, rate):
    write_wav(tmp_path / "a.wav", read_audio(cuts[0].recording.sources[0].source).resampled(rate))
    odd = CutSet.from_cuts([Recording.from_file(tmp_path / "a.wav").to_cut()])
    plain, told = LinwaveExtractor(), LinwaveExtractor(LinwaveConfig(sampling_rate=rate))
    mixed = (odd + cuts).compute_and_store_features(plain, tmp_path / "a", storage_type=NumpyFilesWriter)
    batched = odd.compute_and_store_features_batch(
        told, tmp_path / "b", num_workers=0, storage_type=NumpyFilesWriter
    )
    for cut in [*mixed, *batched]:
        validate(cut, read_data=True)
        validate(cut.truncate(offset=0.33, duration=0.41), read_data=True)
        np.testing.assert_array_equal(cut.load_features(), expected(cut))
    with pytest.raises(linwave.InputError, match=f"8000 Hz, and sampling_rate is {rate}"):
        cuts[0].compute_features(told)


def test_with_a_full_scale_of_1_the_bands_are_lhotses_own(cuts):
    samples = read_audio(cuts[0].recording.sources[0].source).resampled(16_000).samples
    options = {"num_mel_bins": 80, "high_freq": -400, "dither": 0, "full_scale": 1}
    ours = LinwaveExtractor(LinwaveConfig("fbank", options)).extract(samples, 16_000)
    np.testing.assert_allclose(ours, Fbank().extract(samples, 16_000), atol=0.02)
