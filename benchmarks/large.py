"""Large data: a million rows beside lifelines, a thousand parts, and long files."""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import duration, hush, table, timed

import relife_pymc as rl


def regression_frame(n):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, 5))
    life, end = np.exp(x @ [0.1, 0.2, 0.3, -0.2, 0]) * rng.weibull(1.5, n), rng.uniform(0, 2, n)
    return pd.DataFrame(x, columns=list("abcde")).assign(
        time=np.minimum(life, end), failed=life < end
    )


def regress(frame, seed):
    data = rl.LifeData(frame["time"], frame["failed"], covariates=frame[list("abcde")])
    fit = rl.fit(data, "weibull", formula="a + b + c + d + e", random_seed=seed, progressbar=False)
    fit.summary()
    return fit


def in_new_process(*arguments):
    """Seconds, peak memory in GB, and a word."""
    out = subprocess.run(
        [sys.executable, __file__, *map(str, arguments)], capture_output=True, check=True, text=True
    )
    seconds, peak, word = out.stdout.split()[-3:]
    return float(seconds), float(peak), word


def peak_gb():
    status = Path("/proc/self/status")  # ru_maxrss would include the parent's peak
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def regressions():
    import lifelines

    frame = regression_frame(100_000)
    theirs, point = timed(lambda i: lifelines.WeibullAFTFitter().fit(frame, "time", "failed"), 3)
    ours, fit = timed(lambda i: regress(frame, i), 3)
    coef = fit.summary().iloc[1:6]
    gap = (
        np.abs(coef["mean"].to_numpy() - point.params_["lambda_"][list("abcde")].to_numpy())
        / coef["sd"]
    )
    million, peak, method = in_new_process("regress", 1_000_000)
    rows = [
        ["100,000, lifelines", duration(theirs), ""],
        [
            f"100,000, ours ({fit.method})",
            duration(ours),
            f"{ours / theirs:.2f} of lifelines; slopes within {gap.max():.2f} sd of its",
        ],
        [
            f"1,000,000, ours ({method})",
            duration(million),
            f"{million / ours:.1f}x our 100,000; peak {peak:.2f} GB",
        ],
    ]
    table("Weibull regression, 5 covariates", ["Rows", "Time", "Result"], rows)


def repeated_rows():
    rng = np.random.default_rng(0)
    t, failed = np.round(100 * rng.weibull(1.5, 200), 4), rng.random(200) < 0.5
    which = rng.integers(0, 200, 1_000_000)
    many, few = (t[which], failed[which], None), (t, failed, np.bincount(which))

    def fit(columns, seed):
        return rl.fit(
            rl.LifeData(*columns[:2], count=columns[2]), "weibull", random_seed=seed
        ).summary()

    units, counts = (timed(lambda i, c=c: fit(c, i), 11)[0] for c in (many, few))
    row = [duration(units), duration(counts), f"{units / counts:.2f}"]
    table(
        "1,000,000 units in 200 distinct rows",
        ["A row for each unit", "With counts", "Ratio"],
        [row],
    )


def fleet():
    rng = np.random.default_rng(0)
    part = np.repeat(np.arange(1000), 40)
    scale = np.exp(rng.normal(7, 1, 1000))[part]
    life, end = (
        scale * rng.weibull(rng.uniform(0.8, 3, 1000)[part]),
        scale * rng.uniform(0.2, 1.2, len(part)),
    )
    data = rl.LifeData(np.minimum(life, end), life < end, covariates={"part": part})
    rows, tables = [], []
    for workers in (1, 2):
        start = time.perf_counter()
        tables.append(
            rl.fit_many(data, "weibull", workers=workers, random_seed=0, progressbar=False).table
        )
        parts = tables[-1].drop_duplicates("part")
        counts = [(parts[column] != "").sum() for column in ("error", "warning")]
        rows.append(
            [workers, duration(time.perf_counter() - start), *counts, tables[-1].equals(tables[0])]
        )
    table(
        "1,000 parts of 40 units",
        ["Workers", "Time", "Failed", "Warned", "Same table as one worker"],
        rows,
    )


def files():
    rows, before = [], None
    with tempfile.TemporaryDirectory() as folder:
        for n in (1_000_000, 10_000_000):
            rng, path = np.random.default_rng(0), Path(folder) / "fleet.csv"
            columns = {
                "hours": rng.exponential(1000, n).round(4),
                "status": rng.choice(["F", "S"], n),
                "volts": rng.integers(1, 9, n),
            }
            pd.DataFrame(columns).to_csv(path, index=False)
            seconds, peak, _ = min(in_new_process("read", path) for _ in range(3))
            plain, plain_peak, _ = min(in_new_process("pandas", path) for _ in range(3))
            rows.append(
                [
                    f"{n:,}",
                    f"{duration(seconds)}, {peak:.2f} GB",
                    f"{duration(plain)}, {plain_peak:.2f} GB",
                    f"{seconds / plain:.1f}",
                    f"{seconds / before:.1f}" if before else "",
                ]
            )
            before = seconds
    header = ["Rows", "`read_life_data`", "`pandas.read_csv`"]
    header += ["Ratio", "Growth"]
    table("Reading a CSV of three columns, best of three", header, rows)


if __name__ == "__main__":
    hush()
    if len(sys.argv) == 1:
        regressions()
        repeated_rows()
        fleet()
        files()
    elif sys.argv[1] == "regress":
        frame = regression_frame(int(sys.argv[2]))
        seconds, fit = timed(lambda i: regress(frame, i), 3)
        print(seconds, peak_gb(), fit.method)
    else:
        read = partial(rl.read_life_data, quiet=True) if sys.argv[1] == "read" else pd.read_csv
        start = time.perf_counter()
        read(sys.argv[2])
        print(time.perf_counter() - start, peak_gb(), "-")
