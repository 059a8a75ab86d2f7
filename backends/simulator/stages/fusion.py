"""From a straight run of operations to stages, in an order that keeps few states occupied."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import pi, prod

from quditir.backends.simulator.stages.choice import operation_stage
from quditir.backends.simulator.stages.gates import GateStage, GateTable, Shape, moves_levels
from quditir.backends.simulator.stages.stage import Stage
from quditir.garbage import collector_paused
from quditir.ir.angles import Expr, angle_sum, evaluate
from quditir.ir.operation import changed_wires
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Wire


@collector_paused()
def fused(
    run: Sequence[Operation], most_words: int, lone_turns: bool
) -> list[tuple[Stage, list[Operation]]]:
    """Stages that multiply to `run`, each with its operations.

    A fused stage spans at most `most_words` basis words. With `lone_turns`, a change of basis
    that is later undone stays a stage of its own.
    """
    ops = _with_one_phase(run)
    gates = [op for op in ops if isinstance(op, Gate)]
    table = GateTable(gates)
    numbers = iter(range(len(gates)))
    number_of = [next(numbers) if isinstance(op, Gate) else -1 for op in ops]
    shapes = [table.shapes[number] if number >= 0 else None for number in number_of]
    undone_by = turns(ops)
    alone = {*undone_by, *undone_by.values()} if lone_turns else set()
    stages, stage_of, members_of = [], {}, {}
    for members in _clusters(ops, shapes, most_words, alone):
        if number_of[members[0]] < 0:
            stage = operation_stage(ops[members[0]])
        else:
            stage = GateStage(table, [number_of[at] for at in members])
        stages.append(stage)
        members_of[stage] = [ops[at] for at in members]
        stage_of.update(dict.fromkeys(members, stage))
    for opener, closer in undone_by.items():
        if stage_of[opener] is not stage_of[closer]:
            stage_of[opener].partner, stage_of[closer].closes = stage_of[closer], True
    return [(stage, members_of[stage]) for stage in _depth_first(stages)]


def _with_one_phase(run: Sequence[Operation]) -> Sequence[Operation]:
    """Each global phase would take its own pass over the state, so they are added up."""
    phases = [op for op in run if isinstance(op, Gate) and not op.wires]
    if len(phases) < 2:
        return run
    whole = Gate("gphase", (), None, angle_sum((1.0, op.angles[0]) for op in phases))
    return [whole, *(op for op in run if op.wires or not isinstance(op, Gate))]


def turns(ops: Sequence[Operation]) -> dict[int, int]:
    """Pair each Hadamard, or rotation by a quarter turn, with the gate that undoes it."""
    open_turns: dict[object, list[tuple[int, float]]] = defaultdict(list)
    undone_by = {}
    for at, op in enumerate(ops):
        if not isinstance(op, Gate) or op.name == "x" or op.controls or not moves_levels(op):
            continue
        if isinstance(op.angle, Expr) and op.angle.params:
            continue
        quarters = 0.0 if op.angle is None else evaluate(op.angle, {}) / (pi / 2)
        if op.angle is None or abs(quarters) == 1:
            stack = open_turns[op.name, op.target, op.levels]
            if stack and stack[-1][1] == -quarters:
                undone_by[stack.pop()[0]] = at
            else:
                stack.append((at, quarters))
    return undone_by


@dataclass(eq=False)
class _Cluster:
    members: list[int]
    wires: set[Wire]
    changed: set[Wire]


def _clusters(
    ops: Sequence[Operation], shapes: Sequence[Shape | None], most_words: int, alone: set[int]
) -> Iterator[list[int]]:
    """Group gates that change one wire at most.

    The clusters still open commute with each other. A gate joins those it does not commute with
    where it fits, and closes the rest of them.
    """
    touching: dict[Wire, list[_Cluster]] = defaultdict(list)
    # A gate goes where the last with the same footprint went, if no cluster has changed since.
    absorbing: dict[object, list[int]] = {}

    def forget(cluster: _Cluster) -> None:
        for wire in cluster.wires:
            touching[wire].remove(cluster)

    for at, (op, shape) in enumerate(zip(ops, shapes)):
        if shape and (members := absorbing.get(shape.footprint)) and at not in alone:
            members.append(at)
            continue
        wires, changed = (
            (shape.wires, shape.changed) if shape else (op.wires, set(changed_wires(op)))
        )
        meets = {c: None for w in wires for c in touching[w] if w in changed or w in c.changed}
        fuses = shape and at not in alone and wires
        if fuses and len(meets) == 1:
            (only,) = meets
            if changed <= only.changed and only.wires.issuperset(wires):
                only.members.append(at)
                assert shape is not None
                absorbing[shape.footprint] = only.members
                continue
        absorbing.clear()
        new = _Cluster([], set(wires), set(changed))
        for cluster in sorted(meets, key=lambda c: -len(c.members)):
            forget(cluster)
            words = prod(wire.dim for wire in new.wires | cluster.wires)
            if fuses and len(new.changed | cluster.changed) <= 1 and words <= most_words:
                new.members = cluster.members + new.members
                new.wires |= cluster.wires
                new.changed |= cluster.changed
            else:
                yield cluster.members
        new.members.append(at)
        if fuses and prod(wire.dim for wire in new.wires) <= most_words:
            for wire in new.wires:
                touching[wire].append(new)
        else:
            yield new.members
    yield from (c.members for c in {c: None for row in touching.values() for c in row})


def _depth_first(stages: Sequence[Stage]) -> Iterator[Stage]:
    """Each mixing stage with just what it depends on, and each change of basis undone at once.

    A schedule interleaves independent work, and each open change of basis multiplies the number
    of occupied states; this order takes the strands one after the other.
    """
    position = {stage: at for at, stage in enumerate(stages)}
    needs: list[list[int]] = []
    writer: dict[tuple[Wire, int], int] = {}
    readers: dict[tuple[Wire, int], list[int]] = defaultdict(list)
    for at, stage in enumerate(stages):
        needs.append([writer[level] for level in stage.involved if level in writer])
        for level in stage.involved:
            if level[0] in stage.changed:
                needs[at] += readers.pop(level, [])
                writer[level] = at
            else:
                readers[level].append(at)
    done = [False] * len(stages)
    # Changes of basis lead, so that a stage that mixes states runs no earlier than they need it.
    goals = [at for at, stage in enumerate(stages) if stage.partner]
    goals += [at for at, stage in enumerate(stages) if stage.mixes]
    goals += range(len(stages))
    goals.reverse()
    while goals:
        pending, batch = [goals.pop()], []
        while pending:
            at = pending.pop()
            if not done[at]:
                done[at] = True
                batch.append(at)
                pending += needs[at]
        for at in sorted(batch):
            yield stages[at]
            if partner := stages[at].partner:
                goals.append(position[partner])
