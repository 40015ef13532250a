import numpy as np
import pytest

import linwave
from linwave.studies.exploration.dimension import ESTIMATORS
from linwave.studies.exploration.manifolds import isomap, lle_spectrum, sample_sphere, sphere_density
from tests import toy


def embedded(points):
    return points @ np.linalg.qr(np.random.default_rng(0).normal(size=(30, points.shape[1])))[0].T


@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.parametrize("name", ["hein", "costa", "takens"])
def test_estimators_find_a_spheres_dimension(name, dimension):
    assert ESTIMATORS[name](embedded(sample_sphere(dimension, 800))) == pytest.approx(dimension, rel=0.21)


def test_pca_finds_the_space_that_a_sphere_lies_in():
    assert ESTIMATORS["pca"](embedded(sample_sphere(4, 800))) == 5


def test_isomap_unrolls_a_curved_sheet():
    along, across = np.random.default_rng(0).uniform(0, 5, (2, 600))
    spectrum = isomap(embedded(np.column_stack([np.cos(along), np.sin(along), across]))).spectrum
    assert spectrum[1] > 20 * spectrum[2]


def test_lle_spectrum_sums_to_scikit_learns_error():
    from sklearn.manifold import LocallyLinearEmbedding

    points = embedded(sample_sphere(2, 200))
    theirs = LocallyLinearEmbedding(n_neighbors=10, n_components=5, eigen_solver="dense").fit(points)
    assert lle_spectrum(points)[:5].sum() == pytest.approx(theirs.reconstruction_error_, rel=1e-4)


def test_distances_on_a_well_sampled_sphere_have_their_true_density():
    density, edges = np.histogram(isomap(sample_sphere(2, 800)).distances, 10, (0, np.pi), density=True)
    np.testing.assert_allclose(density, sphere_density(2, (edges[1:] + edges[:-1]) / 2), atol=0.05)


def test_explore_writes_its_table_and_plots(tmp_path, caplog):
    found = linwave.explore(
        toy.write_set(tmp_path / "data", 26, 0, timed=True), tmp_path / "out", examples=60
    )
    assert found["e"]["pca"] < found["sil"]["pca"]
    assert "left out" in caplog.text
    names = {path.name for path in (tmp_path / "out").glob("[!.]*")}
    assert names == {"dimensions.tsv", "dimensions.png", "spectra.png", "hyperspheres.png"}


def test_the_users_figure_is_kept_and_no_work_is_done(tmp_path):
    (tmp_path / "spectra.png").write_text("mine")
    with pytest.raises(linwave.InputError, match=r"spectra\.png: was not written by linwave explore"):
        linwave.explore(tmp_path / "absent", tmp_path)
