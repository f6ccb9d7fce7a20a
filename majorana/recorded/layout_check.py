"""Chooses the layout of recorded bits, and says when the shots do not fit it, or fit another one better."""

import itertools
import math
import warnings
from typing import NamedTuple

import numpy as np

from majorana.checks import InputError, one_of
from majorana.files.qiskit_counts import Packing
from majorana.models.error_model import ErrorModel
from majorana.recorded.bit_layouts import BIT_ORDERS, BitLayout, BitLayouts, LayoutRequest
from majorana.recorded.fit.findings import Misfit
from majorana.recorded.fit.misfits import FitTest
from majorana.recorded.layout_fit import events_and_observables, shots_to_match, surprise_of_observables

_SIGNIFICANT = 4  # standard errors
# The likeliest errors stand in for all that explain a shot, which favours some layouts a little. On simulated devices
# with a bad qubit, that gain per shot stayed below this factor times the root of the surprise.
_LEAST_GAIN = 0.07
_LEAST_EVIDENCE = 10  # the logarithm of a likelihood ratio; it keeps a handful of equal shots from seeming certain
_SURPRISE_OF_A_MISTAKE = 3  # of layouts that fit alike, the one that takes the fewest mistakes is advised
_FEWEST_SHOTS = 4


class SampledShots(NamedTuple):
    """Each is bool (shots, ...), as the input has it, in random order. `actual` are observables given apart."""

    bits: np.ndarray
    sweep_bits: np.ndarray | None = None
    actual: np.ndarray | None = None

    def first(self, shots: int) -> "SampledShots":
        sweep_bits, actual = (None if part is None else part[:shots] for part in (self.sweep_bits, self.actual))
        return SampledShots(self.bits[:shots], sweep_bits, actual)


class LayoutAdvice:
    def __init__(self, layouts: BitLayouts, request: LayoutRequest):
        self._layouts = layouts
        self._request = request

    def change(self, chosen: BitLayout, layout: BitLayout) -> str:
        differences = self.differences(chosen, layout)
        if layout.by_ancilla:
            return f"{differences}. Put them in order round by round, and then give `{self.settings(layout)}`"
        return f"{differences}, which is `{self.settings(layout)}`"

    def differences(self, chosen: BitLayout, layout: BitLayout) -> str:
        differences = []
        if layout.bit_order != chosen.bit_order:
            which = "last" if layout.bit_order == "qiskit" else "first"
            differences.append(f"the bit order in which the {which} bit is the first measurement")
        if layout.data_first != chosen.data_first:
            differences.append(f"the data register {'first' if layout.data_first else 'last'}")
        if layout.resets != chosen.resets:
            differences.append(f"ancillas that are {'reset' if layout.resets else 'not reset'}")
        if layout.logical != chosen.logical:
            differences.append(f"the logical state {layout.logical}")
        if layout.by_ancilla:
            differences.append("the columns ordered ancilla by ancilla")
        return " and ".join(differences)

    def settings(self, layout: BitLayout) -> str:
        return self._flags(layout) if self._request.as_flags else self._arguments(layout)

    def _flags(self, layout: BitLayout) -> str:
        """All flags of the layout, not only those that change."""
        flags = []
        if experiment := layout.experiment:
            flags.append(f"--L {experiment.L} --rounds {experiment.rounds}")
            flags += [] if experiment.reset_ancillas else ["--no-reset"]
            flags += ["--logical 1"] if experiment.logical else []
        if layout.bit_order != self._layouts.packing.bit_order or self._request.bit_order or not flags:
            flags.append(f"--bit-order {layout.bit_order}")
        flags += ["--data-first"] if layout.data_first else []
        return " ".join(flags)

    def _arguments(self, layout: BitLayout) -> str:
        arguments = f"bit_order={layout.bit_order!r}, data_first={layout.data_first}"
        if layout.experiment and layout.experiment != self._layouts.experiment:
            settings = ", ".join(f"{name}={value}" for name, value in layout.experiment._asdict().items())
            return f"circuit=repetition_circuit({settings}), {arguments}"
        return arguments


def data_bits_of(model: ErrorModel) -> int | None:
    """The size of a chain's final readout."""
    assert model.circuit is not None
    chain = model.chain_if_any
    return chain.L if chain and model.circuit.num_measurements > chain.L else None


