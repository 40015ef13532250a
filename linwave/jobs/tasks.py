"""A task makes one directory, and stamps it with what it was made from. A rerun makes only what is new.

A task's key covers its settings and the content of its inputs. So an edit to the code redoes its own task,
and the later ones only if that task's output has changed.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from linwave.jobs.checkpoints import PREFIX, Checkpoints, clear_checkpoints
from linwave.jobs.code import definitions, definitions_key
from linwave.jobs.directories import lock_directory, make_aside, make_in_place
from linwave.jobs.keys import fingerprint
from linwave.jobs.stamps import Stamp, is_stamped, read_revision

# With --force, the scripts set this to a name for the run, so that each task is redone only once in it.
FORCE_VARIABLE = "LINWAVE_FORCE"


@dataclass(frozen=True, eq=False)
class Task:
    """`make(output)` writes the files, from the outputs of the `inputs`. Building a task does no work.

    A long task has two parts. `compute` is given its checkpoints and writes nothing, and its result is the
    second argument of `make`. A `make` that stores nothing may return the `Digest` of what it would store.
    """

    output: Path  # a directory. Tasks with the same one are the same task
    settings: object  # all that the output depends on, but for the inputs and the code
    make: Callable[..., object]
    _: KW_ONLY
    inputs: Sequence["Task"] = ()
    code: Sequence[object] = ()  # functions and classes that it uses, but does not refer to by name
    compute: Callable[[Checkpoints], object] | None = None
    seconds: Callable[[], float] | None = None  # of speech in each pass, if jobs can share those of `compute`
    aside: bool = False  # `make` writes into another directory, and nothing changes unless it succeeds
    forcible: bool = True  # --force applies to it

    def done(self) -> bool:
        """Tell whether this output and those of all its inputs are up to date. It only reads stamps."""
        return all(is_stamped(task.output, task._stamp()) for task in with_inputs([self]))

    def run(self, *, shared: bool = False) -> Path:
        """Bring the inputs and then the output up to date, and return the output.

        Of two processes, one makes it and the other waits, unless they are jobs between which it is `shared`.
        """
        for task in with_inputs([self]):
            task._update(shared and task.seconds is not None)
        return self.output

    @property
    def key(self) -> str:
        """Stands for what the output is made from. The inputs must be done."""
        return fingerprint(self.settings, [read_revision(task.output) for task in self.inputs])

    @property
    def revision(self) -> str:
        """Stands for the finished output: for its key, and for its content with any edits."""
        return fingerprint(self.key, read_revision(self.output))

    @property
    def definitions(self) -> tuple[str, ...]:
        """The names of its code."""
        return definitions(self.make, self.compute, *self.code)

    def _stamp(self) -> Stamp:
        forced = os.environ.get(FORCE_VARIABLE, "") if self.forcible else ""
        return Stamp(self.key, definitions_key(self.definitions), forced)

    def _update(self, shared: bool) -> None:
        stamp = self._stamp()
        if is_stamped(self.output, stamp):  # with no lock, so that a finished directory may be read-only
            return
        checkpoints = Checkpoints(self.output / f"{PREFIX}{fingerprint(stamp.key, stamp.code)}", shared)
        if shared:
            self._make_with_others(stamp, checkpoints)
            return
        with lock_directory(self.output):
            if not is_stamped(self.output, stamp):
                self._write(stamp, *([self.compute(checkpoints)] if self.compute else []))
            clear_checkpoints(self.output)

    def _make_with_others(self, stamp: Stamp, checkpoints: Checkpoints) -> None:
        """Every job computes. The first to finish writes the output, and the last clears the checkpoints."""
        assert self.compute
        with ExitStack() as joined:
            with lock_directory(self.output):
                if is_stamped(self.output, stamp):
                    return
                joined.enter_context(checkpoints.join())
            result = self.compute(checkpoints)
            with lock_directory(self.output):
                if not is_stamped(self.output, stamp):
                    self._write(stamp, result)
                joined.close()
                clear_checkpoints(self.output)

    def _write(self, stamp: Stamp, *result: object) -> None:
        write = make_aside if self.aside else make_in_place
        write(self.output, stamp, lambda directory: self.make(directory, *result))


def with_inputs(tasks: Iterable[Task]) -> list[Task]:
    """List the tasks and all that they rest on, each once, and after its own inputs."""
    found: dict[Path, Task] = {}

    def visit(task: Task) -> None:
        if task.output not in found:
            for each in task.inputs:
                visit(each)
            found[task.output] = task

    for task in tasks:
        visit(task)
    return list(found.values())
