"""Random tables in random mixes of layouts and formats read back right, or are refused."""

import csv
import itertools
import random
import re

import openpyxl
import pytest

ALGORITHMS = {
    "ring": ["ring", "RING", "Ring [7]"],
    "clpso": ["CLPSO", "CLPSO [20]"],
    "spso_2011": ["SPSO-2011", "SPSO 2011"],
    None: ["GA", "jDE"],
}
FUNCTIONS = {
    "sphere": ["Sphere", "f1 (Sphere)"],
    "ackley": ["Ackley function", "F2: Ackley"],
    "schwefel_2_26": ["Schwefel 2.26", "Schwefel's problem 2.26"],
    None: ["Levy", "Schwefel 2.21"],
}
STATISTICS = {
    "min": ["Best", "Min"],
    "mean": ["Mean", "Ave", "Avg."],
    "median": ["Median"],
    "sd": ["Std", "SD", "Std. Dev."],
    None: ["Rank", "Time"],
}
DIMS = 10, 30  # the study's; tables also have 50


class RandomTable:
    """Rows of cells, the merged areas among them, and the figures that they hold."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.rows, self.merged, self.truth = [], [], {}
        self.form = draw.choice([",", ";", "\t", "markdown", "latex", "xlsx", "spaces"])
        self.comma = self.form in (";", "\t") and draw.random() < 0.5
        self.style = draw.choice(["{:.2E}", "{:.3e}", "{:.4f}", "times"])
        self.marks = draw.choice(
            [[""], [""], ["+", "\u2212", "="], [" +", " -", " \u2248"], ["\u2020", ""]]
        )
        self.names = {
            "algorithm": self._some(ALGORITHMS),
            "function": self._some(FUNCTIONS),
            "statistic": self._some(STATISTICS),
            "dim": {dim: str(dim) for dim in draw.sample([*DIMS, 50], draw.randint(2, 3))},
        }
        self.joint = draw.choice([None, None, None, "{} \u00b1 {}", "{}({})", "{} ({})"])
        places = {"dim": draw.choice(["caption", "section", "down", "across"])}
        places["statistic"] = None if self.joint else draw.choice(["down", "across"])
        across = draw.choice(["algorithm", "algorithm", "function", None])
        if across is None:
            places["statistic"], self.joint = "across", None
        self.across = [across] * bool(across)
        self.down = [kind for kind in draw.sample(["function", "algorithm"], 2) if kind != across]
        for kind, place in places.items():
            if place in ("down", "across"):
                axes = getattr(self, place)
                axes.insert(draw.choice([0, len(axes)]) if kind == "dim" else len(axes), kind)
        if "dim" in self.across and (self.across[0] == "dim" or draw.random() < 0.5):
            spelling = draw.choice(["{}D", "D={}", "D = {}"])
            self.names["dim"] = {dim: spelling.format(dim) for dim in self.names["dim"]}
        self.anchor = draw.choice(["first", "first", "middle", "last", "all"])
        if self.form in ("latex", "xlsx") and draw.random() < 0.6:
            self.anchor = "merged"
        self._write(places["dim"])

    def _some(self, spellings):
        kept = self.random.sample(list(spellings), self.random.randint(2, len(spellings)))
        return {name: self.random.choice(spellings[name]) for name in kept}

    def _write(self, dim_place):
        titles = [
            "Results for D = {}",
            "Table 3: Errors on the {}-D problems, 25 runs",
            "{} dimensions",
        ]
        title = self.random.choice(titles[::2] if dim_place == "section" else titles)
        for place, dim in enumerate(
            self.names["dim"] if "dim" not in self.down + self.across else [0]
        ):
            if dim_place == "caption":
                self.rows.append([title.format(dim)])
            if dim_place == "caption" or place == 0:
                self._header()
            if dim_place == "section":
                self.rows.append([title.format(dim)])
            self._body({"dim": dim})
        if self.random.random() < 0.4:
            name, cell = self.random.choice([("+/=/-", "3/1/2"), ("Mean rank", "1.75")])
            self.rows.append(
                [name, *[""] * (len(self.down) - 1), *[cell] * len(self._keys(self.across))]
            )

    def _keys(self, axes):
        return list(itertools.product(*(self.names[kind] for kind in axes)))

    def _labels(self, axes, level, corner):
        """One level's names, and the merged areas. `corner` is (row, column) of the first."""
        keys, labels = self._keys(axes), []
        for _, group in itertools.groupby(keys, lambda key: key[: level + 1]):
            group = list(group)
            name, size = self.names[axes[level]][group[0][level]], len(group)
            at = {"middle": (size - 1) // 2, "last": size - 1}.get(self.anchor, 0)
            if self.anchor == "merged" and size > 1:
                row, column = corner
                down = axes is self.down
                start = (row + len(labels), column) if down else (row, column + len(labels))
                self.merged.append((*start, *((size, 1) if down else (1, size))))
            labels += [name if one == at or self.anchor == "all" else "" for one in range(size)]
        return labels

    def _header(self):
        words = {"function": "Function", "algorithm": "Algorithm", "dim": self.random.choice("Dn")}
        words["statistic"] = self.random.choice(["", "Metric"])
        for level in range(len(self.across)):
            stubs = [words[kind] if level == 0 else "" for kind in self.down]
            labels = self._labels(self.across, level, (len(self.rows), len(stubs)))
            self.rows.append(stubs + labels)

    def _body(self, context):
        stubs = [
            self._labels(self.down, one, (len(self.rows), one)) for one in range(len(self.down))
        ]
        for place, key in enumerate(self._keys(self.down)):
            cells = [
                self._cell(context | dict(zip(self.down + self.across, key + other, strict=True)))
                for other in self._keys(self.across)
            ]
            self.rows.append([stub[place] for stub in stubs] + cells)

    def _cell(self, about):
        if self.random.random() < 0.03:
            return self.random.choice(["", "n/a", "\u2013"])
        statistics = ["mean", "sd"] if self.joint else [about["statistic"]]
        texts = [self._figure(about, statistic) for statistic in statistics]
        mark = self.random.choice(self.marks) if statistics[0] == "mean" else ""
        return (self.joint or "{}").format(*texts) + mark

    def _figure(self, about, statistic):
        if statistic is None:
            return str(self.random.randint(1, 4))
        value = 10 ** self.random.uniform(-3, 4)
        text = ("{:.2e}" if self.style == "times" else self.style).format(value)
        if about["algorithm"] and about["function"] and about["dim"] in DIMS:
            key = f"{about['algorithm']} {about['function']}_{about['dim']}d {statistic}"
            self.truth[key] = float(text)
        if self.style == "times":
            digits, exponent = text.split("e")
            text = f"{digits} \u00d7 10{int(exponent)}".replace("-", "\u2212")
        return text.replace(".", ",") if self.comma else text

    def save(self, path):
        if self.form == "xlsx":
            book = openpyxl.Workbook()
            for row in self.rows:
                book.active.append(
                    [float(one) if re.fullmatch(r"[\d.]+", one) else one for one in row]
                )
            for row, column, height, width in self.merged:
                book.active.merge_cells(None, row + 1, column + 1, row + height, column + width)
            book.save(path)
        elif len(self.form) == 1:
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=self.form).writerows(self.rows)
        else:
            path.write_text("\n".join(getattr(self, f"_{self.form}")()), "utf-8")

    def _spaces(self):
        return [" ".join(filter(None, row)) for row in self.rows]

    def _markdown(self):
        for row in self.rows:
            cells = [f"**{one}**" if one and self.random.random() < 0.2 else one for one in row]
            yield f"| {' | '.join(cells)} |" if len(row) > 1 else f"\n## {row[0]}\n"

    def _latex(self):
        rows = [
            [
                re.sub("\u00d7 10(\u2212?\\d)", r"$\\times 10^{\1}$", one).replace(
                    "\u00b1", r"$\pm$"
                )
                for one in row
            ]
            for row in self.rows
        ]
        for row, column, height, width in self.merged:
            opening = (
                rf"\multirow{{{height}}}{{*}}" if height > 1 else rf"\multicolumn{{{width}}}{{c|}}"
            )
            rows[row][column : column + width] = [rf"{opening}{{{rows[row][column]}}}"] + [None] * (
                width - 1
            )
        yield r"\begin{tabular}{l*{9}{c}} \toprule"
        for row in rows:
            yield " & ".join(one for one in row if one is not None) + r" \\ \hline"
        yield r"\end{tabular}"


@pytest.mark.slow
def test_a_random_table_is_read_right_or_refused_with_its_place(study, read, tmp_path):
    data = study(list(filter(None, ALGORITHMS)), list(filter(None, FUNCTIONS)), DIMS)
    refused = []
    tables = [RandomTable(seed) for seed in range(200)]
    for seed, table in enumerate(tables):
        table.save(tmp_path / "table")
        try:
            figures, _ = read(tmp_path / "table", data)
        except ValueError as error:
            assert re.search(r", (line|row) \d+", str(error)), (seed, error)
            refused.append(table)
        else:
            assert figures == table.truth, seed
    # Only text with spaces loses its empty cells, and with them the place of each figure.
    assert {table.form for table in refused} <= {"spaces"}
    assert len(refused) < 0.7 * sum(table.form == "spaces" for table in tables)
