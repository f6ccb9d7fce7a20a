"""Why a model cannot be read as an open chain."""

from majorana.checks import InputError


class NotAChain(InputError):
    """The model has no grid, or none that could be found."""

    def __init__(self, cause: str):
        super().__init__(
            f"The model is not an open chain (a repetition code): {cause}. Of our decoders, only mwpm needs no chain."
        )


class OtherExperiment(NotAChain):
    """The model was recognised as something else."""


class Ring(OtherExperiment):
    def __init__(self, evidence: str):
        super().__init__(f"it is a ring, since {evidence}")


class SeveralChains(OtherExperiment):
    def __init__(self) -> None:
        super().__init__("it holds several separate chains, or other parts that errors hardly join, as a 2D code does")


class StabilityExperiment(OtherExperiment):
    def __init__(self) -> None:
        super().__init__(
            "it is a stability experiment, whose ends lie in time (the first and last round), not in space"
        )


class RawChecks(OtherExperiment):
    def __init__(self) -> None:
        super().__init__(
            "its detectors are raw checks, so an error fires them again in every later round. "
            "A detector must compare two rounds of one check"
        )


class UncertainGrid(NotAChain):
    """The model may well be a chain, but does not say on which grid."""

    def __init__(self, cause: str):
        InputError.__init__(
            self,
            f"Cannot tell the model's grid: {cause}. If it is an open chain (a repetition code), give every detector "
            "the coordinates (position, round), and number them round by round. If it is not an open chain, use "
            "mwpm, which needs no grid.",
        )


class NoDataErrors(InputError):
    """The model is too quiet to show a chain."""

    def __init__(self, *, has_errors: bool):
        super().__init__(
            f"The model has no errors{' on the data qubits' if has_errors else ''}, so it cannot say how its "
            "observables relate to its detectors. Use a noisy model, or the circuit (`majorana decode --circuit`)."
        )
        self.has_errors = has_errors
