"""What `drift` and `var` share: series drawn one file at a time from files and folders."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from fundkeel.core.errors import FundkeelError, InputError, listing
from fundkeel.core.notices import Notice, info
from fundkeel.drift import Screen
from fundkeel.drift.tasks import Failure, Settings, Task, run_tasks
from fundkeel.files import SeriesFile, read_series
from fundkeel.jobs.checkpoint import Checkpoint
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.var import ModelOptions

_SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".ods",
    ".parquet",
    ".zip",
    ".gz",
    ".json",
}
# So many files are read ahead, to count the series of wide ones. Any later file is counted as one.
_COUNTED_FILES = 16


@dataclass(frozen=True)
class Source:
    """One series of a file, with what was noticed in reading it."""

    name: str
    file: SeriesFile
    column: str
    notices: Sequence[Notice]


def settings_of(options: ModelOptions) -> Settings:
    return Settings(**{field.name: getattr(options, field.name) for field in fields(Settings)})


def screen_files(
    options: ModelOptions, workspace: Workspace, prepare: Callable[[Source], Task], *, benchmarked: bool
) -> Screen:
    """Screen every series in the files of the command's first argument."""
    option = options.positional[0]
    paths = _files(getattr(options, option), workspace)
    stems = Counter(path.stem for path in paths)
    taken: set[str] = set()

    def sources(path: Path) -> list[Source | Failure]:
        def unique(name: str) -> str:
            if name == path.stem and stems[name] > 1:
                name = path.as_posix()
            while name in taken:
                name = f"{name} ({path.as_posix()})"
            taken.add(name)
            return name

        before = len(workspace.notices)
        try:
            file = workspace.read(option, read_series, path, undated=not benchmarked)
        except (FundkeelError, OSError) as error:
            reason = (
                error if isinstance(error, FundkeelError) else InputError(f"Cannot read {path}: {error}.")
            )
            return [Failure(unique(path.stem), reason)]
        notices: list[Notice] = []
        if len(file.kinds) == 1:  # the screen gathers these, or thousands of files would flood the page
            notices, workspace.notices[before:] = workspace.notices[before:], []
        return [Source(unique(column), file, column, notices) for column in file.values]

    ahead = deque(source for path in paths[:_COUNTED_FILES] for source in sources(path))

    def every_source() -> Iterator[Source | Failure]:
        while ahead:
            yield ahead.popleft()
        for path in paths[_COUNTED_FILES:]:
            yield from sources(path)

    def task(source: Source | Failure) -> Task | Failure:
        if isinstance(source, Failure):
            return source
        try:
            if source.file.kinds[source.column] == "rate":
                raise InputError("It was read as a rate. If it is a price or a return, give its kind.")
            return prepare(source)
        except FundkeelError as error:
            return Failure(source.name, error)

    return run_tasks(
        map(task, every_source()),
        total=len(ahead) + len(paths[_COUNTED_FILES:]),
        settings=settings_of(options),
        benchmarked=benchmarked,
        workers=workspace.workers,
        details=options.details,
        store=None if options.checkpoint is None else Checkpoint(workspace.locate(options.checkpoint)),
    )


def _files(typed: Sequence[Path], workspace: Workspace) -> list[Path]:
    """Each file once. A folder gives its data files, less those already read as the benchmark or the like."""
    others = {entry.location.resolve() for entry in workspace.inputs.values()}
    found: dict[Path, Path] = {}
    skipped = []
    for path in typed:
        location = workspace.locate(path)
        if not location.is_dir():
            found.setdefault(location.resolve(), path)
            continue
        entries = [entry for entry in sorted(location.iterdir()) if not entry.name.startswith((".", "~$"))]
        data = {entry for entry in entries if entry.suffix.casefold() in _SUFFIXES and not entry.is_dir()}
        data = {entry for entry in data if entry.resolve() not in others}
        if not data:
            raise InputError(f"The folder {path} holds no file of prices, such as .csv or .xlsx. Give one.")
        for entry in entries:
            if entry in data:
                found.setdefault(entry.resolve(), path / entry.name)
            else:
                skipped.append((path / entry.name).as_posix())
    if skipped:
        message = f"Not screened, being folders, other inputs or not data files: {listing(skipped)}."
        workspace.notices.append(info("files_skipped", message))
    return list(found.values())
