"""Run the benchmarks, and write their figures as JSON and as a picture."""

import argparse
import json
import logging
import platform
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from benchmarks import draws, estimation, forms, needs, paths, processes, reading, regions, speed
from benchmarks.versions import against
from microsim.execution.executors import worker_count
from microsim.reports.marks import HUES
from microsim_kernels.persons import lanes

PARTS = {
    part.__name__: part
    for part in (
        speed.contenders,
        forms.forms,
        speed.france,
        speed.scaling,
        draws.draws,
        processes.memory,
        processes.start_up,
        estimation.estimation,
        regions.regions,
        estimation.recovery,
        estimation.coverage,
        reading.tables,
        paths.paths,
        needs.needs,
    )
}


def machine() -> dict[str, Any]:
    described = Path("/proc/cpuinfo")
    names = (
        [line for line in described.read_text().splitlines() if "model name" in line]
        if described.exists()
        else []
    )
    return {
        "processor": names[0].split(":")[1].strip() if names else platform.processor(),
        "vectors": lanes.FORM,
        "cores": worker_count(None),
        "python": platform.python_version(),
        **{name: version(name) for name in ("numba", "numpy", "pandas", "statsmodels")},
    }


def draw(rate: dict[str, float], path: Path) -> None:
    names = sorted(rate, key=rate.__getitem__)
    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.add_subplot()
    colours = [
        {speed.OURS: HUES[0], speed.CEILING: "#cccccc"}.get(name, "#777777") for name in names
    ]
    millions = [rate[name] / 1e6 for name in names]
    bars = axes.barh(names, millions, color=colours)
    axes.bar_label(bars, [f"{x:.1f}" if x < 10 else f"{x:,.0f}" for x in millions], padding=3)
    axes.set_xlabel("Million living person-years a second, on one core (the generator: draws)")
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--rounds", type=int, default=7, help="turns that each contender takes")
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"), help="a folder")
    parser.add_argument("--against", metavar="COMMIT", help="compare with a commit, and no more")
    options = parser.parse_args()
    if unknown := {*options.parts} - {*PARTS}:
        parser.error(f"there is no part {unknown.pop()}")
    logging.getLogger("microsim").setLevel(logging.ERROR)
    options.out.mkdir(parents=True, exist_ok=True)
    found = {"machine": machine()}
    chosen = {name: PARTS[name] for name in options.parts or PARTS}
    if options.against:
        chosen = {"against": partial(against, options.against)}
    for name, part in chosen.items():
        found[name] = part(options.rounds)
        rounded = json.loads(
            json.dumps(found), parse_float=lambda text: float(f"{float(text):.4g}")
        )
        print(name, json.dumps(rounded[name], indent=1), flush=True)
        (options.out / "benchmarks.json").write_text(json.dumps(rounded, indent=1) + "\n")
    if "contenders" in found:
        draw(found["contenders"]["rate"], options.out / "benchmarks.png")


if __name__ == "__main__":
    main()