class LayoutCheck:
    """Attributes:
    columns: int (measurements,): which bit of the input each measurement is taken to be.
    has_warned: Whether `run` found a misfit or a better layout.
    """

    def __init__(self, model: ErrorModel, packing: Packing, request: LayoutRequest, source: str):
        self._request = request
        self._source = source
        self._layouts = BitLayouts(model.circuit, data_bits_of(model), packing)
        self._advice = LayoutAdvice(self._layouts, request)
        self._chosen = self._choose()
        self.columns = self._layouts.columns(self._chosen)
        self.has_warned = False
        self._fit_tests = {self._chosen.resets: FitTest(model)}

    def run(self, sample: SampledShots) -> None:
        matched = sample.first(shots_to_match(len(self.columns)))
        better = self._better_layouts(matched)
        misfit = self._misfit(self._chosen, sample)
        mended = self._mended_events(misfit, matched)
        if mended is not None:
            better = self._as_good_as(mended, better, matched)
        that_fit = (layout for layout in better if self._misfit(layout, sample) is None)
        fitting = list(itertools.islice(that_fit, 2))
        fits_none = f"The shots in {self._source} fit neither this layout nor another that can be asked for."
        if fitting:
            advised_events, _ = self._read(fitting[0], matched)
            has_another_cause = mended is not None and not np.array_equal(advised_events, mended)
            self._advise(fitting, misfit if has_another_cause else None)
        elif misfit:
            self._object(f"{fits_none} {misfit.finding}", would_move_bits=misfit.shows_the_cause)
        elif better and (remaining := self._misfit(better[0], sample)):
            differences = self._advice.differences(self._chosen, better[0])
            message = f"{fits_none} They come closer with {differences}, but a fault remains. {remaining.finding}"
            self._object(message, would_move_bits=better[0].placement != self._chosen.placement)

    def _advise(self, layouts: list[BitLayout], other_cause: Misfit | None) -> None:
        best, *runners_up = layouts
        change = self._advice.change(self._chosen, best)
        message = f"The shots in {self._source} fit another layout significantly better: {change}."
        if runners_up:
            message += f" Nearly as good: {self._advice.change(self._chosen, runners_up[0])}."
        if other_cause:
            message += f" If that is not how they were written, they show this as they stand. {other_cause.finding}"
        message += " Any other order of the measurements needs a circuit of its own."
        self._object(message, would_move_bits=best.placement != self._chosen.placement)

    def _object(self, message: str, *, would_move_bits: bool) -> None:
        if would_move_bits and not self._is_settled():
            how = "with --bit-order" if self._request.as_flags else "as bit_order"
            raise InputError(f"{message} To insist on your layout, state its order ({self._chosen.bit_order}) {how}.")
        self.has_warned = True
        warnings.warn(f"{message} Unless your layout is right, these results are wrong.", stacklevel=3)

    def _better_layouts(self, sample: SampledShots) -> list[BitLayout]:
        """If any beats the chosen one: the likeliest, and then those that it does not beat."""
        if len(sample.bits) < _FEWEST_SHOTS:
            return []
        rivals = [layout for layout in self._layouts.possible() if layout != self._chosen]
        if sample.actual is not None:  # then the logical state does not matter
            rivals = [layout for layout in rivals if layout.logical == self._chosen.logical]
        surprises = self._surprises([self._chosen, *rivals], sample)

        def beats(one: BitLayout, other: BitLayout) -> bool:
            has_same_events = one.placement == other.placement and one.resets == other.resets
            return _is_less_surprising(surprises[one], surprises[other], 0 if has_same_events else _LEAST_GAIN)

        if not any(beats(layout, self._chosen) for layout in rivals):
            return []
        ranked = sorted(
            rivals, key=lambda layout: surprises[layout].sum() + _SURPRISE_OF_A_MISTAKE * self._changes(layout)
        )
        return [layout for layout in ranked if not beats(ranked[0], layout)]

    def _mended_events(self, misfit: Misfit | None, sample: SampledShots) -> np.ndarray | None:
        """The sample's events with the misfit's cause undone, if that is known."""
        if misfit is None or misfit.mended is None:
            return None
        events, _ = self._read(self._chosen, sample)
        return self._fit_test(self._chosen).with_grid(events, misfit.mended[: len(events)])

    def _as_good_as(self, mended: np.ndarray, layouts: list[BitLayout], sample: SampledShots) -> list[BitLayout]:
        """Those whose events are no more of a surprise than the `mended` ones. The others would only hide the fault."""
        to_beat = self._fit_test(self._chosen).explainer.explain(mended).surprise.sum()

        def is_as_good(layout: BitLayout) -> bool:
            events, _ = self._read(layout, sample)
            if np.array_equal(events, mended):
                return True
            return self._fit_test(layout).explainer.explain(events).surprise.sum() < to_beat + _LEAST_EVIDENCE

        return list(filter(is_as_good, layouts))

    def _misfit(self, layout: BitLayout, sample: SampledShots) -> Misfit | None:
        return self._fit_test(layout).misfit(*self._read(layout, sample))

    def _fit_test(self, layout: BitLayout) -> FitTest:
        if layout.resets not in self._fit_tests:
            self._fit_tests[layout.resets] = FitTest(ErrorModel.of(self._layouts.circuit_of(layout)))
        return self._fit_tests[layout.resets]

    def _read(self, layout: BitLayout, sample: SampledShots) -> tuple[np.ndarray, np.ndarray]:
        """The events and the observables."""
        measurements = sample.bits[:, self._layouts.columns(layout)]
        events, actual = events_and_observables(self._layouts.circuit_of(layout), measurements, sample.sweep_bits)
        return events, actual if sample.actual is None else sample.actual

    def _choose(self) -> BitLayout:
        layouts = self._layouts
        if self._request.data_first and layouts.data_bits is None:
            raise InputError("The circuit is no chain with a final readout, so it has no data register to put first.")
        bit_order = one_of("bit order", self._request.bit_order or layouts.packing.bit_order, BIT_ORDERS)
        data_first = bool(self._request.data_first) and not layouts.packing.has_data_last
        chosen = BitLayout(bit_order, data_first, layouts.experiment)
        if other_size := layouts.other_size_in_registers():
            settings = self._advice.settings(chosen._replace(experiment=other_size))
            warnings.warn(
                f"No register of {self._source} has the {layouts.data_bits} bits of the final readout. They would fit "
                f"`{settings}`. If that is the experiment, these results are wrong.",
                stacklevel=2,
            )
            return chosen
        if layouts.fits_registers(chosen):
            return chosen
        with_data_first = chosen._replace(data_first=True)
        if self._request.data_first is None and layouts.data_bits and layouts.fits_registers(with_data_first):
            if self._request.bit_order is None:  # the other order has the data last, and may fit just as well
                self._say_that_the_data_come_first(with_data_first)
            return with_data_first
        registers = _listed(layouts.register_sizes(chosen))
        warnings.warn(
            f"In the order of measuring, the registers of {self._source} have {registers} bits, but the circuit "
            f"measures {_listed(layouts.group_sizes)} at a time. Check L, the rounds and the order of the registers.",
            stacklevel=2,
        )
        return chosen

    def _say_that_the_data_come_first(self, layout: BitLayout) -> None:
        (other_order,) = set(BIT_ORDERS) - {layout.bit_order}
        other = BitLayout(other_order, False, layout.experiment)
        warnings.warn(
            f"The registers of {self._source} show the data register first, and were read so. To confirm that, give "
            f"`{self._advice.settings(layout)}`. If the bits are in the opposite order, give "
            f"`{self._advice.settings(other)}`.",
            stacklevel=2,
        )

    def _is_settled(self) -> bool:
        """Whether the user, or registers that fit as they stand, vouch for which bit is which."""
        is_stated = self._request.bit_order is not None or self._request.data_first is not None
        has_registers = len(self._layouts.packing.registers) > 1
        return is_stated or (
            has_registers and not self._chosen.data_first and self._layouts.fits_registers(self._chosen)
        )

    def _surprises(self, layouts: list[BitLayout], sample: SampledShots) -> dict[BitLayout, np.ndarray]:
        """The logical state changes no events, so two layouts that differ only in it share an explanation."""
        explanations = {}
        surprises = {}
        for layout in layouts:
            events, actual = self._read(layout, sample)
            resets = layout.resets
            if (layout.placement, resets) not in explanations:
                explanations[layout.placement, resets] = self._fit_test(layout).explainer.explain(events)
            of_events, predicted = explanations[layout.placement, resets]
            surprises[layout] = of_events + surprise_of_observables(predicted, actual)
        return surprises

    def _changes(self, layout: BitLayout) -> float:
        """How far it lies from the chosen one. Undoing what the user asked for counts double."""
        chosen = self._chosen
        order_cost = 2 if self._request.bit_order else 1.1  # the data register is more often the cause
        costs = [
            (layout.bit_order != chosen.bit_order) * order_cost,
            (layout.data_first != chosen.data_first) * (2 if self._request.data_first else 1),
            layout.by_ancilla * 1.5,
            (layout.resets != chosen.resets) * (1 if chosen.resets else 2),
            (layout.logical != chosen.logical) * (2 if chosen.logical else 1),
        ]
        return sum(costs)


def _is_less_surprising(one: np.ndarray, other: np.ndarray, least_gain: float) -> bool:
    """Whether the same shots are significantly less of a surprise in one layout than in the other."""
    gains = other - one
    is_significant = gains.mean() > _SIGNIFICANT * gains.std(ddof=1) / math.sqrt(len(gains))
    is_large = gains.mean() > least_gain * math.sqrt(other.mean()) and gains.sum() > _LEAST_EVIDENCE
    return bool(is_significant and is_large)


def _listed(sizes: list[int]) -> str:
    return ", ".join(map(str, sizes if len(sizes) < 6 else [*sizes[:3], "...", sizes[-1]]))
