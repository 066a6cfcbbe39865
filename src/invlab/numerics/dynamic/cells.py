"""Functions known at a grid's nodes: how wrong a straight line between them is, and where to add more."""

import numpy as np

MOST_PIECES = 8  # that one cell is cut into at a time; more would trust an estimate too far
AIM = 0.6  # of the allowed error; aiming low mostly saves a round of refinement
TINY = 1e-300  # keeps 0/0 out of a straight stretch
LAST_DIGITS = 1e-14  # relative: two nodes this near are one


def _steps(values: np.ndarray) -> np.ndarray:
    """`np.diff`, without its overhead on small arrays."""
    return values[..., 1:] - values[..., :-1]


def interpolation_errors(nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each cell, along the last axis, how far the function may be from the line between its ends.

    This is the height of the triangle that the neighbouring lines make over the cell. It bounds a convex or
    concave function, is exact for a kink inside the cell, is half of a jump inside it, and is zero for a kink
    or jump on a node. For a smooth function it is four times the largest error.
    """
    widths = _steps(nodes)
    slopes = _steps(values) / widths
    bends = np.abs(_steps(slopes))
    left, right = bends[..., :-1], bends[..., 1:]
    errors = np.zeros(slopes.shape)
    errors[..., 1:-1] = widths[..., 1:-1] * left * right / (left + right + TINY)
    return errors


def at_ends(cells: np.ndarray) -> np.ndarray:
    """For each node, the larger value of the cells beside it."""
    nodes = np.zeros((*cells.shape[:-1], cells.shape[-1] + 1))
    nodes[..., 1:] = cells
    np.maximum(nodes[..., :-1], cells, out=nodes[..., :-1])
    return nodes


def possible_dips(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """For each cell, how far the function could sink in it below its lower end.

    Beside a local minimum that is the cell's whole error. Elsewhere the rise across the cell comes off first.
    """
    rises = _steps(values)
    lowest = np.ones(values.shape, dtype=bool)
    lowest[..., 1:] = ~(rises > 0)
    lowest[..., :-1] &= ~(rises < 0)
    return np.where(lowest[..., 1:] | lowest[..., :-1], errors, np.fmax(errors - np.abs(rises), 0))


def beside_jumps(nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each cell that plainly holds a jump, how far its neighbours' lines sink in it; else infinity."""
    slopes = np.abs(_steps(values) / _steps(nodes))
    gentle = np.full(slopes.shape, np.inf)
    gentle[..., 1:-1] = 2 * np.maximum(slopes[..., :-2], slopes[..., 2:])
    return np.where(slopes > 4 * gentle, gentle * _steps(nodes), np.inf)


def with_middles(nodes: np.ndarray) -> np.ndarray:
    """The nodes, and the middle of each cell."""
    return np.sort(np.concatenate([nodes, (nodes[:-1] + nodes[1:]) / 2]))


def middle_errors(values: np.ndarray) -> np.ndarray:
    """The interpolation errors, measured on values `with_middles`, so that no kink on a node counts."""
    return np.abs(4 * values[..., 1::2] - 2 * (values[..., :-1:2] + values[..., 2::2]))


def share_out(errors: np.ndarray, allowed: float) -> np.ndarray:
    """How many pieces each cell needs for the errors to add up to what is allowed, with the fewest nodes."""
    if errors.sum() <= allowed:
        return np.ones(len(errors))
    roots = np.cbrt(errors)
    return roots * np.sqrt(roots.sum() / (AIM * allowed))


def split(nodes: np.ndarray, pieces: np.ndarray, room: int) -> np.ndarray:
    """New nodes that cut each cell into equal pieces; the neediest cells first, as far as there is room."""
    added = np.clip(np.ceil(pieces), 1, MOST_PIECES).astype(int) - 1
    order = np.argsort(-pieces, kind="stable")
    added[order[np.cumsum(added[order]) > room]] = 0
    cells = np.repeat(np.arange(len(added)), added)
    steps = np.arange(1, len(cells) + 1) - np.repeat(np.cumsum(added) - added, added)
    return nodes[cells] + _steps(nodes)[cells] * steps / (added[cells] + 1)


def merge(nodes: np.ndarray, more: np.ndarray, gap: float) -> np.ndarray:
    """The rising nodes, with those of `more` that are not within `gap` of another."""
    more = np.sort(more[np.isfinite(more)])
    if not len(more):
        return nodes
    place, padded = nodes.searchsorted(more), np.concatenate([[-np.inf], nodes, [np.inf]])
    nearest = np.minimum(more - padded[place], padded[place + 1] - more)
    nearest[1:] = np.minimum(nearest[1:], _steps(more))
    return np.sort(np.concatenate([nodes, more[nearest > np.maximum(gap, LAST_DIGITS * np.abs(more))]]))


def vertex(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Along the last axis, the bottom of the parabola through three points, or else the middle one."""
    falling, rising = np.moveaxis(_steps(values) / _steps(points), -1, 0)
    low, middle, high = np.moveaxis(points, -1, 0)
    bottom = (low + middle) / 2 + (high - low) / 2 * falling / (falling - rising)
    return np.where((falling < 0) & (rising > 0) & np.isfinite(bottom), bottom, middle)


def node_weights(below: np.ndarray) -> np.ndarray:
    """The weights that give the mean of a function which is straight between nodes.

    `below` is, for each cell, the variable's distribution function averaged over the cell.
    """
    weights = np.ones((*below.shape[:-1], below.shape[-1] + 1))
    weights[..., :-1] = below
    weights[..., 1:] -= below
    return weights


def sags(values: np.ndarray) -> np.ndarray:
    """For values `with_middles`: in both halves of each cell, twice the middle's depth below the chord."""
    ends = values[..., ::2]
    depths = np.nan_to_num(ends[..., :-1] + ends[..., 1:] - 2 * values[..., 1::2], posinf=0, neginf=0)
    return np.repeat(depths, 2, axis=-1)
