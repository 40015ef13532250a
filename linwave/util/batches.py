"""Go on past the bad files of a batch, and fail only at its end."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from linwave.util.errors import InputError

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
OnError = Callable[[InputError], object]

log = logging.getLogger(__name__)


def catch_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result | InputError]:
    """Make a function return its InputError, so that a job's failure does not end the other jobs."""

    def attempt(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result | InputError:
        try:
            return function(*arguments, **options)
        except InputError as error:
            return error

    return attempt


def report_errors(outcomes: Iterable[Result | InputError], on_error: OnError | None) -> Iterator[Result]:
    """Yield the successes. A failure raises in its turn, or else goes to `on_error`."""
    for outcome in outcomes:
        if not isinstance(outcome, InputError):
            yield outcome
        elif on_error:
            on_error(outcome)
        else:
            raise outcome


@dataclass
class Batch:
    """Counts the inputs that succeed and fail. A `permissive` batch only warns, like Kaldi's "scp,p:"."""

    permissive: bool = False
    done: int = 0
    failed: int = 0

    def successes(self, results: Iterable[Result | InputError]) -> Iterator[Result]:
        """Yield the successes, and log each failure. If all fail, raise the first, as they likely agree."""
        waiting: list[InputError] = []
        for result in results:
            if isinstance(result, InputError):
                self.failed += 1
                waiting.append(result)
            else:
                self.done += 1
                yield result
            while waiting and (self.done or self.permissive):
                log.warning("%s", waiting.pop(0))
        if len(waiting) > 1:
            raise InputError(f"{waiting[0]} (all {len(waiting)} inputs failed)")
        if waiting:
            raise waiting[0]

    def finish(self) -> int:
        """Return the number of successes, or raise if any input failed. Call it once they are written."""
        if self.failed and not self.permissive:
            total = self.done + self.failed
            raise InputError(f"{self.failed} of {total} inputs failed, as listed above: the rest are written")
        return self.done
