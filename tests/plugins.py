"""Decoders and circuits as users write them."""

import numpy as np
import plain_cells
import pymatching
import sinter
import stim

import majorana


def vote_at_the_end(grid):
    syndrome = np.logical_xor.reduce(grid, axis=1)
    pattern = np.logical_xor.accumulate(np.pad(syndrome, ((0, 0), (1, 0))), axis=1)
    return pattern ^ (pattern.mean(axis=1, keepdims=True) > 0.5)


class Constant(sinter.Decoder, sinter.CompiledDecoder):
    """Gives every shot the same bytes."""

    def __init__(self, *answer, dtype=np.uint8):
        self.answer, self.dtype = answer, dtype

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.tile(np.array(self.answer, self.dtype), (len(bit_packed_detection_event_data), 1))


class Cautious(Constant):
    """Discards every shot in which something fired."""

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        fired = bit_packed_detection_event_data.any(axis=1)
        return np.stack([np.zeros_like(fired), fired], axis=1).astype(np.uint8)


class OnFiles(sinter.Decoder):
    def decode_via_files(self, *, num_shots, dem_path, dets_b8_in_path, obs_predictions_b8_out_path, **_):
        events = np.fromfile(dets_b8_in_path, np.uint8).reshape(num_shots, -1)
        matching = pymatching.Matching.from_detector_error_model_file(str(dem_path))
        matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True).tofile(
            obs_predictions_b8_out_path
        )


class AlwaysWrong(sinter.Sampler, sinter.CompiledSampler):
    def compiled_sampler_for_task(self, task):
        assert task.detector_error_model.num_detectors == task.circuit.num_detectors and task.json_metadata["L"]
        return self

    def sample(self, suggested_shots):
        assert suggested_shots < 10**5
        return sinter.AnonTaskStats(shots=suggested_shots, errors=suggested_shots)


def decoders():
    return {"mine": majorana.grid_decoder("mine", vote_at_the_end), "never": Constant(0)}


def samplers():
    return {
        "counted": majorana.ChainSampler(majorana.grid_decoder("counted", lambda grid: vote_at_the_end(grid[:, :1])))
    }


def impostor():
    return {"tlv": Constant(0), "never": Constant(1)}


def not_a_dictionary():
    return Constant(0)


def generated(L, rounds, p):
    return stim.Circuit.generated(
        "repetition_code:memory",
        distance=L,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=2 * p,
    )


def like_ours(L, rounds, p, **options):
    return majorana.memory_circuit(L=L, rounds=rounds, p=p, **options)


def automata():
    def start(shots, L):
        return np.zeros((shots, L - 1), bool)

    def step(before, syndrome):
        flips = majorana.TLV.delta(before & syndrome)
        before[:] = syndrome ^ flips[:, :-1] ^ flips[:, 1:]
        return flips

    return {
        "voting": majorana.automaton("voting", lambda shots, L: None, lambda _, syndrome: majorana.TLV.delta(syndrome)),
        "patient": majorana.automaton("patient", start, step),
    }


def cell_rules():
    def voting(cell):
        s = cell.check
        is_odd = cell.constant([j % 2 == 0 for j in range(cell.cells)])
        of_odd = s.right() + (s ^ s.left()) + (s ^ s.left() ^ s.left(2) ^ s.left(3))
        of_even = s + (s.right() ^ s.right(2)) + (s.right() ^ s.right(2) ^ s.right(3) ^ s.right(4))
        return cell.where(is_odd, of_odd, of_even) >= 2

    rules = {"voting": voting, "my-scala": plain_cells.scala}
    return {name: majorana.cell_rule(name, function, ends="mirror") for name, function in rules.items()}
