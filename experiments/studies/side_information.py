"""What `uf-2d` and `ml` gain from erasure flags and from soft readout."""

import functools

import numpy as np
import stim
from scipy import special

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table
from majorana.plots import style
from majorana.rates import Rate

DECODERS = {"uf-2d": "uf-2d", "ml:flags=use": "ml"}
# For each share of the errors that come from erasure, the total error rates around its threshold.
RATES = {0: (0.075, 0.12), 0.25: (0.09, 0.135), 0.5: (0.11, 0.155), 0.75: (0.1375, 0.19), 1: (0.21, 0.27)}
LENGTHS = (12, 20, 32)
SOFT = {"L": 16, "rounds": 16, "p": 0.06}
WRONG_RESULTS = (0.03, 0.06, 0.09, 0.12, 0.16, 0.2)


def erased(L: int, rounds: int, p: float, share: float) -> stim.Circuit:
    """A site or a measurement is wrong with the chance p in all. An erased one is wrong half the time."""
    erasure = 2 * share * p
    return majorana.memory_circuit(L=L, rounds=rounds, p=(1 - share) * p / (1 - erasure), erasure=erasure)


def soft_errors(*, q: float, shots: int, seed: int) -> dict[str, list[int]]:
    """A check's signal is +1 or -1, plus Gaussian noise that gives it the wrong sign with the chance q."""
    rng = np.random.default_rng(seed)
    circuit = majorana.memory_circuit(**SOFT, q=q)
    measurements = majorana.memory_circuit(**SOFT, q=0).compile_sampler(seed=seed).sample(shots)
    checks = circuit.num_measurements - SOFT["L"]
    width = -1 / special.ndtri(q)
    signals = rng.normal(1, width, (shots, checks))
    measurements[:, :checks] ^= signals < 0
    doubts = np.pad(special.expit(-2 * np.abs(signals) / width**2), ((0, 0), (0, SOFT["L"])))
    events, actual = circuit.compile_m2d_converter().convert(measurements=measurements, separate_observables=True)
    return {
        name: [int((majorana.decode(circuit, events, name, doubts=given) != actual).sum()) for given in (None, doubts)]
        for name in DECODERS.values()
    }


def collect(study: Study) -> None:
    study.measure(soft_errors, [{"q": q, "shots": study.size(40_000, 10)} for q in study.size(WRONG_RESULTS, [0.1])])
    for share in study.size(RATES, [1]):
        majorana.sweep(
            L=study.size(LENGTHS, [3, 4]),
            p=np.linspace(*RATES[share], study.size(7, 2)).round(5).tolist(),
            noise=functools.partial(erased, share=share),
            decoders=list(DECODERS),
            max_shots=study.size(5000, 10),
            max_errors=None,
            out=study.csv,
            workers=study.size(None, 1),
        )


def draw(study: Study) -> None:
    figure, (left, right) = study.panels(2)
    rows = []
    records = study.records()
    for name, family in DECODERS.items():
        line = style.line(style.decoder_colours([family])[family])
        found = {}
        for share in study.size(RATES, [1]):
            (result,) = majorana.threshold(study.csv, where={"decoder": name, "noise": f"erased(share={share})"})
            rows.append([name, share, result.verdict])
            if result.threshold:
                found[share] = result.threshold
        values, lows, highs = np.reshape(list(found.values()), (-1, 3)).T
        left.errorbar(list(found), values, [values - lows, highs - values], label=family, **line)

        for column, (kind, dashes) in enumerate([("bits alone", ":"), ("soft", "-")]):
            rates = [Rate(record["result"][family][column], record["shots"]) for record in records]
            places = [record["q"] for record in records]
            its_line = line | {"linestyle": dashes, "label": f"{family}, {kind}"}
            right.plot(places, [rate.value for rate in rates], **its_line)
            right.vlines(places, [rate.low for rate in rates], [rate.high for rate in rates], color=line["color"])
    left.set(xlabel="share of the errors that come from erasure", ylabel="threshold, as the total error rate")
    right.set(xlabel="chance q of a wrong result", ylabel="logical error rate per shot", yscale="log")
    right.set_title("L=16, p=0.06")
    for panel in (left, right):
        panel.legend(frameon=False, fontsize=8)
        panel.grid(alpha=0.25)
    study.save(figure)
    print(table(["decoder", "share", "threshold"], rows))
    print(table(["q", "errors without and with doubts"], [[record["q"], record["result"]] for record in records]))


if __name__ == "__main__":
    main(draw, collect)
