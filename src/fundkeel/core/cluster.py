"""A Dask cluster as a pool of workers for the parallel map."""

from collections.abc import Callable
from typing import Any

from fundkeel.core.errors import InputError, SolverError, import_extra
from fundkeel.core.version import VERSION

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30


class ClusterPool:
    """The scheduler reruns the tasks of a worker that dies, so this only has to wait."""

    def __init__(self, address: str) -> None:
        self._distributed = import_extra("distributed", extra="cluster", purpose="Running on a cluster")
        self._address = address
        try:
            self._client = self._distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, AssertionError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address (tcp://HOST:8786) and that "
                "`dask scheduler` is running there, or leave the scheduler out to use local cores."
            ) from error
        try:
            self._wait_for_a_worker()
            self._check_versions()
            self.size = sum(self._client.nthreads().values())
        except BaseException:
            self.close()
            raise

    def submit(self, task: Callable[[Any], Any], item: Any) -> Any:
        # Wrapped, because Dask would look inside a bare tuple, list or dict for tasks of its own.
        return self._client.submit(_Call(task, item), pure=False)

    def wait(self, future: Any) -> Any:
        try:
            while True:
                try:
                    return future.result(timeout=_WORKER_SECONDS)
                except TimeoutError:
                    self._wait_for_a_worker()
        except (self._distributed.KilledWorker, self._distributed.CancelledError, OSError) as error:
            raise SolverError(
                f"The cluster at {self._address} lost a task for good ({error}). "
                "Check the scheduler and the workers' memory, then run again."
            ) from error

    def close(self) -> None:
        self._client.close()

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler at {self._address} has no workers. Start one: dask worker {self._address}"
            ) from error

    def _check_versions(self) -> None:
        def installed() -> str:
            from importlib import metadata

            return next((found.version for found in metadata.distributions(name="fundkeel")), "no")

        for worker, version in self._client.run(installed).items():
            if version != VERSION:
                raise InputError(
                    f"The worker at {worker} has {version} fundkeel, and this is fundkeel {VERSION}. "
                    "Install the same version on every worker."
                )


class _Call:
    def __init__(self, task: Callable[[Any], Any], item: Any) -> None:
        self._task, self._item = task, item

    def __call__(self) -> Any:
        return self._task(self._item)
