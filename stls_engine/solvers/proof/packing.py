"""Boxes as they are saved. Neighbours on a stack have most of their numbers in common."""

from collections.abc import Iterator, Sequence

import numpy as np

from stls_engine.solvers.proof.search import Node
from stls_engine.spec.arrays import Array
from stls_engine.spec.tree import PackedBoxes


def pack(boxes: Sequence[Node]) -> PackedBoxes:
    if not boxes:
        return PackedBoxes(count=0, changed=np.zeros(0, np.uint8), values=np.zeros(0))
    rows = np.array([box.row() for box in boxes])
    changed = np.ones(rows.shape, bool)
    changed[1:] = rows[1:] != rows[:-1]
    return PackedBoxes(count=len(boxes), changed=np.packbits(changed), values=rows[changed])


def unpack(stack: PackedBoxes, width: int) -> Iterator[Array]:
    changed = np.unpackbits(stack.changed, count=stack.count * width).view(bool)
    row, used = np.zeros(width), 0
    for places in changed.reshape(stack.count, width):
        count = int(np.count_nonzero(places))
        row[places] = stack.values[used : used + count]
        used += count
        yield row.copy()
