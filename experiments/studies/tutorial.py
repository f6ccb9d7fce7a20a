"""The pictures of the tutorial and the guide: a drawing of the chain, and what the pages' own code writes."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from experiments.study import FIGURES, Study, main
from majorana.automata.rules import syndrome, tlv_offsets
from majorana.plots.style import COLOURS

WIDTH = 900  # pixels


def draw_chain(study: Study) -> None:
    figure, (panel,) = study.panels(1, width=8, height=2.3)
    wrong, sites = np.array([0, 0, 0, 1, 1, 1, 0, 0, 0, 0], bool), np.arange(1, 11)
    panel.plot(sites, 0 * sites, color="grey", zorder=0)
    panel.scatter(sites, 0 * sites, 450, np.where(wrong, COLOURS[1], "white"), edgecolors="black")
    for site in sites:
        panel.text(site, 0, site, ha="center", va="center")
    fired = sites[:-1][syndrome(wrong)] + 0.5
    panel.plot(fired, 0 * fired, "k|", markersize=26, markeredgewidth=3, label="a check that fires")
    panel.plot([], [], "o", color=COLOURS[1], markeredgecolor="black", markersize=10, label="a wrong site")
    for site, side, colour, parity in ((5, 1, COLOURS[0], "odd"), (6, -1, COLOURS[2], "even")):
        for offset in tlv_offsets(site):
            arrow = {
                "arrowstyle": "->",
                "color": colour,
                "connectionstyle": f"arc3,rad={0.35 * side * np.sign(offset)}",
            }
            panel.annotate("", (site, 0.22 * side), (site + offset, 0.22 * side), arrowprops=arrow)
        panel.plot([], [], color=colour, label=f"the voters of an {parity} site")
    panel.set(ylim=(-1, 1))
    panel.axis("off")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9, markerscale=0.6)
    study.save(figure, "_chain")


def draw_from_code(study: Study, page: str) -> None:
    text = (FIGURES.parent / f"{page}.md").read_text()
    blocks = re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL)
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    with tempfile.TemporaryDirectory() as folder:
        for language, code in study.size(blocks, []):
            Path(folder, "block").write_text(code)
            subprocess.run(
                [sys.executable if language == "python" else "sh", "block"], cwd=folder, env=environment, check=True
            )
        shown = [path for path in Path(folder).glob("*.png") if f"{page}_{path.name}" in text]
        for path in shown:
            with Image.open(path) as image:
                image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
                image.save(study.figures / f"{page}_{path.name}")


def draw(study: Study) -> None:
    draw_chain(study)
    for page in ("tutorial", "guide"):
        draw_from_code(study, page)


if __name__ == "__main__":
    main(draw)
