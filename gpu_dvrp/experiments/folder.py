"""A batch folder (format 1): `batch.json`, a result per run, and each instance once."""

import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from gpu_dvrp.experiments.identity import Hardware, hardware_of, identity_of
from gpu_dvrp.formats import native
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame, log, read_text, require_writable, write_atomically
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result, parse_json

FORMAT = 1
SET_ASIDE = "superseded"


class StoredRun(NamedTuple):
    path: Path
    version: str
    hardware: Hardware | None
    has_trace: bool
    code: str | None  # the digest of a user's method

    def ran_on(self, machines: Iterable[Hardware]) -> bool:
        return self.hardware is None or any(map(self.hardware.covers, machines))


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._marker = self.path / "batch.json"
        if self._marker.is_file():
            with blame(self._marker):
                data = parse_json(read_text(self._marker))
                if not isinstance(data, dict) or data.get("format") != FORMAT:
                    raise InputError(f"this version reads batch folders of format {FORMAT} only")

    def create(self) -> None:
        try:
            for part in ("runs", "instances"):
                (self.path / part).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be made a folder: {error.strerror}", file=self.path) from None
        require_writable(self.path / "runs" / "trial")
        if not self._marker.exists():
            write_atomically(self._marker, json.dumps({"format": FORMAT}) + "\n")

    def runs(self) -> dict[str, list[StoredRun]]:
        """The stored runs by identity. A damaged file is set aside, so that it is run again."""
        found = defaultdict(list)
        for path in self._run_files():
            try:
                result = Result.read(path)
            except InputError as error:
                log.warning("%s; it is moved to %s/", error, SET_ASIDE)
                self.set_aside(path)
                continue
            has_trace, code = result.trace is not None, result.settings.get("code")
            run = StoredRun(path, result.version, hardware_of(result), has_trace, code)
            found[identity_of(result)].append(run)
        return dict(found)

    def store(self, result: Result, replacing: Iterable[StoredRun] = ()) -> None:
        whole = repr((identity_of(result), result.version, hardware_of(result)))
        day, method = (
            re.sub(r"[^A-Za-z0-9_-]+", "_", n)[:60] for n in (result.instance, result.method)
        )
        mark = hashlib.sha256(whole.encode()).hexdigest()[:16]
        path = self.path / "runs" / f"{day}.{method}.{result.seed}.{mark}.json"
        try:
            for run in replacing:  # first, so that a crash never leaves a run to count twice
                self.set_aside(run.path)
            result.write(path)
        except OSError as error:
            raise RunError(
                f"{path} cannot be written: {error.strerror}. Finished runs are kept, and the same"
                " command does the rest"
            ) from None

    def set_aside(self, path: Path) -> None:
        (self.path / SET_ASIDE).mkdir(exist_ok=True)
        targets = (self.path / SET_ASIDE / f"{path.stem}{'+' * k}.json" for k in count())
        path.rename(next(target for target in targets if not target.exists()))

    def keep(self, instance: Instance) -> None:
        if not self._instance_path(instance.digest).exists():
            write_atomically(self._instance_path(instance.digest), native.render(instance))

    def instance(self, result: Result) -> Instance:
        path = self._instance_path(str(result.settings.get("digest")))
        with blame(path):
            return native.parse(read_text(path), "")

    def results(self) -> Iterator[Result]:
        paths = self._run_files()
        if not paths:
            raise InputError("there are no results in its runs folder", file=self.path)
        versions, codes = [], defaultdict(set)
        for result in map(Result.read, paths):
            versions.append(result.version)
            if code := result.settings.get("code"):
                codes[result.method, str(result.settings.get("class"))].add(str(code))
            yield result
        warn_of_mixed_versions(versions)
        for (method, _), own in codes.items():
            if len(own) > 1:
                warn_of_changed_code(method)

    def _run_files(self) -> list[Path]:
        return sorted((self.path / "runs").glob("[!.]*.json"))

    def _instance_path(self, digest: str) -> Path:
        return self.path / "instances" / f"{Path(digest[:32]).name}.json"


def warn_of_mixed_versions(versions: Iterable[str]) -> None:
    counts = Counter(versions)
    if len(counts) > 1:
        log.warning(
            "This folder mixes runs of several versions, whose searches may differ: %s."
            " `batch --redo-old` runs the older ones again",
            ", ".join(f"{count} of {version}" for version, count in sorted(counts.items())),
        )


def warn_of_changed_code(method: str) -> None:
    log.warning(
        "The code of %s has changed since some of its runs in this folder were made."
        " `batch --redo-old` runs those again; to keep both, give it another `name`",
        method,
    )
