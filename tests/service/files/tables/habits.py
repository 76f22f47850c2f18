"""Dresses a clean table in the habits of laboratory sheets, at random."""

import csv
import io
from dataclasses import dataclass

import numpy as np

STATISTICS = {
    "mean": lambda v: v.mean(axis=0),
    "sum": lambda v: v.sum(axis=0),
    "sd": lambda v: v.std(axis=0, ddof=1),
    "sem": lambda v: v.std(axis=0, ddof=1) / np.sqrt(len(v)),
    "min": lambda v: v.min(axis=0),
    "max": lambda v: v.max(axis=0),
    "median": lambda v: np.median(v, axis=0),
}
SUMMARY_ROWS = [
    {"mean": "Mean", "sd": "SD"},
    {"sum": "Total"},
    {"mean": "Keskiarvo", "sd": "Keskihajonta"},
    {"min": "Min", "max": "Max", "mean": "Átlag"},
    {"mean": "μέσος όρος", "median": "διάμεσος", "sem": "σφάλμα"},
    {"mean": "", "sd": ""},
    {"sum": ""},
]
LABELS = {
    "Sample": "S{}".format,
    "Sample ID": lambda k: 1001 + 3 * k,
    "ID": lambda k: 101 + k,
    "No.": lambda k: k + 1,
    "Probe-Nr.": lambda k: 7 + k,
    "tube": lambda k: f"{k + 1}{'ab'[k % 2]}",
    "code": "#{}".format,
    "Date": lambda k: f"{k % 28 + 1:02}-Mar-2024",
    "when": lambda k: f"{k % 28 + 1:02}.03.2024 10:{k % 60:02}",
    "site": lambda k: ("North field", "South field", "by the river")[k % 3],
    "Remarks": lambda k: ("", "new lamp", "", "diluted 2 times", "-")[k % 5],
}
TITLES = [
    [["Trial 3, 12 May 2024"]],
    [["Instrument:", "NIR 5000"], ["Scans:", 32], ["Temperature", 21.5], []],
    [[f"Setting {k}", k + 0.5] for k in range(30)],
    [["# exported by rig 2"]],
]
FOOTERS = [[[], ["Checked by:", "AB"]], [["* diluted before measuring"]], [[], ["R2 =", 0.998]]]


@dataclass
class Sheet:
    names: list
    values: np.ndarray
    rows: list


def clean_values(rng, most_rows=40):
    m, n = rng.integers(6, most_rows), rng.integers(3, 9)
    scales = 10.0 ** rng.integers(0, 3, n)
    return (scales * (rng.normal(size=(m, n)) + rng.choice([0, 5], n))).round(rng.integers(2, 5))


def dressed(rng):
    def perhaps(options):
        return options[rng.integers(len(options))] if rng.random() < 0.5 else []

    values = clean_values(rng)
    n = values.shape[1]
    names = [f"c{j}" for j in range(n - 1)]
    if n > 5 and rng.random() < 0.4:
        names = [str(w) for w in 900 + np.cumsum(rng.choice([2, 130], n - 1)) + 9000]
    extra = list(rng.choice(list(LABELS), rng.integers(4), replace=False))
    before = extra[: rng.integers(len(extra) + 1)]
    after = extra[len(before) :]

    def row(cells, label):
        return [*map(label, before), *cells, *map(label, after)]

    rows = [*perhaps(TITLES), header := row([*names, "y"], str)]
    rows += perhaps([[row([unit] * n, lambda _: "")] for unit in ("mg/L", "-", "[AU]")])
    body = [row(v, lambda name, k=k: LABELS[name](k)) for k, v in enumerate(values.tolist())]
    if rng.random() < 0.2:
        body[0] = [*body[0], "", "ask Bo about this one"]
    body[3:3] = perhaps([[[]], [["# lamp changed"]], [[], ["Second day"]], [header]])
    rows += body
    if summary := perhaps(SUMMARY_ROWS):
        rows += perhaps([[[]]])
        for statistic, label in summary.items():
            cells = [float(f"{v:.6g}") for v in STATISTICS[statistic](values)]
            rows.append(row(cells, lambda name, label=label: label * (name == extra[0])))
    return Sheet(names, values, rows + perhaps(FOOTERS))


def as_text(rng, rows):
    delimiter = rng.choice([",", ";", "\t"])
    mark = "." if delimiter == "," else rng.choice([".", ","])
    width = max(map(len, rows)) * rng.integers(2)  # spreadsheets pad their rows
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter)
    for row in rows:
        cells = [repr(c).replace(".", mark) if isinstance(c, float) else c for c in row]
        writer.writerow(cells + [""] * (width - len(cells)))
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
