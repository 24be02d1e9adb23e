"""The names of a program's variables and rows. They are worked out only when someone asks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from cases.solving.arrays import Ints, Mask
from cases.solving.primitives import Key

Name = str | tuple[str, *Key]
"""A rule or a kind of variable, alone or with the equipment that it is about."""


@frozen(eq=False)
class Places:
    """Labels for rows that each have a piece of equipment, by its place in `names`, and some events or slots."""

    names: Sequence[str]
    numbers: Ints


@frozen(eq=False)
class Axes:
    """Labels for the first two axes."""

    first: Sequence[str]
    second: Sequence[str]


Labels = Sequence[str] | Sequence[Key] | Ints | Places | Axes | None
"""For each place on the first axis, its name or a row of numbers that stand for it."""
ALONE = np.zeros((1, 0), dtype=np.int64)
"""The labels of a single variable or row."""


@frozen(eq=False)
class Group:
    """Variables or rows under one title. `numbers` is -1 where there is none."""

    title: Name
    first: int
    count: int
    numbers: Ints
    labels: Labels

    @property
    def rule(self) -> str:
        return parts_of(self.title)[0]

    def indices(self, wanted: Mask | slice = slice(None)) -> list[Key]:
        """For each one that is wanted, the rest of the title and then its place."""
        key, places = parts_of(self.title)[1:], np.argwhere(self.numbers >= 0)[wanted].tolist()
        return [(*key, *self._labelled(place)) for place in places]

    def names(self) -> list[str]:
        """Each has a place in brackets, so that none is a word of a file format."""
        return [f"{self.rule}({','.join(map(str, index or [0]))})" for index in self.indices()]

    def _labelled(self, place: list[Any]) -> list[Any]:
        labels = self.labels
        if labels is None:
            return place
        if isinstance(labels, Axes):
            return [labels.first[place[0]], labels.second[place[1]], *place[2:]]
        if isinstance(labels, Places):
            owner, *numbers = labels.numbers[place[0]].tolist()
            return [labels.names[owner], *numbers]
        label = labels[place[0]].tolist() if isinstance(labels, np.ndarray) else labels[place[0]]
        return [label, *place[1:]] if isinstance(label, str) else [*label, *place[1:]]


def parts_of(name: Name) -> tuple[str, *Key]:
    return (name,) if isinstance(name, str) else name


def by_equipment(groups: Iterable[Group]) -> dict[Key, Ints]:
    """The numbers of each rule's variables or rows on each piece of equipment that has any, under (rule, *key)."""
    found: dict[Key, Ints] = {}
    for group in groups:
        title, labels = parts_of(group.title), group.labels
        if isinstance(labels, Axes):
            for first, numbers in zip(labels.first, group.numbers, strict=True):
                found |= {(*title, first, second): each for second, each in zip(labels.second, numbers, strict=True)}
        elif isinstance(labels, Sequence):
            for label, numbers in zip(labels, group.numbers, strict=True):
                found[(*title, label) if isinstance(label, str) else (*title, *label)] = np.atleast_1d(numbers)
        else:
            found[title] = group.numbers
    return {key: numbers for key, numbers in found.items() if (numbers >= 0).any()}
