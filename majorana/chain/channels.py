"""The kinds of noise in a user's circuit, among which an error budget is shared out."""

import stim


def channels_of(circuit: stim.Circuit) -> list[str]:
    """Its kinds of noise: the names of its noisy instructions, with their tags, as in "Z_ERROR[idle]"."""
    channels = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            channels += channels_of(item.body_copy())
        elif channel := _channel_of(item):
            channels.append(channel)
    return list(dict.fromkeys(channels))


def _channel_of(instruction: stim.CircuitInstruction) -> str | None:
    gate = stim.gate_data(instruction.name)
    if not (gate.is_noisy_gate or gate.produces_measurements) or not any(instruction.gate_args_copy()):
        return None
    return f"{instruction.name}[{instruction.tag}]" if instruction.tag else instruction.name


def with_channel_scaled(circuit: stim.Circuit, channel: str, factor: float) -> stim.Circuit:
    scaled = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            scaled.append(
                stim.CircuitRepeatBlock(item.repeat_count, with_channel_scaled(item.body_copy(), channel, factor))
            )
        elif _channel_of(item) == channel:
            rates = [factor * rate for rate in item.gate_args_copy()]
            scaled.append(item.name, item.targets_copy(), rates, tag=item.tag)
        else:
            scaled.append(item)
    return scaled
