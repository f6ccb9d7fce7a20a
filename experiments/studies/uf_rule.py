"""uf-2d: its lifetime beside spin's, what depth and steps buy, the fewest faults that defeat it, and a picture."""

import itertools

import numpy as np
from matplotlib.colors import LogNorm

import majorana
from experiments.drawing import decoder_line
from experiments.study import Study, grouped, main
from majorana.analysis.tables import table
from majorana.rates import Rate

LIFETIME_LENGTHS = {0.07: (8, 12, 16, 24, 32, 40, 48), 0.08: (8, 12, 16, 24, 32, 40, 48, 64)}
DEPTHS = (8, 12, 16, 24, 48, 96)
STEPS = (8, 16, 32, 64, 128)
WINDOW_NOISE = {"p": 0.06, "noise": "phenomenological", "rounds": 200}
WINDOW_LENGTHS = (24, 48)
DISTANCE_LENGTHS = (16, 24, 48, 96)
SEARCH_ROUNDS = 4
LONGEST_SEARCHED = 48  # at 96, one effort of `rare` is too slow


def shortest_failing_run(*, L: int, rounds: int, decoder: str, row: int = 1) -> int:
    """Every run of adjacent errors in that row, the shortest first. An unresolved shot counts as failing."""
    model = majorana.memory_circuit(L=L, rounds=rounds, p=0.001).detector_error_model()
    compiled = majorana.decoder(decoder).compile_decoder_for_dem(dem=model)
    sites = np.arange(L)
    for size in range(1, L + 1):
        runs = np.array([(sites >= start) & (sites < start + size) for start in range(L - size + 1)])
        grids = np.zeros((len(runs), rounds + 1, L - 1), bool)
        grids[:, row] = np.diff(runs)
        predicted, unresolved, _ = compiled.decode(np.packbits(grids.reshape(len(runs), -1), axis=1, bitorder="little"))
        if unresolved.any() or np.any(predicted[:, 0] != runs[:, 0]):
            return size
    return L


def measure(*, seed: int, kind: str, **point: object) -> dict:
    if kind == "lifetime":
        return majorana.lifetime(**point, q=point["p"], seed=seed)._asdict()
    if kind == "runs":
        return {"faults": shortest_failing_run(**point)}
    (rate,) = majorana.rare(**point, p=0.001, noise="phenomenological", max_seconds=0, seed=seed, workers=1)
    return {"faults": len(rate.failure)}


def collect(study: Study) -> None:
    names = [f"uf-2d:depth={depth},steps={steps}" for depth, steps in itertools.product(DEPTHS, STEPS)]
    sizes = study.size({"L": WINDOW_LENGTHS, "max_shots": 8000}, {"L": 4, "rounds": 4, "max_shots": 20, "workers": 1})
    majorana.sweep(**WINDOW_NOISE | sizes, decoders=[*names, "spin", "mwpm"], max_errors=100, out=study.csv)

    points: list[dict] = []
    for L in study.size(DISTANCE_LENGTHS, [6]):
        points.append({"kind": "runs", "L": L, "rounds": 12, "decoder": "uf-2d"})
        if L <= LONGEST_SEARCHED:
            points.append({"kind": "search", "L": L, "rounds": SEARCH_ROUNDS, "decoders": "uf-2d"})
    points += study.size([{"kind": "runs", "L": 96, "rounds": 12, "decoder": "uf-2d:steps=L"}], [])
    # With many rounds before and after it, a cluster grows in time too, and its row may leave before it is done.
    for L in study.size(DISTANCE_LENGTHS, []):
        points.append({"kind": "runs", "L": L, "rounds": 4 * L, "decoder": "uf-2d", "row": L})
    for p, lengths in LIFETIME_LENGTHS.items():
        for L, decoder in itertools.product(study.size(lengths, [6]), ("uf-2d", "spin")):
            runs = 64 if decoder == "uf-2d" and L >= 40 else 256
            points.append({"kind": "lifetime", "decoder": decoder, "L": L, "p": p, "runs": runs})
    study.measure(measure, points)


def draw(study: Study) -> None:
    study.save(majorana.plot_trace(majorana.trace("uf-2d", L=14, rounds=8, p=0.07, q=0.07, seed=3)), "_trace")
    draw_window_sizes(study)
    draw_lifetimes(study, [record for record in study.records() if record["kind"] == "lifetime"])
    faults = [
        [record["kind"], record.get("decoder", "uf-2d"), record["L"], record["rounds"], record["result"]["faults"]]
        for record in study.records()
        if record["kind"] != "lifetime"
    ]
    print(table(["method", "decoder", "L", "rounds", "fewest faults"], sorted(faults)))


def percent_of(rate: Rate) -> str:
    return f"{100 * rate.value:.2g}" if rate.hits else f"< {100 * rate.high:.2g}"


def draw_window_sizes(study: Study) -> None:
    """A map for each L, with the percent of wrong shots in each cell."""
    rates = {
        (each.json_metadata["L"], each.decoder): Rate(each.errors, each.shots)
        for each in majorana.read_stats(study.csv)
    }
    lengths = sorted({L for L, _ in rates})
    figure, panels = study.panels(len(lengths), width=4.6, height=3.9)
    for panel, L in zip(panels, lengths, strict=True):
        cells = [
            [rates[L, majorana.decoder(f"uf-2d:depth={depth},steps={steps}").name] for steps in STEPS]
            for depth in DEPTHS
        ]
        percents = np.array([[max(100 * rate.value, 0.01) for rate in row] for row in cells])
        panel.imshow(percents, norm=LogNorm(0.01, 50), cmap="YlOrRd", origin="lower", aspect="auto")
        for (row, column), percent in np.ndenumerate(percents):
            text = percent_of(cells[row][column])
            panel.text(column, row, text, ha="center", va="center", color="white" if percent > 5 else "black")
        peers = ", ".join(f"{name} {percent_of(rates[L, name])}%" for name in ("spin", "mwpm"))
        panel.set(
            title=f"L={L}: % wrong in 200 rounds at p=q=0.06\n({peers})",
            xlabel="steps per round",
            ylabel="depth, in rows",
        )
        panel.set_xticks(range(len(STEPS)), map(str, STEPS))
        panel.set_yticks(range(len(DEPTHS)), map(str, DEPTHS))
    study.save(figure, "_window")


def draw_lifetimes(study: Study, records: list[dict]) -> None:
    """Exponential growth is a straight line."""
    figure, panels = study.panels(len(LIFETIME_LENGTHS))
    for panel, p in zip(panels, LIFETIME_LENGTHS, strict=True):
        for name, rows, _ in grouped((record for record in records if record["p"] == p), "decoder"):
            means = [row["result"]["mean"] for row in rows]
            errors = [row["result"]["standard_error"] for row in rows]
            panel.errorbar([row["L"] for row in rows], means, errors, label=name, **decoder_line(name))
            print(p, name, {row["L"]: f"{mean:.3g}" for row, mean in zip(rows, means, strict=True)})
        panel.set(title=f"p = q = {p}", xlabel="L", ylabel="mean rounds until the majority flips", yscale="log")
        panel.grid(alpha=0.25)
        panel.legend()
    study.save(figure, "_lifetimes")


if __name__ == "__main__":
    main(draw, collect)
