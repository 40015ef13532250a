"""The tasks of a step. They meet only on disk, so each may run in a process of its own.

A task that is done costs nothing to run again. That is also how we learn whether it is done: we run it,
and stop it where it would start to work.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

from linwave.jobs.progress import Progress, progress
from linwave.util.errors import InputError
from linwave.util.scoped import scoped

_LABEL = "Tasks of this stage"
_dry_run = ContextVar("dry_run", default=False)


@dataclass(frozen=True, eq=False)
class Task:
    """`run` does all of the task. Its `parts` do some of that ahead of it, and side by side."""

    name: str  # tasks with one name do the same
    run: Callable[[], object]
    parts: Sequence["Task"] = ()


class _NotDone(BaseException):
    """No handler of errors may take this for one."""


def about_to_work() -> None:
    """Whatever keeps results on disk calls this before it computes one."""
    if _dry_run.get():
        raise _NotDone


def run_in_order(tasks: Iterable[Task]) -> None:
    """Run the tasks in this process, each after its parts, which are the steps of its progress."""
    waiting = deque(tasks)  # a task that has left it frees its models
    pending = _names(waiting)

    def run(task: Task, work: Progress) -> None:
        if task.name not in pending:
            return
        if _is_done(task):
            pending.difference_update(_names([task]))
            work.total = work.done + len(pending)
            return
        for part in task.parts:
            run(part, work)
        task.run()
        pending.discard(task.name)
        work.advance()

    with progress(_LABEL, len(pending)) as work:
        while waiting:
            run(waiting.popleft(), work)


def run_in_rounds(tasks: Sequence[Task], submit: Callable[[Sequence[str]], None]) -> None:
    """Call `submit` with the names of all the tasks that are ready, and again until none is left."""
    submitted: set[str] = set()
    done: set[str] = set()

    def ready(task: Task, waiting: dict[str, list[str]]) -> list[str]:
        if task.name not in waiting and task.name not in done:
            if task.name in submitted:
                task.run()  # for its messages
                done.add(task.name)
            elif _is_done(task):
                done.add(task.name)
            else:
                parts = [part for part in task.parts if part.name not in submitted]
                waiting[task.name] = [name for part in parts for name in ready(part, waiting)] or [task.name]
        return waiting.get(task.name, [])

    with progress(_LABEL, len(_names(tasks))) as work:
        while True:
            waiting: dict[str, list[str]] = {}
            names = list(dict.fromkeys(name for task in tasks for name in ready(task, waiting)))
            if not names:
                return
            work.total = work.done + len(waiting)
            submit(names)
            submitted.update(names)
            work.advance(len(names))


def run_named(tasks: Sequence[Task], names: Iterable[str]) -> None:
    """Do a job's share."""
    known = {task.name: task for task in _with_parts(tasks)}
    for name in names:
        if name not in known:
            raise InputError(f'there is no task "{name}": a system file has changed since the step began')
        known[name].run()


def _is_done(task: Task) -> bool:
    try:
        with scoped(_dry_run, True):
            task.run()
    except _NotDone:
        return False
    return True


def _names(tasks: Iterable[Task]) -> set[str]:
    return {task.name for task in _with_parts(tasks)}


def _with_parts(tasks: Iterable[Task]) -> Iterator[Task]:
    for task in tasks:
        yield task
        yield from _with_parts(task.parts)
