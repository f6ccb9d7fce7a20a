"""The texts that a user sets in a figure. They stay plain text."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from majorana.analysis.curves import describe
from majorana.checks import InputError, one_of
from majorana.plots.style import literal


class Captions(NamedTuple):
    """None leaves a text as it is. `labels` gives new names to legend entries and panels."""

    xlabel: str | None
    ylabel: str | None
    title: str | None
    labels: Mapping[str, str]

    @staticmethod
    def checked(xlabel: Any = None, ylabel: Any = None, title: Any = None, labels: Any = None) -> "Captions":
        for name, text in {"xlabel": xlabel, "ylabel": ylabel, "title": title}.items():
            if not isinstance(text, str | None):
                raise InputError(f"{name} must be text, not {text!r}.")
        labels = {} if labels is None else labels
        if not isinstance(labels, Mapping) or not all(
            isinstance(each, str) for pair in labels.items() for each in pair
        ):
            raise InputError(f'labels must map text to text, as in {{"mwpm": "matching"}}, not {labels!r}.')
        return Captions(xlabel and literal(xlabel), ylabel and literal(ylabel), title and literal(title), labels)

    def check_labels(self, settings: Iterable[Mapping[str, Any]]) -> None:
        """A misspelt name would change nothing, silently, and a repeated one would make two curves look alike."""
        shown = {describe(of_curve, [key]) for of_curve in settings for key in of_curve}
        for name in self.labels:
            for part in name.split(", "):
                one_of("label", part, sorted(shown))
        for name, new_name in self.labels.items():
            if any(self.labels.get(other, other) == new_name for other in shown if other != name):
                raise InputError(f"Two labels would then read {new_name!r}. Give {name} another.")

    def named(self, label: str) -> str:
        """As the user wants it shown. Each part of "tlv, L=8" may have a name of its own."""
        parts = (self.labels.get(part, part) for part in label.split(", "))
        return literal(self.labels.get(label, ", ".join(parts)))

    def title_or(self, label: str) -> str:
        return self.named(label) if self.title is None else self.title

    def of_axes(self, xlabel: str, ylabel: str) -> dict[str, str]:
        """The keywords for `Axes.set`, with those defaults."""
        return {
            "xlabel": xlabel if self.xlabel is None else self.xlabel,
            "ylabel": ylabel if self.ylabel is None else self.ylabel,
        }
