"""What the default exporters add to a run, imports included, in CPU seconds.

python benchmarks/exporters.py [SIDE]
"""

import sys
import tempfile
import time
from pathlib import Path

import photic_core
from photic_simulate import simulate


def main(side: int) -> None:
    registry, spent = photic_core.Registry(), {}

    def timed(exporter: photic_core.Exporter):
        write = exporter.write

        def call(result: photic_core.Result, job: photic_core.Job) -> None:
            start = time.process_time()
            write(result, job)
            spent[exporter.name] = time.process_time() - start

        return call

    with tempfile.TemporaryDirectory() as folder:
        made = simulate(folder, width=side)
        start = time.process_time()
        exporters = registry.all("exporter").values()
        spent["loading"] = time.process_time() - start
        for exporter in exporters:
            exporter.write = timed(exporter)
        photic_core.run(*made.scenes, out=Path(folder, "out"), registry=registry)
        whole = time.process_time() - start
    for name, seconds in {**spent, "all": sum(spent.values())}.items():
        print(f"{name:<10}{seconds:6.3f} s {seconds / whole:6.1%} of the run")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
