"""A recipe's stages on the toy corpus, called as the scripts call them but in this process."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from linwave.cli.main import app
from linwave.jobs.stamps import STAMP


def step(*arguments):
    app(["step", *map(str, arguments)], standalone_mode=False)


@dataclass(frozen=True)
class ToyRecipe:
    """It has the small systems `one` and `two`, and its own copy of the test set's audio."""

    work: Path

    @classmethod
    def create(cls, toy_corpus, work):
        shutil.copytree(toy_corpus, work / "data", ignore=shutil.ignore_patterns("wav"))
        shutil.copytree(toy_corpus / "test/wav", work / "audio")
        recipe = cls(work)
        recipe.edit("data/test/wav.scp", str(toy_corpus / "test/wav"), str(work / "audio"))
        (work / "conf").mkdir()
        recipe.define("one")
        recipe.define("two")
        return recipe

    def define(self, name, iterations=1, more=""):
        settings = f'components = 1\nstart = "split"\niterations = {iterations}\n{more}'
        (self.work / f"conf/{name}.toml").write_text(f'extends = "mfcc"\n[change]\n{settings}\n')

    def edit(self, name, old, new):
        text = (self.work / name).read_text()
        assert old in text
        (self.work / name).write_text(text.replace(old, new))

    def run(self, stage=1, stop_stage=6, systems="one", snrs="quiet", noises="pink", grammar="loop", **more):
        """Return the names of the folders in which anything was made. `more` are other options of run.sh."""

        def options(*names):
            return [f"--{name.replace('_', '-')}={more[name]}" for name in names if name in more]

        before, work, data = self.stamps(), self.work, self.work / "data"
        conditions = "--noises", noises, "--snrs", snrs, "--nj", 1, *options("seeds")
        of_systems = options("sweep", "extra_tests", "beam", "max_active", "weights")
        common = *conditions, "--systems", systems, "--conf", work / "conf", *of_systems
        reported = *options("seeds", "sweep"), *(["--only"] if "only" in more else [])
        stages = {
            1: ("make-lang", "--grammar", grammar, data / "lexicon.txt", data / "train", work / "lang"),
            2: ("add-noise", *conditions, data / "dev", data / "test", data),
            4: ("train", "--initial", *common, data / "train", work / "lang", work / "exp", work / "feats"),
            5: ("train", *common, data / "train", work / "lang", work / "exp", work / "feats"),
            6: ("decode", *common, data / "dev", data / "test", work / "exp", work / "feats"),
            7: ("report", "--title", "Toy", "--systems", systems, *reported, work / "exp", work),
        }
        for number, arguments in stages.items():
            if stage <= number <= stop_stage and (number != 4 or stage == 4):  # 5 can do without 4
                step(*arguments)
        return {path.parent.name for path, _ in self.stamps().items() - before.items()}

    def hypotheses(self, system="one", name="test"):
        return (self.work / f"exp/{system}/decode_{name}/hyp.txt").read_text()

    def stamps(self):
        return {path: path.stat().st_mtime_ns for path in self.work.rglob(STAMP)}
