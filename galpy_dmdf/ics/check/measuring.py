"""Pass a snapshot's blocks through all that measures them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...snapshots.centre import densest_place, find_centre, fitting_box
from ...snapshots.formats import FORMATS
from ...snapshots.particles import Particles, concatenate
from ...snapshots.reading import StoredSnapshot
from ..io.codes.built_in import built_in
from ..io.forces import FixedMass
from ..io.plan import Plan
from ..io.record import Record
from ..populations import (
    ImportedPopulation,
    OriginMarker,
    Population,
    by_population,
)
from .bound import BOUND_MASS, FEWEST_BOUND, find_bound, is_satellite
from .census import Census
from .measurement import Measurement
from .motion import BlackHoleSums, MotionSums
from .origin import CandidateSums, SeedSums, can_redraw, storage_measurements
from .shape import ImportedShapeSums, ShapeSums
from .shells import ShellSums, shell_edges
from .tags import TagSums

#: The particles of a population that are kept in memory to find its centre and its
#: bound mass: at most, at least, and for all populations together.
_MOST_SAMPLED, _LEAST_SAMPLED, _ALL_SAMPLED = 1_000_000, 10_000, 4_000_000

Centre = tuple[np.ndarray, np.ndarray]


class Sums(Protocol):
    """Takes one population's particles, block by block."""

    def add(self, particles: Particles) -> None: ...

    def measurements(self) -> Iterator[Measurement]: ...


def measure(
    snapshot: StoredSnapshot,
    record: Record,
    own: Record | None,
    age: float | None,
    tolerance: float,
) -> Iterator[tuple[str, Measurement]]:
    """Yield each measurement with its component; `age` is None if it is fresh.

    `record` has the model, and `own` is the snapshot's own record, if it has one.
    """
    populations = record.populations
    edges = {
        part: shell_edges(part.equilibrium, age)
        for part in populations
        if part.equilibrium
    }
    if not any(map(len, edges.values())):
        raise ValueError(
            f"{str(snapshot.path)!r} has too few particles"
            f"{' for its age' if age else ''} to measure a profile"
        )
    shift, is_fresh = own.output.shift if own else _shift_in_run(record), age is None
    satellites = [x for x in record.galaxies if is_satellite(x, record.galaxies)]
    is_original = is_fresh and record is own
    box = None if is_original else _periodic_box(snapshot)
    samples = _samples(snapshot, populations) if satellites or not is_fresh else {}
    if box is not None:
        samples = _joined(samples, box)
    bound: dict[Population, Particles] = {}
    for galaxy in satellites:
        bound |= _bound_members(
            {x: y for x, y in samples.items() if x.galaxy is galaxy}
        )
    redraws = is_original and can_redraw(record, populations)
    formats = snapshot.format, FORMATS[record.output.format]

    meters: dict[Population, list[Sums]] = {}
    places: dict[Population, np.ndarray] = {}
    for part in populations:
        centre = np.add(part.galaxy.position, shift), np.array(part.galaxy.velocity)
        if not is_fresh and part in samples:
            # Of a satellite only what is bound, unless that is too little.
            sample = bound.get(part, samples[part])
            centre = find_centre(
                sample if len(sample) >= FEWEST_BOUND else samples[part]
            )
        places[part] = centre[0]
        # Text has no types, which is read as 0.
        types = {storage.stored_type(part.particle_type) for storage in formats}
        sums = meters[part] = [
            Census(part, {0} if formats[0].name == "text" else types),
            *_structure_sums(part, edges.get(part), centre, is_fresh),
        ]
        if (model := part.equilibrium) and redraws:
            if model.component.quiet:
                sums.append(CandidateSums(part, *centre))
            else:
                sums.append(SeedSums(part, centre[0], tolerance))
        # A code's own snapshot drops the weights, which go with the IDs.
        if model and model.tags and own and is_fresh:
            sums.append(TagSums(model, *centre))

    strangers = 0
    for block in _finite_blocks(snapshot):
        strangers += len(block)
        for part, members in by_population(block, populations):
            strangers -= len(members)
            if box is not None:
                members = _nearest_images(members, places[part], box)
            for meter in meters[part]:
                meter.add(members)
    for part, sums in meters.items():
        yield from ((part.label, value) for x in sums for value in x.measurements())
        if part in bound and part.n > 1:
            yield part.label, _bound_mass(part, bound[part], samples[part])
    if strangers:
        yield "not in the model", Measurement("particles", strangers, 0, 0.0)
    if is_original:
        for value in storage_measurements(snapshot, record, populations[0]):
            yield populations[0].label, value


