"""Puts a layout into words, and into the flags or the arguments that ask for it."""

from majorana.recorded.bit_layouts import BitLayout, BitLayouts, LayoutRequest


class LayoutAdvice:
    def __init__(self, layouts: BitLayouts, request: LayoutRequest):
        self._layouts = layouts
        self._request = request

    def change(self, chosen: BitLayout, layout: BitLayout) -> str:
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
        if not layout.by_ancilla:
            return f"{' and '.join(differences)}, which is `{self.settings(layout)}`"
        differences.append("the columns ordered ancilla by ancilla")
        return f"{' and '.join(differences)}. Put them in order round by round, and then give `{self.settings(layout)}`"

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
