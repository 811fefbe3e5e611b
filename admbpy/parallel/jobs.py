"""Many independent tasks: in this process, on this machine's cores through joblib, or on a Dask cluster."""

import contextlib
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from admbpy.errors import AdmbWarning, InputError
from admbpy.parallel.parcels import Parcel, pickled

Result = TypeVar("Result")
Workers = Any  # None for every core, a number of processes, or a dask.distributed.Client
Progress = (
    bool | Callable[[int, int], object] | None
)  # a function is told the tasks done, and how many there are

# Recording a model and catching warnings both use a process's global state, and Dask's workers have threads.
_one_at_a_time = threading.RLock()
_this_thread = threading.local()


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """What a task returned, or why it did not."""

    value: Result | None
    error: str | None = None
    warnings: tuple[str, ...] = ()


def run_jobs(
    function: Callable[[Any], Result],
    tasks: Iterable[Any],
    *,
    workers: Workers = None,
    progress: Progress = None,
    label: str = "fits",
) -> list[Outcome[Result]]:
    """Call `function` on each task, and return the outcomes in the tasks' order.

    `function` and the tasks may hold closures and model classes from anywhere. A task that needs random numbers
    must carry its own seed (see `seeds`). Progress goes to stderr; by default, only if somebody is watching.
    """
    listed = list(tasks)
    if _is_cluster(workers):
        finished = _on_cluster([Parcel.of((function, task)) for task in listed], workers)
    elif (count := min(worker_count(workers), len(listed))) > 1 and not getattr(_this_thread, "busy", False):
        finished = _in_processes([Parcel.of((function, task)) for task in listed], count)
    else:
        finished = ((index, _attempt(function, task)) for index, task in enumerate(listed))
    outcomes = dict(_with_progress(finished, len(listed), label, progress))
    return [outcomes[index] for index in range(len(listed))]


def seeds(seed: int, count: int) -> list[np.random.SeedSequence]:
    """Independent streams, one a task. The first ones are the same whatever the count."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    return np.random.SeedSequence(int(seed)).spawn(count)


def worker_count(workers: int | None) -> int:
    if workers is None:
        import joblib

        return int(joblib.cpu_count())
    if isinstance(workers, bool) or not isinstance(workers, int | np.integer) or workers < 1:
        raise InputError(
            f"workers must be a number from 1 up, None for all cores, or a Dask client: {workers!r}"
        )
    return int(workers)


def _is_cluster(workers: Workers) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(workers, distributed.Client)


def _attempt(function: Callable[[Any], Result], task: Any) -> Outcome[Result]:
    import scipy.linalg  # noqa: F401  (the limit below reaches only the libraries already loaded)
    from threadpoolctl import threadpool_limits

    # BLAS adds up in an order that depends on its number of threads, so every task gets one.
    with _one_at_a_time, threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value, error, was_busy = None, None, getattr(_this_thread, "busy", False)
        _this_thread.busy = True
        try:
            value = function(task)
        except (Exception, SystemExit) as raised:
            error = _describe(raised)
        finally:
            _this_thread.busy = was_busy
    return Outcome(value, error, tuple(dict.fromkeys(str(warning.message) for warning in caught)))


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _run_parcel(parcel: Parcel) -> bytes:
    """In another process: the pickled outcome."""
    with _one_at_a_time, parcel.surroundings():
        return pickled(_attempt(_unpack_and_call, parcel))


def _unpack_and_call(parcel: Parcel) -> Any:
    function, task = pickle.loads(parcel.contents)
    return function(task)


def _run_numbered(index: int, parcel: Parcel) -> tuple[int, bytes]:
    return index, _run_parcel(parcel)


def _in_pool(
    count: int, function: Callable[..., Result], arguments: list[tuple[Any, ...]]
) -> Iterator[Result]:
    import joblib

    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(count, return_as="generator_unordered", batch_size=1)
    yield from parallel([joblib.delayed(function)(*each) for each in arguments])


def _processes_start(count: int) -> bool:
    """An employer's security software, for one, may stop Python from starting others."""
    try:
        list(_in_pool(count, int, [()]))
    except (BrokenExecutor, OSError):
        return False
    return True


def _in_processes(parcels: list[Parcel], count: int) -> Iterator[tuple[int, Outcome[Any]]]:
    waiting = dict(enumerate(parcels))

    def run(indices: list[int]) -> Iterator[tuple[int, Outcome[Any]]]:
        for index, outcome in _in_pool(count, _run_numbered, [(i, waiting[i]) for i in indices]):
            del waiting[index]
            yield index, pickle.loads(outcome)

    while waiting:
        with contextlib.suppress(BrokenExecutor, OSError):
            yield from run(list(waiting))
        if waiting and not _processes_start(count):
            warnings.warn(
                "no other process can be started, so this one does all the work", AdmbWarning, stacklevel=2
            )
            yield from ((index, pickle.loads(_run_parcel(parcel))) for index, parcel in waiting.items())
            return
        # A process that dies takes the whole pool with it. Tasks that were under way are tried alone.
        for suspect in list(waiting)[:count]:
            try:
                yield from run([suspect])
            except BrokenExecutor:
                del waiting[suspect]
                yield suspect, Outcome(None, "its process died; it may have run out of memory")


def _on_cluster(parcels: list[Parcel], client: Any) -> Iterator[tuple[int, Outcome[Any]]]:
    from distributed import as_completed

    futures = {client.submit(_run_parcel, parcel, pure=False): i for i, parcel in enumerate(parcels)}
    try:
        for future in as_completed(futures):
            try:
                outcome = pickle.loads(future.result())
            except Exception as error:  # a lost worker, or one without admbpy
                outcome = Outcome(None, _describe(error))
            yield futures[future], outcome
    finally:
        client.cancel([future for future in futures if not future.done()])


def _with_progress(
    finished: Iterator[tuple[int, Outcome[Any]]], total: int, label: str, progress: Progress
) -> Iterable[tuple[int, Outcome[Any]]]:
    if callable(progress):
        return _counted(finished, total, progress)
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not progress:
        return finished
    from tqdm import tqdm

    shown: Iterable[tuple[int, Outcome[Any]]] = tqdm(
        finished, desc=label, total=total, bar_format="{desc}: {n}/{total} |{bar:20}| {remaining} left"
    )
    return shown


def _counted(finished: Iterator[Result], total: int, tell: Callable[[int, int], object]) -> Iterator[Result]:
    for done, item in enumerate(finished, start=1):
        tell(done, total)
        yield item
