"""The progress of a stored study, and the time and memory that running it would take."""

import collections
import time

from jaxswarm.report.page import Block, Bullets, Table, Text
from jaxswarm.study.cautions import departure
from jaxswarm.study.manifest import KINDS, Manifest
from jaxswarm.study.memory import show_size
from jaxswarm.study.preview import Preview
from jaxswarm.study.store import RESULTS, Folder


def status_blocks(manifest: Manifest, folder: Folder) -> list[Block]:
    needed = manifest.needed()
    missing = [piece for piece in needed if not folder.has(piece)]
    if missing:
        done = 1 - sum(one.work for one in missing) / sum(one.work for one in needed)
        verdict = f"is unfinished: {int(100 * done)}% of the work is in finished pieces."
    elif (folder.path / RESULTS).exists():
        verdict = "is finished."
    else:
        verdict = f"is computed, but has no {RESULTS} yet. Run it again to write that."
    lines = [
        _pieces(manifest, folder),
        f"Last written {_duration(time.time() - folder.written())} ago.",
    ]
    lines += departure(manifest.specification) + _also_kept(manifest, folder)
    return [Text(f"{folder.path} {verdict}"), _trials(manifest, folder), Bullets(lines)]


def preview_blocks(preview: Preview, folder: Folder) -> list[Block]:
    lines = [*preview.notes, _pieces(preview.manifest, folder)]
    lines.append(f"Memory: about {show_size(preview.memory)}.")
    if preview.seconds:
        lines.append(
            f"Time: about {_duration(preview.seconds)} on this machine, from a short sample, if "
            "every trial spends its budget."
        )
    if preview.untimed:
        lines.append(
            f"The time for {', '.join(preview.untimed)} is not estimated, as that would call "
            "plain Python."
        )
    return [_trials(preview.manifest, folder), Bullets(lines), Text("Nothing was written.")]


def _trials(manifest: Manifest, folder: Folder) -> Table:
    finished: collections.Counter[str] = collections.Counter()
    for piece in filter(folder.has, manifest.pieces):
        for _, label, first, end in manifest.cells(piece):
            finished[label] += end - first
    asked = manifest.specification
    problems, trials = len(asked["problems"]), asked["trials"]
    rows = [
        [label, f"{finished[label]:,}", f"{problems * trials - finished[label]:,}"]
        for label in asked["algorithms"]
    ]
    caption = f"Trials ({trials:,} on each problem; problems: {problems:,})"
    return Table(caption, ["algorithm", "stored", "to compute"], rows)


def _pieces(manifest: Manifest, folder: Folder) -> str:
    needed = manifest.needed()
    missing = [piece for piece in needed if not folder.has(piece)]
    begun = sum(map(folder.has_checkpoint, missing))
    return f"Pieces: {len(needed) - len(missing):,} stored, and {len(missing):,} to compute" + (
        f", {begun:,} of them from a checkpoint." if begun else "."
    )


def _also_kept(manifest: Manifest, folder: Folder) -> list[str]:
    stored, lines = list(filter(folder.has, manifest.pieces)), []
    for kind in KINDS:
        if earlier := manifest.earlier(kind, stored):
            labels = ", ".join(sorted({manifest.label(kind, *edition) for edition in earlier}))
            lines.append(f"Earlier {kind}, for js.load(folder, earlier=True): {labels}.")
    return lines


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
