import os
import platform
import sys
import tempfile
from contextlib import chdir

from benchmarks import (
    advice,
    browser,
    eqsim,
    fits,
    imports,
    multi_fleet,
    projection,
    purging,
    release,
    runs,
    samples,
    site,
    startup,
    state_space,
    studies,
)

BENCHMARKS = {
    "import": imports.one_million,
    "import-fish": imports.one_million_fish,
    "import-postgresql": imports.on_postgresql,
    "import-10m": imports.ten_million,
    "purge": purging.scaling,
    "record": runs.recording,
    "query": runs.querying,
    "site": site.listings,
    "site-edit": site.edit_among_clients,
    "open": browser.forms,
    "startup": startup.commands,
    "workers": startup.workers,
    "everyday": release.everyday,
    "demo": release.demo,
    "tag-return": fits.tag_return,
    "recapture-mortality": fits.recapture_mortality,
    "scca": fits.north_sea,
    "state-space": state_space.against_scca,
    "state-space-years": state_space.more_years,
    "multi-fleet": multi_fleet.published_stocks,
    "forecast": advice.forecast,
    "projection": projection.against_bare_loop,
    "eqsim": eqsim.against_bare_loop,
    "catch-ages": samples.catch_ages,
    "tag-study": studies.tag_estimators,
    "chain-study": studies.chain,
    "state-space-study": state_space.study,
}


def main(names: list[str]) -> int:
    if unknown := sorted(set(names) - set(BENCHMARKS)):
        print(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
        return 2
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print("| work | measured | goal | met |\n|---|---|---|---|")
    missed = 0
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory(prefix="fishdb-") as folder, chdir(folder):
            for line in BENCHMARKS[name]():
                verdict = {True: "yes", False: "NO", None: ""}[line.is_met]
                print(f"| {line.work} | {line.measured} | {line.goal} | {verdict} |", flush=True)
                missed += line.is_met is False
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
