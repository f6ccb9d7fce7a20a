"""The command line that every experiment shares: `collect` fills data/, and `draw` turns it into docs/figures/."""

import argparse
import dataclasses
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from experiments.drawing import line_style
from majorana.limits import granted_cpus
from majorana.plots import style

FIGURES = Path(__file__).parent.parent / "docs" / "figures"


@dataclasses.dataclass
class Study:
    name: str
    data: Path
    figures: Path
    tiny: bool

    @property
    def csv(self) -> Path:
        return self.data / f"{self.name}.csv"

    def size(self, full: Any, tiny: Any) -> Any:
        return tiny if self.tiny else full

    def records(self) -> list[dict[str, Any]]:
        """The measured points, each with its `result`."""
        path = self.data / f"{self.name}.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []  # a torn last line has no newline
        return [json.loads(line) for line in lines]

    def measure(
        self, function: Callable[..., Any], points: Iterable[dict[str, Any]], threads: int | None = None
    ) -> None:
        """Stores function(**point, seed=...) for each point that is missing. Kernels release the GIL."""
        records = self.records()
        done = [{k: v for k, v in record.items() if k != "result"} for record in records]
        missing = [point for point in points if point not in done]

        def run(point: dict[str, Any]) -> dict[str, Any]:
            seed = int(hashlib.sha256(json.dumps([self.name, point]).encode()).hexdigest()[:12], 16)
            return point | {"result": function(**point, seed=seed)}

        path, draft = (self.data / f"{self.name}.{suffix}" for suffix in ("jsonl", "draft"))
        with ThreadPoolExecutor(threads or granted_cpus()) as pool:
            for record in pool.map(run, missing):
                records.append(record)
                draft.write_text("".join(json.dumps(each, separators=(",", ":")) + "\n" for each in records))
                os.replace(draft, path)

    def panels(self, columns: int, rows: int = 1, height: float = 3.3, width: float = 3.9) -> tuple[Figure, Any]:
        figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, squeeze=False).ravel()

    def save(self, figure: Figure, suffix: str = "") -> None:
        style.save(figure, self.figures / f"{self.name}{suffix}.png", dpi=130)


def grouped(records: Iterable[dict[str, Any]], key: str) -> list[tuple[Any, list[dict[str, Any]], dict]]:
    """(value of the key, its records, how to draw them), in order of the values."""
    records = sorted(records, key=lambda record: (record.get("L", 0), record.get("p", 0)))
    values = sorted({record[key] for record in records})
    return [(v, [r for r in records if r[key] == v], line_style(i, len(values))) for i, v in enumerate(values)]


def main(draw: Callable[[Study], None], collect: Callable[[Study], None] | None = None) -> None:
    script = Path(sys.argv[0])
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("steps", nargs="+", choices=["collect", "draw"])
    parser.add_argument("--data", type=Path, default=script.parent / "data", help="an empty folder collects afresh")
    parser.add_argument("--tiny", type=Path, metavar="FOLDER", help="a quick check, with all output in this folder")
    arguments = parser.parse_args()
    folders = [arguments.tiny or folder for folder in (arguments.data, FIGURES)]
    folders[0].mkdir(parents=True, exist_ok=True)
    study = Study(script.stem, *folders, tiny=arguments.tiny is not None)
    if "collect" in arguments.steps and collect:
        collect(study)
    if "draw" in arguments.steps:
        draw(study)
