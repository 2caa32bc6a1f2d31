"""What a file leaves to choose, and how the choice is put to a person."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

# Shows a question and its options, and returns what was typed. An empty answer leaves the draft as it is.
Ask = Callable[[str, Sequence[str]], str]
Keys = Mapping[str, object]  # source keys with their values; None takes a key out
_MOST_OPTIONS = 12


class Question(NamedTuple):
    """A choice about one key. With no `options` the answer is typed, and `read` turns it into keys, or into None."""

    key: str
    text: str
    options: Mapping[str, Keys]
    warning: str = ""  # what stands in the config for as long as nobody has answered
    read: Callable[[str], Keys | None] | None = None

    def put(self, ask: Ask) -> Keys | None:
        """The keys that the answer sets. It is asked again until the answer is empty or makes sense."""
        labels = list(self.options)[:_MOST_OPTIONS]
        known = {**self.options, **{str(number): self.options[label] for number, label in enumerate(labels, 1)}}
        while answer := ask(self.text, labels).strip():
            if (keys := self.read(answer) if self.read else known.get(answer)) is not None:
                return keys
        return None
