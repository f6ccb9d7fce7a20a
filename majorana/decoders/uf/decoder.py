"""The union-find rule as a decoder."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS
from majorana.checks import InputError
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.base import Machine, StreamingDecoder
from majorana.decoders.compiled import CompiledChainDecoder, CompiledGridDecoder, Corrector
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import READOUT, SETTLE, Parameter, steps_for
from majorana.decoders.uf.history import WindowHistory, record
from majorana.decoders.uf.kernel import Runner, numbers_of
from majorana.decoders.uf.lengths import USUAL, ShotLengths, fixed_lengths, model_lengths, parse_lengths, steady_lengths
from majorana.decoders.uf.window import KINDS, NO_EDGE, TWO_ROUNDS, Layout, Settings
from majorana.decoders.weighted import CompiledWeightedDecoder, shot_errors_for
from majorana.limits import require_memory
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.models.shot_errors import RoundErrors, ShotErrors

MAX_CELLS = 2**25
_VERY_LONG = 2**16  # sites: no window fits such a chain


class UnionFind(StreamingDecoder):
    """Union-find as an automaton on the last `depth` rows: clusters grow, and their defects walk together and cancel.

    It has a threshold near 9.9% at p = q, and is the most accurate local decoder. A round takes `steps`
    steps, and a row's flips arrive `depth` rounds later. L times `depth` is at most 2^25. With the model's lengths it
    makes use of erasure flags and of soft readout.
    """

    family = "uf-2d"
    FACTS = Facts(colour="#9B5DE5", place=10)
    PARAMETERS = {
        "depth": Parameter("2L", parameters.steps, "the rows in the window: 20, log, sqrt, L, 2L or L^0.7"),
        "steps": Parameter(64, parameters.steps, "the steps in each round, in the same forms"),
        "lengths": Parameter(
            "model", parse_lengths, f"model, or those of a site, a measurement and a diagonal: {USUAL}"
        ),
        "settle": SETTLE,
        "readout": READOUT,
    }
    shots_per_state = 1
    circuit_kind = "uf-2d"

    @property
    def uses_weights(self) -> bool:
        return self.options["lengths"] == "model"

    @property
    def uses_heralds(self) -> bool:
        return self.uses_weights

    @property
    def uses_soft_information(self) -> bool:
        return self.uses_weights

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        depth = self.options["depth"]
        if steps_for(depth, _VERY_LONG) < _VERY_LONG:
            reason = "its window grows more slowly than L, and faults that outlast the window defeat it"
            return of_a_shrinking_distance(conditions)._replace(reason=reason)
        is_as_studied = self.uses_weights and self.options["settle"] == SETTLE.default
        known = True if is_as_studied else None

        def has_time_for(L: int) -> bool:
            """A run of w adjacent errors takes about 8 w^2 steps, and half the chain must be corrected."""
            return steps_for(depth, L) * steps_for(self.options["steps"], L) >= 2 * L**2

        longest = math.inf
        if not has_time_for(_VERY_LONG):
            longest = next(L for L in itertools.count(3) if not has_time_for(L)) - 1
        reason = "it then has too few steps to correct half the chain, which depth=2L,steps=L would give it"
        caveat = "Under circuit-level noise it falls a little short of the full distance. Check L with `rare`."
        return Asymptotics(known, known, longest, reason, "" if conditions.has_ancillas is False else caveat)

    def check_length(self, L: int) -> None:
        super().check_length(L)
        depth = steps_for(self.options["depth"], L)
        if not depth or not steps_for(self.options["steps"], L):
            raise InputError(f"{self.name} needs a depth and steps of at least 1.")
        if L * depth > MAX_CELLS:
            raise InputError(
                f"At L={L:,}, the window of {self.name} would have {L * depth:,} cells, and the limit is "
                f"{MAX_CELLS:,}. Give it a smaller depth, as in uf-2d:depth=64."
            )

    def state_bits(self, L: int) -> int:
        depth = steps_for(self.options["depth"], L)
        layout = Layout.of(L)
        return 8 * layout.window_bytes(depth) // (layout.shots * L)

    def _settings(self, L: int, lengths_of_model: np.ndarray | None) -> Settings:
        """Fixed lengths, if its name has any, go before the model's."""
        if not self.uses_weights:
            lengths = fixed_lengths(self.options["lengths"], L)
        else:
            lengths = fixed_lengths(USUAL, L) if lengths_of_model is None else lengths_of_model
        depth = steps_for(self.options["depth"], L)
        return Settings.of(depth, steps_for(self.options["steps"], L), lengths)

    def stream_settings(self, L: int, model: ChainModel | None) -> Settings:
        """One row of lengths stands for all."""
        return self._settings(L, None if model is None else steady_lengths(model))

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _UnionFindMachine(self.stream_settings(L, chain), L, blocks, self.settle_steps(L))

    def corrector(self, model: ChainModel) -> Corrector:
        return functools.partial(self._correct, self._settings_for(model), None)

    def predictor(self, model: ErrorModel) -> CompiledChainDecoder:
        """Whole shots get the lengths of each of their rows, and not those of a steady one as in a stream."""
        chain = self.chain_of(model)
        errors = shot_errors_for(self, model)
        if errors is None:
            compiled = super().predictor(model)
            compiled.history = functools.partial(self._history, chain)
            return compiled
        lengths = ShotLengths(errors)
        settings = self._settings_for(chain).for_own_lengths(lengths.kinds)

        def decode_given(events: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            correct = functools.partial(self._correct, settings, lambda shots: lengths.of_shots(chances[shots]))
            return CompiledGridDecoder(self.name, chain, correct, self.ends_in_a_vote).decode_sliced(
                events, len(chances)
            )

        return CompiledWeightedDecoder(errors, decode_given)

    def _settings_for(self, model: ChainModel) -> Settings:
        """For whole shots."""
        settings = self._settings(model.L, model_lengths(model) if self.uses_weights else None)
        _require_memory_for(1, model.L, min(settings.depth, model.rows + self.settle_steps(model.L)))
        return settings

    def _correct(
        self, settings: Settings, lengths_of: Callable[[np.ndarray], np.ndarray] | None, events: np.ndarray, frames: int
    ) -> np.ndarray:
        """`lengths_of` takes the numbers of some shots."""
        blocks, rows, bonds, _ = events.shape
        L = bonds + 1
        settle = self.settle_steps(L)
        flips = np.zeros((blocks, frames, L, WORDS), np.uint64)
        wanted = slicing.first_shots(blocks * BLOCK)
        own_lengths = None
        if lengths_of:
            wanted = np.bitwise_or.reduce(events, axis=(1, 2))  # the shots that pad the last block have no lengths
            own_lengths = lengths_of(numbers_of(wanted))[:, :rows]
        runner = Runner(settings, blocks * BLOCK, is_resumed=False, rows_in_all=rows + settle)
        runner.run(events, wanted, flips, settle=settle, own_lengths=own_lengths)
        return flips

    def _history(self, model: ChainModel, grid: np.ndarray) -> WindowHistory:
        return record(self._settings_for(model), grid, self.settle_steps(model.L))


class _UnionFindMachine(Machine):
    """A window for each group of shots. `run` returns a row's flips in the round in which that row leaves."""

    waits_for_its_delay = True

    def __init__(self, settings: Settings, L: int, blocks: int, settle: int):
        self.delay = settings.depth
        self._settings = settings
        self._L = L
        self._settle = settle
        self._wanted = slicing.first_shots(blocks * BLOCK)
        # Without reset, a wrong result's edge skips a row, and that of the last round would lead past the final row.
        # So a shot that has such edges joins its last row to the next.
        (all_skip_rows,) = _skips_rows(settings.lengths[None])
        self._joined = self._wanted.copy() if all_skip_rows else np.zeros_like(self._wanted)
        self._shot_lengths: dict[ShotErrors, ShotLengths] = {}
        self._own_lengths: np.ndarray | None = None  # of the next rows
        self._undelivered = np.zeros((blocks, settings.depth, L, WORDS), np.uint64)

    @functools.cached_property
    def _runner(self) -> Runner:
        """Made in the first round, for the shots that are wanted by then."""
        shots = int(numbers_of(self._wanted).max(initial=0)) + 1
        _require_memory_for(shots, self._L, self.delay)
        return Runner(self._settings, shots, is_resumed=True)

    def keep_only(self, shots: np.ndarray) -> None:
        self._wanted = np.array(shots, order="C")

    def expect(self, round_errors: RoundErrors, chances: np.ndarray) -> None:
        errors, row, numbers = round_errors
        if errors not in self._shot_lengths:
            self._shot_lengths[errors] = ShotLengths(errors)
            self._runner.make_room_for(self._shot_lengths[errors].kinds)
        lengths = self._shot_lengths[errors]
        wanted = numbers_of(self._wanted)
        _, rows, count = chances.shape
        of_each_row = lengths.of_round(row, numbers, chances[wanted].reshape(len(wanted) * rows, count))
        self._own_lengths = of_each_row.reshape(len(wanted), rows, self._L + 1, KINDS)
        skips_rows = np.zeros((len(self._wanted) * BLOCK, 1), np.bool_)
        skips_rows[wanted, 0] = _skips_rows(self._own_lengths)
        self._joined |= slicing.slice_bits(skips_rows)[:, 0]

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        # The flips by row, from the oldest that has not been delivered:    | undelivered | new rows | settling rows |
        # Those that this call delivers are as many, from the left:          | delivered | undelivered |
        rows = events.shape[1]
        settle = self._settle if is_last else 0
        by_row = np.pad(self._undelivered, ((0, 0), (0, rows + is_last), (0, 0), (0, 0)))
        first_row = self._runner.rows_done - self.delay
        self._runner.run(
            events,
            self._wanted,
            by_row,
            settle=settle,
            first_row=first_row,
            joined=self._joined,
            own_lengths=self._own_lengths,
        )
        self._own_lengths = None
        self._undelivered = by_row[:, rows : rows + self.delay]
        delivered = by_row if is_last else by_row[:, :rows]

        flips = np.zeros((len(events), frames, self._L, WORDS), np.uint64)
        own_frames = min(frames - 1, delivered.shape[1])
        flips[:, :own_frames] = delivered[:, :own_frames]
        flips[:, -1] = np.bitwise_xor.reduce(delivered[:, own_frames:], axis=1)
        return flips


def _skips_rows(lengths: np.ndarray) -> np.ndarray:
    """uint8 (shots, rows, L + 1, KINDS) -> bool (shots,): whether it has an edge over two rounds."""
    return (lengths[..., TWO_ROUNDS] != NO_EDGE).any(axis=(1, 2))


def _require_memory_for(shots: int, L: int, depth: int) -> None:
    layout = Layout.of(L)
    groups = -(-shots // layout.shots)
    what = f"uf-2d at L={L:,} with a depth of {depth:,}"
    require_memory(groups * layout.window_bytes(depth), what, fix="Use a smaller L or depth")
