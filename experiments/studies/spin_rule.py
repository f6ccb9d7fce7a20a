"""The local decoders beside matching: under each noise model, with leaking ancillas, and over time."""

import numpy as np

import majorana
from experiments.drawing import decoder_line
from experiments.study import Study, grouped, main
from majorana.analysis.tables import table
from majorana.rates import Rate

DECODERS = ("signal", "bp-signal", "spin", "uf-2d", "mwpm")
SETTINGS = [
    {"noise": "capacity", "p": 0.12},
    {"noise": "phenomenological", "p": 0.05},
    {"noise": "phenomenological", "p": 0.07, "L": (24, 96)},
    {"noise": "phenomenological", "p": 0.1, "q": 0.01},
    {"noise": "phenomenological", "p": 0.02, "q": 0.15},
    {"noise": "phenomenological", "p": 0.06, "L": (24, 96), "rounds": 500, "max_shots": 20_000},
    {"noise": "phenomenological", "p": 0.02, "poison": 0.0001},
    {"noise": "direct", "p": 0.04},
    {"noise": "circuit", "p": 0.015},
    {"noise": "circuit", "p": 0.015, "reset_ancillas": False},
    {"noise": "biased", "p": 0.012},
    {"noise": "si1000", "p": 0.012},
]
LEAK_ROUNDS = 20  # how long an ancilla stays leaked, on average
LIFETIME_RATES = (0.04, 0.05, 0.06)


def errors_under_leakage(*, L: int, rounds: int, p: float, leak: float, shots: int, seed: int) -> dict[str, int]:
    """Each round an ancilla leaks with the chance `leak`, and then reads at random. No decoder's model knows of it."""
    circuit, rng = majorana.memory_circuit(L=L, rounds=rounds, p=p), np.random.default_rng(seed)
    events, actual = circuit.compile_detector_sampler(seed=seed).sample(shots, separate_observables=True)
    grid, leaked = events.reshape(shots, rounds + 1, L - 1), np.zeros((shots, L - 1), bool)
    for row in range(rounds):
        leaked = rng.random(leaked.shape) < np.where(leaked, 1 - 1 / LEAK_ROUNDS, leak)
        grid[:, row : row + 2] ^= (leaked & (rng.random(leaked.shape) < 0.5))[:, None]
    return {name: int((majorana.decode(circuit, grid.reshape(shots, -1), name) != actual).sum()) for name in DECODERS}


def measure(*, seed: int, **point: object) -> dict:
    if "leak" in point:
        return errors_under_leakage(**point, seed=seed)
    return majorana.lifetime(**point, q=point["p"], seed=seed)._asdict()


def collect(study: Study) -> None:
    usual = {"L": 24, "max_shots": 200_000, "max_errors": 300}
    tiny = study.size({}, {"L": 6, "max_shots": 50, "workers": 1})
    for settings in study.size(SETTINGS, SETTINGS[:1]):
        majorana.sweep(**usual | settings | tiny, decoders=DECODERS, out=study.csv)
    chain = {"L": 30, "rounds": 35, "p": 0.02, "shots": study.size(100_000, 50)}
    points = [chain | {"leak": leak} for leak in (0.002, 0.005, 0.01, 0.02, 0.04)]
    runs = study.size({"runs": 512, "max_steps": 10**6}, {"runs": 20, "max_steps": 200})
    for L in study.size((8, 12, 16, 24, 32, 48, 64, 96, 128, 192), (8,)):
        points += [
            {"decoder": name, "L": L, "p": p} | runs for name in ("tlv", "signal", "spin") for p in LIFETIME_RATES
        ]
    study.measure(measure, points)


def draw(study: Study) -> None:
    by_setting: dict[str, dict[str, Rate]] = {}
    for stats in majorana.read_stats(study.csv):
        setting = " ".join(f"{key}={value}" for key, value in stats.json_metadata.items())
        by_setting.setdefault(setting, {})[stats.decoder] = Rate(stats.errors, stats.shots)
    print(
        table(["setting", *DECODERS], [[setting, *map(rates.get, DECODERS)] for setting, rates in by_setting.items()])
    )
    draw_leakage(study, [record for record in study.records() if "leak" in record])
    draw_lifetimes(study, [record for record in study.records() if "decoder" in record])


def draw_leakage(study: Study, records: list[dict]) -> None:
    figure, (panel,) = study.panels(1)
    leaks = [record["leak"] for record in records]
    rates = {name: [Rate(record["result"][name], record["shots"]) for record in records] for name in DECODERS}
    for name in DECODERS:
        seen = [
            (leak, rate.value, rate.low, rate.high) for leak, rate in zip(leaks, rates[name], strict=True) if rate.hits
        ]
        x, value, low, high = np.reshape(seen, (-1, 4)).T
        panel.errorbar(x, value, [value - low, high - value], label=name, **decoder_line(name))
    panel.set(
        xscale="log", yscale="log", xlabel="chance to leak, per ancilla and round", ylabel="logical error rate per shot"
    )
    panel.set_xticks(leaks, map(str, leaks))
    panel.tick_params(which="minor", labelbottom=False)
    panel.legend()
    study.save(figure, "_leakage")
    print(table(["leak", *DECODERS], zip(leaks, *rates.values(), strict=True)))


def draw_lifetimes(study: Study, records: list[dict]) -> None:
    """On the upper axes exponential growth is a straight line, and on the lower ones a power of L is."""
    figure, panels = study.panels(len(LIFETIME_RATES), 2)
    for panel, p, scale in zip(panels, LIFETIME_RATES * 2, ["linear"] * 3 + ["log"] * 3, strict=True):
        for name, rows, _ in grouped((record for record in records if record["p"] == p), "decoder"):
            measured = [row for row in rows if row["runs"] - row["result"]["censored"] >= 5]
            means, errors = ([row["result"][key] for row in measured] for key in ("mean", "standard_error"))
            panel.errorbar([row["L"] for row in measured], means, errors, label=name, **decoder_line(name))
        panel.set(title=f"p = q = {p}", xlabel="L", xscale=scale, yscale="log")
        panel.set_xticks([8, 24, 48, 96, 192], ["8", "24", "48", "96", "192"])
        panel.grid(alpha=0.25)
    for panel in panels[:: len(LIFETIME_RATES)]:
        panel.set_ylabel("mean rounds until the majority flips")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    study.save(figure, "_lifetimes")
    cells = [
        [r["decoder"], r["p"], r["L"], *(f"{r['result'][k]:.3g}" for k in ("mean", "standard_error", "censored"))]
        for r in records
    ]
    print(table(["decoder", "p", "L", "mean", "standard error", "censored"], sorted(cells)))


if __name__ == "__main__":
    main(draw, collect)
