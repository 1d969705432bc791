"""A batch folder (format 1): `batch.json`, a result per run, and each instance once."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gpu_dvrp.formats import native
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, read_text, require_writable, write_atomically
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result, parse_json

FORMAT = 1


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

    def run_path(self, name: str, method: str, seed: int, settings: Mapping[str, Any]) -> Path:
        """Named by all that decides the result; `settings` holds the instance's digest."""
        deciding = {key: value for key, value in settings.items() if key != "read"}
        identity = hashlib.sha256(json.dumps([name, deciding], sort_keys=True).encode()).hexdigest()
        slug = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60]
        return self.path / "runs" / f"{slug}.{method}.{seed}.{identity[:16]}.json"

    def keep(self, instance: Instance) -> None:
        if not self._instance_path(instance.digest).exists():
            write_atomically(self._instance_path(instance.digest), native.render(instance))

    def instance(self, result: Result) -> Instance:
        path = self._instance_path(str(result.settings.get("digest")))
        with blame(path):
            return native.parse(read_text(path), "")

    def results(self) -> Iterator[Result]:
        paths = sorted((self.path / "runs").glob("*.json"))
        if not paths:
            raise InputError("there are no results in its runs folder", file=self.path)
        return map(Result.read, paths)

    def _instance_path(self, digest: str) -> Path:
        return self.path / "instances" / f"{Path(digest[:32]).name}.json"


def is_done(path: Path) -> bool:
    """A file that was damaged since is done again."""
    try:
        return path.exists() and bool(Result.read(path))
    except InputError:
        return False
