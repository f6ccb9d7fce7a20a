"""The noise of a lifetime or a trace. Unlike a sweep, they assume perfect measurements unless told otherwise."""

from typing import Any, NamedTuple

from majorana.chain.any_noise import AnyExperiment, Noise, any_experiment
from majorana.chain.noise import EXTRA_RATES, OPTIONS, RATES
from majorana.checks import one_of

_PLAIN_MODELS = ("capacity", "phenomenological")


class NoiseSettings(NamedTuple):
    """`options` has q and the other options of `memory_circuit` that were given."""

    noise: Noise
    p: float
    options: dict[str, Any]

    @staticmethod
    def of(noise: Noise | None, p: float, q: float | str | None, options: dict[str, Any]) -> "NoiseSettings":
        if noise is None and q is None:
            q = 0
        given = {one_of("option", name, OPTIONS): value for name, value in (options | {"q": q}).items()}
        chosen = {name: value for name, value in given.items() if value is not None}
        return NoiseSettings("phenomenological" if noise is None else noise, p, chosen)

    @property
    def is_plain(self) -> bool:
        """Whether p and q say it all, so that it can be drawn without a circuit."""
        return self.noise in _PLAIN_MODELS and self.options.keys() <= {"q"}

    @property
    def is_noisy(self) -> bool:
        rates = [self.options.get(name, 0) for name in (*RATES, *EXTRA_RATES)]
        return callable(self.noise) or any(rate not in (0, "p") for rate in (self.p, *rates))

    def experiment(self, L: int, rounds: int) -> AnyExperiment:
        return any_experiment(L=L, rounds=rounds, noise=self.noise, p=self.p, **self.options)
