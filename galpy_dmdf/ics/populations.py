"""Draw any range of a component's particles, the same wherever it is drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..snapshots.particles import BLACK_HOLE, Particles, as_tags
from .models.drawing import draw_particles, first_candidates, tag_weights, term_labels
from .models.equilibrium import Equilibrium
from .models.from_particles import Imported
from .models.galaxy import Galaxy

#: The most particles drawn from one random stream. It is part of what a seed means.
BLOCK_SIZE = 2**18
MOST_COMPONENTS = 1000
#: The tag that holds those labels.
TERM = "term"
#: The particles that may wait in memory for the next file.
_MOST_KEPT = 2**22
#: An `OriginMarker`'s mass over a particle's; not zero, which means "missing".
_MARKER_MASS = 1e-6
Unfinished = dict[tuple["Population", int], Particles]


@dataclass(frozen=True, eq=False)
class Population:
    """The particles of one component, or a black hole, within a snapshot."""

    galaxy: Galaxy
    #: None for particles that are not drawn, such as the black hole.
    equilibrium: Equilibrium | None
    label: str
    seed: int
    #: The galaxy's and the component's index, which pick the random streams.
    key: tuple[int, int]
    first_id: int = 1
    #: The tags of the whole snapshot.
    tag_names: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        return self.equilibrium.component.n if self.equilibrium else 1

    @property
    def mass(self) -> float:
        return self.equilibrium.mass if self.equilibrium else self.galaxy.black_hole

    @property
    def particle_type(self) -> int:
        if self.equilibrium is None:
            return BLACK_HOLE
        return self.equilibrium.component.particle_type

    @property
    def softening(self) -> float:
        if self.equilibrium is None:
            return min(part.softening for part in self.galaxy.equilibria)
        return self.equilibrium.softening

    @property
    def is_a_sum(self) -> bool:
        """Whether its particles are labelled by their term in a sum of DFs."""
        return bool(self.equilibrium and len(self.equilibrium.model.terms) > 1)

    def softenings(self, masses: np.ndarray) -> np.ndarray:
        """Return the softening of each particle, which grows as √m if m is graded."""
        if self.equilibrium is None or self.equilibrium.component.grading is None:
            return np.broadcast_to(self.softening, len(masses))
        return self.softening * np.sqrt(masses / self.equilibrium.particle_masses[0])

    def members(self, particles: Particles, first: int | None = None) -> Particles:
        """Return those of `particles` with our IDs, or with the `first` of them."""
        ids, n = particles.ids, min(self.n, first or self.n)
        return particles[(ids >= self.first_id) & (ids < self.first_id + n)]

    def blocks(
        self, start: int, stop: int, unfinished: Unfinished | None = None
    ) -> Iterator[Particles]:
        """Yield the particles from index `start` up to `stop`.

        A block that goes on past `stop` is left in `unfinished` for the next call.
        """
        kept = {} if unfinished is None else unfinished
        count = -(-self.n // BLOCK_SIZE)
        for index in range(start * count // self.n, count):
            first, last = self.n * index // count, self.n * (index + 1) // count
            if max(first, start) >= stop:
                return
            if last > start:
                block = kept.pop((self, index), None)
                if block is None:
                    block = self._block(index, first, last - first)
                if last > stop and sum(map(len, kept.values())) < _MOST_KEPT:
                    kept[self, index] = block
                yield block[max(start - first, 0) : stop - first]

    def first_candidates(self) -> tuple[np.ndarray, ...]:
        """Return the first candidates of a quiet start, and the chance of each."""
        assert self.equilibrium is not None
        n = self.n // -(-self.n // BLOCK_SIZE)
        return first_candidates(self.equilibrium, n, self._rng(0))

    def _rng(self, block: int) -> np.random.Generator:
        stream = np.random.SeedSequence(self.seed, spawn_key=(*self.key, block))
        return np.random.default_rng(stream)

    def _given(self, first: int, n: int) -> tuple[np.ndarray, ...]:
        """Return the positions, velocities and masses of those that are not drawn."""
        return *np.zeros((2, 1, 3)), np.array([self.galaxy.black_hole])

    def _block(self, index: int, first: int, n: int) -> Particles:
        if self.equilibrium is None:
            positions, velocities, masses = self._given(first, n)
        else:
            rng = self._rng(index)
            positions, velocities, masses = draw_particles(self.equilibrium, n, rng)
        softenings = self.softenings(masses)
        weights = {}
        if self.equilibrium and self.equilibrium.tags:
            weights = tag_weights(self.equilibrium, positions, velocities)
        if self.is_a_sum:
            weights[TERM] = term_labels(self.equilibrium, positions, velocities, rng)  # type: ignore[arg-type]
        if any(self.galaxy.position):
            positions += self.galaxy.position
        if any(self.galaxy.velocity):
            velocities += self.galaxy.velocity
        ids = np.arange(self.first_id + first, self.first_id + first + n)
        types = np.broadcast_to(np.int8(self.particle_type), n)
        tags = as_tags(self.tag_names, weights, n)
        return Particles(positions, velocities, masses, ids, types, softenings, tags)


class ImportedPopulation(Population):
    """Particles that were made elsewhere; the `key` has their index in the galaxy."""

    @property
    def imported(self) -> Imported:
        return self.galaxy.particles[self.key[1]]

    @property
    def n(self) -> int:
        return self.imported.n

    @property
    def mass(self) -> float:
        return self.imported.mass

    @property
    def particle_type(self) -> int:
        return self.imported.particle_type

    @property
    def softening(self) -> float:
        return self.imported.softening

    def _given(self, first: int, n: int) -> tuple[np.ndarray, ...]:
        if (source := self.imported.source) is None:
            raise ValueError(
                f"the record does not hold the particles of the {self.label}, which "
                "were made elsewhere: name the snapshot itself"
            )
        part = source[first : first + n]
        return part.positions.copy(), part.velocities.copy(), part.masses.copy()


@dataclass(frozen=True, eq=False, kw_only=True)
class OriginMarker(Population):
    """One particle of next to no mass at rest at the origin, for GADGET-4.

    That code holds positions as integers over four times the extent of the particles.
    Its fixed sphere is at the origin, and pulls wrongly if that lies outside.
    """

    # Plain values here, where they are properties of any other population.
    particle_type: int = BLACK_HOLE
    softening: float = 0.0

    @property
    def mass(self) -> float:
        return _MARKER_MASS * min(x.particle_masses[0] for x in self.galaxy.equilibria)

    def _given(self, first: int, n: int) -> tuple[np.ndarray, ...]:
        offset = -np.array([[self.galaxy.position], [self.galaxy.velocity]])
        return *offset, np.array([self.mass])


def with_marker(populations: list[Population], ntypes: int) -> list[Population]:
    """Return `populations`, and after them an `OriginMarker` of the last type."""
    last = populations[-1]
    marker = OriginMarker(
        galaxy=last.galaxy,
        equilibrium=None,
        label="origin marker",
        seed=last.seed,
        key=(-1, -1),
        first_id=last.first_id + last.n,
        tag_names=last.tag_names,
        particle_type=max(min(BLACK_HOLE, ntypes - 1), last.particle_type),
        # Any that it shares is then left as it was.
        softening=last.softening,
    )
    return [*populations, marker]


def limit_components(count: int) -> None:
    """Raise a ValueError if one snapshot cannot have so many components."""
    if count > MOST_COMPONENTS:
        raise ValueError(
            f"a snapshot has at most {MOST_COMPONENTS} components, not {count}"
        )


def by_population(
    block: Particles, populations: Sequence[Population]
) -> Iterator[tuple[Population, Particles]]:
    """Yield each population that has particles in `block`, with them."""
    starts = [part.first_id for part in populations]
    owners = np.searchsorted(
        [*starts, starts[-1] + populations[-1].n], block.ids, "right"
    )
    order = owners.argsort(kind="stable")
    ends = np.searchsorted(owners[order], np.arange(1, len(populations) + 2))
    for part, start, stop in zip(populations, ends, ends[1:], strict=False):
        if stop - start == len(block) > 0:
            yield part, block
        elif stop > start:
            yield part, block[order[start:stop]]


def number_populations(galaxies: Sequence[Galaxy], seed: int) -> list[Population]:
    """Return the populations by particle type, with consecutive IDs from 1."""
    limit_components(sum(len(x.components) + len(x.particles) for x in galaxies))
    populations = []
    for i, galaxy in enumerate(galaxies):
        prefix = f"galaxy {i + 1} " if len(galaxies) > 1 else ""
        kinds = [component.kind for component in galaxy.components]
        for j, (kind, model) in enumerate(zip(kinds, galaxy.equilibria, strict=True)):
            suffix = f" {kinds[: j + 1].count(kind)}" if kinds.count(kind) > 1 else ""
            label = prefix + kind + suffix
            populations.append(Population(galaxy, model, label, seed, (i, j)))
        taken = kinds.copy()
        for j, made in enumerate(galaxy.particles):
            taken.append(made.kind)
            count = taken.count(made.kind)
            label = prefix + made.kind + (f" {count}" if count > 1 else "")
            populations.append(ImportedPopulation(galaxy, None, label, seed, (i, j)))
        if galaxy.black_hole:
            label = prefix + "black hole"
            populations.append(Population(galaxy, None, label, seed, (i, len(kinds))))
    numbered, first_id = [], 1
    parts = [part for galaxy in galaxies for part in galaxy.components]
    names = tuple(dict.fromkeys(name for part in parts for name in part.tags or ()))
    if any(population.is_a_sum for population in populations):
        if TERM in names:
            raise ValueError(f"the tag {TERM!r} labels the terms of a sum: rename it")
        names += (TERM,)
    for population in sorted(populations, key=lambda part: part.particle_type):
        numbered.append(replace(population, first_id=first_id, tag_names=names))
        first_id += population.n
    return numbered