def _shift_in_run(record: Record) -> float:
    """Return where the model's origin is, on each axis, in a code's own snapshots."""
    if record.output.code == "arepo":
        header = Plan(record).header(0)
        if built_in(FixedMass(record.populations).force(), header, "arepo"):
            return header.box_size / 2
    return record.output.shift


def _structure_sums(
    part: Population, edges: np.ndarray | None, centre: Centre, is_fresh: bool
) -> Iterator[Sums]:
    """Yield what measures the place, motion, profiles and shape of a population."""
    if model := part.equilibrium:
        yield MotionSums(part, *centre, is_stated=is_fresh)
        if edges is not None and len(edges):
            yield ShellSums(model, edges, *centre)
            yield ShapeSums(model, edges, centre[0])
    elif isinstance(part, ImportedPopulation):
        # At time 0 a bar is the user's own, and was warned of.
        stays_round = part.imported.kind == "disc" and not is_fresh
        yield ImportedShapeSums(centre[0], stays_round=stays_round)
    elif is_fresh and not isinstance(part, OriginMarker):
        yield BlackHoleSums(part, *centre)


def _finite_blocks(snapshot: StoredSnapshot) -> Iterator[Particles]:
    for block in snapshot.blocks():
        values = (block.positions, block.velocities, block.masses)
        if not all(np.isfinite(array).all() for array in values):
            raise ValueError(f"{str(snapshot.path)!r} holds NaN or infinite values")
        yield block


def _samples(
    snapshot: StoredSnapshot, populations: list[Population]
) -> dict[Population, Particles]:
    """Return every k-th particle of each population, with k times its mass."""
    most = np.clip(_ALL_SAMPLED // len(populations), _LEAST_SAMPLED, _MOST_SAMPLED)
    samples: dict[Population, list[Particles]] = {}
    for block in _finite_blocks(snapshot):
        for part, members in by_population(block, populations):
            if isinstance(part, OriginMarker):
                continue
            k = math.ceil(part.n / most)
            if len(some := members[members.ids % k == 0]):
                samples.setdefault(part, []).append(
                    replace(some, masses=k * some.masses)
                )
    return {part: concatenate(blocks) for part, blocks in samples.items()}


def _periodic_box(snapshot: StoredSnapshot) -> np.ndarray | None:
    """Return the sides of the snapshot's box, if every particle lies within it."""
    box, least, most = snapshot.contents.box, np.full(3, np.inf), np.full(3, -np.inf)
    for block in () if box is None else _finite_blocks(snapshot):
        least = np.minimum(least, [axis.min() for axis in block.positions.T])
        most = np.maximum(most, [axis.max() for axis in block.positions.T])
        if fitting_box(box, least, most) is None:
            return None
    return box


def _nearest_images(
    particles: Particles, place: np.ndarray, box: np.ndarray
) -> Particles:
    x = particles.positions
    return replace(particles, positions=x - box * np.round((x - place) / box))


def _joined(
    samples: dict[Population, Particles], box: np.ndarray
) -> dict[Population, Particles]:
    """Return the samples with each galaxy in one piece, though the box cuts it."""
    joined, places = {}, {}
    for part in sorted(samples, key=lambda part: -part.n):
        # A galaxy's largest population tells where all of them belong.
        if part.galaxy not in places:
            x = samples[part].positions
            places[part.galaxy] = densest_place(x[:: 1 + len(x) // _LEAST_SAMPLED], box)
        joined[part] = _nearest_images(samples[part], places[part.galaxy], box)
    return {part: joined[part] for part in samples}


def _bound_members(samples: dict[Population, Particles]) -> dict[Population, Particles]:
    """Return those of the samples of one galaxy that are bound to it."""
    if not samples:
        return {}
    is_bound = find_bound(concatenate(samples.values()))
    masks = np.split(is_bound, np.cumsum([len(x) for x in samples.values()]))
    return {part: samples[part][x] for part, x in zip(samples, masks, strict=False)}


def _bound_mass(part: Population, bound: Particles, sample: Particles) -> Measurement:
    mass, m = bound.masses.sum(), sample.masses
    share = min(mass / m.sum(), 1.0)
    noise = math.sqrt(share * (1 - share) * (m @ m))
    return Measurement(BOUND_MASS, mass, part.mass, noise, tested=False)
