"""The finite chain as an eroder: the widest cluster that it erases wherever it lies, against the proven L / 45."""

import numpy as np

from experiments.drawing import line_style
from experiments.study import Study, main
from majorana import relax


def erosion_times(L: int) -> np.ndarray:
    """For each width from 1 on, the most steps that a cluster takes anywhere, until some cluster is not erased.

    Majority votes are monotone, so a cluster with holes is erased if the full one is.
    """
    times: list[int] = []
    while True:
        width = len(times) + 1
        offsets = np.arange(L) - np.arange(L - width + 1)[:, None]
        outcome, steps = relax((offsets >= 0) & (offsets < width))
        if outcome.any():
            return np.array(times)
        times.append(steps.max())


def draw(study: Study) -> None:
    figure, (share, time) = study.panels(2)
    times = {L: erosion_times(L) for L in study.size([*range(8, 60, 2), *range(60, 401, 20)], [20])}
    shares = [len(each) / L for L, each in times.items()]
    share.plot(list(times), shares, label="measured", **line_style(0, 1))
    share.axhline(1 / 45, color="black", linestyle="--", label="proven: 1/45")
    share.set(xlabel="L", ylabel="a = widest cluster erased / L", ylim=(0, 0.52))
    share.legend()
    for index, L in enumerate(study.size((100, 200, 400), (20,))):
        widths = np.arange(1, len(times[L]) + 1)
        time.plot(widths / L, times[L] / widths, label=f"L={L}", **line_style(index, 3) | {"marker": ""})
    time.set(xlabel="width of the cluster / L", ylabel="most steps / width", ylim=(0, None))
    time.legend()
    study.save(figure)
    print(f"a lies from {min(shares):.3f} to {max(shares):.3f}, and is {shares[-1]:.3f} on the longest chain.")


if __name__ == "__main__":
    main(draw)
