"""A PyMC model's log density as a function of one vector, the sampler's position."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.graph.basic import Variable
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.utils import rewrite_graph

from zoo.engine.backend import NUMPY, Table, symbolic
from zoo.engine.geometry import Geometry
from zoo.engine.parameters import Values
from zoo.engine.sampling import whitening
from zoo.engine.sampling.density.evaluate import evaluate, over_draws
from zoo.engine.sampling.graph import refuse_strangers
from zoo.engine.sampling.origin import Origin, origin_of

_BLOCK_ELEMENTS = 200_000
_TILT = 1e-100


@dataclass(frozen=True)
class Added:
    """What a user put into a model, as graphs of its free variables."""

    free: list[Variable]
    priors: dict[str, Variable]
    """The log density of each of those variables, by element."""
    observed: dict[str, Variable]
    potentials: dict[str, Variable]
    """With the user's function for `log_prior`, if there is one."""
    deterministics: dict[str, Variable]

    @classmethod
    def to(cls, model: pm.Model, origin: Origin) -> "Added":
        def theirs(variables: list[Variable]) -> list[Variable]:
            return [each for each in variables if each.name not in origin.names]

        def log_density(rv: Variable) -> Variable:
            # A stand-in value keeps the variable itself out of its own density's inputs.
            value = rv.type()
            density = pm.logp(rv, value, warn_rvs=False)
            seen = pt.cast(model.rvs_to_values[rv], rv.dtype) if rv in model.observed_RVs else rv
            return graph_replace(density, {value: seen}, strict=False)

        free, potentials = theirs(model.free_RVs), theirs(model.potentials)
        potentials += [model["log_prior"]] * origin.problem.model.prior_is_own
        groups = [
            {each.name: log_density(each) for each in free},
            {each.name: log_density(each) for each in model.observed_RVs},
            {each.name: each for each in potentials},
            {each.name: each for each in theirs(model.deterministics)},
        ]
        graphs = [graph for group in groups for graph in group.values()]
        refuse_strangers(model, graphs)
        stable = iter(_stabilised(model, graphs))
        return cls(free, *({name: next(stable) for name in group} for group in groups))


def _stabilised(model: pm.Model, graphs: list[Variable]) -> list[Variable]:
    """log(1 - exp(x)) and its kin are finite only once rewritten, as they are for pm.sample."""
    if not graphs:
        return []
    cut = {each: each.type() for each in model.free_RVs}
    data = {each: pt.cast(model.rvs_to_values[each], each.dtype) for each in model.observed_RVs}
    graphs = graph_replace(graphs, cut | data, strict=False)
    graphs = rewrite_graph(graphs, include=("canonicalize", "stabilize"), clone=True)
    return graph_replace(graphs, {new: old for old, new in cut.items()}, strict=False)


class Target:
    """The factory's variables take the first coordinates, whitened; a user's take the rest."""

    def __init__(self, model: pm.Model, added: Added | None = None) -> None:
        self.origin = origin = origin_of(model)
        self.added = added or Added.to(model, origin)
        spec, xp = origin.problem.model, symbolic()
        self._geometry = Geometry(spec, posterior=True, sampled=True)
        self.frame = whitening.frame(origin.problem)
        self._ours = ours = self._geometry.dimension
        starts = self._starts(model) if self.added.free else {}
        self.centre = np.concatenate([np.zeros(ours), *(each.ravel() for each in starts.values())])
        # Where there may be several modes, chains start further apart.
        apart = 4.0 if spec.unbounded else 2.0
        self.spread = np.where(np.arange(len(self.centre)) < ours, apart, 0.5)
        self.position = pt.tensor(shape=self.centre.shape)

        frame = {name: pytensor.shared(np.asarray(each)) for name, each in self.frame.items()}
        core, log_jacobian = whitening.coordinates(
            xp, self.position[:ours], frame, len(self.frame["root"])
        )
        parts, terms = self._geometry.layout, [log_jacobian]
        self.values: dict[Variable, Variable] = {}
        for rv in model.free_RVs:
            transform = model.rvs_to_transforms[rv]
            inputs = [self._placed(each) for each in rv.owner.inputs] if transform else []
            if rv in starts:
                raw = _shaped(
                    self.position[ours : (ours := ours + starts[rv].size)], starts[rv].shape
                )
                value = transform.backward(raw, *inputs) if transform else raw
                terms += [transform.log_jac_det(raw, *inputs)] if transform else []
            else:
                value, log_jacobian = transform.both(
                    _shaped(core[parts[rv.name]], rv.type.shape), inputs, transform.tables
                )
                terms.append(log_jacobian)
            self.values[rv] = rv.type.filter_variable(value)
        added = self.added
        own = {each.name: each for each in model.potentials} | added.potentials
        densities = [*own.values(), *added.priors.values(), *added.observed.values()]
        # nutpie panics where a gradient is exactly zero. This tilt is lost in any other sum.
        terms.append(_TILT * self.position.sum())
        self.terms = [*terms, *graph_replace(densities, self.values, strict=False)]

    def _placed(self, graph: Variable) -> Variable:
        if graph in self.values or not graph.owner:
            return self.values.get(graph, graph)
        return graph_replace(graph, self.values, strict=False) if self.values else graph

    def _starts(self, model: pm.Model) -> dict[Variable, np.ndarray]:
        """Each added variable's usual starting point, in its own transformed space."""
        spec = self.origin.problem.model
        free = spec.parameters.decode(NUMPY, self._unfolded(np.zeros((1, self._ours)))[0])
        known, starts = {model[name]: np.array(value) for name, (_, value) in free.items()}, {}
        for rv in self.added.free:
            given = model.rvs_to_initial_values.get(rv)
            usual = given is None or isinstance(given, str)
            value = support_point(rv) if usual else pt.as_tensor_variable(given).astype(rv.dtype)
            transform = model.rvs_to_transforms[rv]
            raw = transform.forward(value, *rv.owner.inputs) if transform else value
            known[rv], starts[rv] = evaluate([value, raw], known)
        return starts

    def _unfolded(self, positions: np.ndarray) -> Values:
        spec, tables = self.origin.problem.model, self.origin.tables
        size = max(1, _BLOCK_ELEMENTS // spec.cost(tables))
        with np.errstate(all="ignore"):
            core = whitening.coordinates(
                NUMPY, positions[:, : self._ours], self.frame, len(self.frame["root"])
            )[0]
            blocks = np.split(core, range(size, len(core), size))
            return Values.joined([self._geometry.unfold(block, tables)[0] for block in blocks])

    def place(self, positions: np.ndarray) -> tuple[Values, Table]:
        """From chains by draws of the position: the values, and each added variable's draws."""
        values = self._unfolded(positions.reshape(-1, positions.shape[-1]))
        values = values.map(lambda code: code.reshape(*positions.shape[:2], *code.shape[1:]))
        if not (free := self.added.free):
            return values, {}
        draws = over_draws([self.values[each] for each in free], {self.position: positions})
        return values, {each.name: found for each, found in zip(free, draws, strict=True)}


def _shaped(vector: Variable, shape: tuple[int, ...]) -> Variable:
    if len(shape) > 1:
        return vector.reshape(shape)
    return pt.specify_shape(vector, shape) if shape else vector[0]
