import pytest

from tests.experiment.toy_recipe import ToyRecipe


@pytest.fixture
def recipe(toy_corpus, tmp_path):
    return ToyRecipe.create(toy_corpus, tmp_path)
