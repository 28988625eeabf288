"""Does a mutant pass a question's check, and is there an input on which it is wrong?"""

import copy
import inspect
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from course_lib.exercises import _source
from course_lib.exercises._attempt import Outcome, arguments, attempt
from course_lib.exercises._compare import Mismatch, difference, flatten
from course_lib.exercises._format import CodeQuestion, Function
from course_lib.exercises._judge import describe, judge
from course_lib.exercises._key import Case, answers_in, make_key

from .changes import FILENAME, Mutant, mutants
from .steps import Counter, Endless, T, can_loop, kinds_of_variables
from .stress import Inputs, stressed

# A witness must differ by this many tolerances, so that a looser stopping rule is not one.
_MARGIN = 10
# The steps to spend on a mutant that seems equivalent, and the fewest and most inputs to try.
_SEARCH_STEPS, _FEWEST, _MOST = 80_000, 9, 90
_RUNS = (2, 8, 24, 96)


@dataclass(frozen=True)
class Witness:
    """``how`` says what is special about the input; it is empty for one of the generator's."""

    how: str
    marked: bool
    difference: str
    input: str


@dataclass
class _Probe:
    case: Case
    how: str = ""
    marked: bool = False
    # Far from the generator's inputs, another starting value may well fail to converge.
    may_fail: bool = False
    runs: list[Any] = field(default_factory=list)


class Trial:
    """One question, with the inputs on which its mutants are tried. ``pulse`` shows progress."""

    def __init__(self, question: CodeQuestion, pulse: Callable[[], None]) -> None:
        self.question, self.pulse = copy.copy(question), pulse
        self.question._mistakes = ()
        self.solution = question._solution
        self.source = _source.definition(self.solution)
        self.iterates = bool(re.search(r"while |range\(\d|optimize|newton|mle\(", self.source))
        self.key = make_key(self.question)
        self.counter = Counter(FILENAME, self.solution.__code__.co_filename)
        self.counter.run(lambda: list(map(self._plainly, self.key.cases[:2])), np.inf)
        cost = self.counter.steps / 2
        # Counting doubles the time taken, so it is kept for code that can loop for ever.
        self.limit = 6 * cost + 20_000 if can_loop(self.solution) else None
        cost *= _RUNS[1] if question._random else 1
        self.size = int(np.clip(_SEARCH_STEPS / cost, _FEWEST * (1 + 3 * question._random), _MOST))
        self.probes: list[_Probe] = []
        self.unmade = self._make_probes()

    def mutants(self) -> Iterator[Mutant]:
        cases = self.key.cases
        kinds = kinds_of_variables(lambda: list(map(self._plainly, cases)), self.solution.__code__)
        given = [self._defaults() | arguments(case.call) for case in cases]
        # The number of resamples has no effect but on the noise, so it is left out.
        types = (bool, float) if self.question._random else (bool, float, int)
        fixed = {k: v for k, v in given[0].items() if type(v) in types and np.isfinite(v)}
        return mutants(self.solution, kinds, fixed)

    def passes(self, function: Function) -> bool:
        """Would the notebook's own check call it right?"""
        outcomes = []
        for case in self.key.cases:
            if case.call["seeds"] and self._is_far_out(function, case):
                return False
            outcomes.append(self._attempt(function, case, case.call["seeds"]))
            if self._difference(outcomes[-1], case):
                return False
        return judge(self.key, outcomes, explain=False).status == "correct"

    def witness(self, function: Function) -> Witness | None:
        """The first input on which it differs from the solution."""
        for i in itertools.count():
            self.probes += itertools.islice(self.unmade, int(i == len(self.probes)))
            if i == len(self.probes):
                break
            probe = self.probes[i]
            if probe.case.call["seeds"]:
                found, marked = self._random_difference(function, probe)
            else:
                outcome, marked = self._attempt(function, probe.case, []), probe.marked
                excused = probe.may_fail and "error" in outcome
                found = "" if excused else self._difference(outcome, probe.case)
            if found:
                found = re.sub(r"\b([Yy])our\b", lambda m: "The" if m[1] == "Y" else "the", found)
                return Witness(probe.how, marked, found, describe(probe.case.call))
        return None

    def _plainly(self, case: Case) -> Outcome:
        return attempt(self.solution, case.call | {"seeds": case.call["seeds"][:1]})

    def _limited(self, work: Callable[[], T], runs: int) -> T:
        return self.counter.run(work, runs * self.limit) if self.limit else work()

    def _attempt(self, function: Function, case: Case, seeds: list[int]) -> Outcome:
        self.pulse()
        call = case.call | {"seeds": seeds}
        try:
            return self._limited(lambda: attempt(function, call), len(seeds) or 1)
        except Endless:
            return {"error": "Endless", "message": "no answer, long after the solution had one"}

    def _difference(self, outcome: Outcome, case: Case) -> str:
        if "error" in outcome:
            return f"It stops with {outcome['message']}."
        try:
            return difference(answers_in(outcome, self.key.summary), case.expected)
        except Mismatch as problem:
            return str(problem)

    def _draws(self, function: Function, case: Case, seeds: list[int]) -> list[Any]:
        outcome = self._attempt(function, case, seeds)
        if "error" in outcome:
            raise Mismatch(f"It stops with {outcome['message']}.")
        return [flatten(a, case.expected.example) for a in answers_in(outcome, self.key.summary)]

    def _is_far_out(self, function: Function, case: Case) -> bool:
        """Most random mutants are so wrong that three runs show it."""
        mean, sd = case.expected.moments[:2]
        try:
            draws = np.array(self._draws(function, case, case.call["seeds"][:3]))
        except Mismatch:
            return True
        return bool((np.abs(draws - mean) > 8 * sd + case.expected.tolerance).all(axis=0).any())

    def _random_difference(self, function: Function, probe: _Probe) -> tuple[str, bool]:
        """Compare on common seeds, with more runs for as long as a bias seems likely."""
        case = probe.case
        own: list[Any] = []
        sd, tolerance = case.expected.moments[1], case.expected.tolerance
        seeds = [case.call["seeds"][0] + 2 + i for i in range(_RUNS[-1])]
        for n in _RUNS:
            try:
                if len(probe.runs) < n:
                    probe.runs += self._draws(self.solution, case, seeds[len(probe.runs) : n])
            except Mismatch:
                return "", False
            try:
                own += self._draws(function, case, seeds[len(own) : n])
            except Mismatch as problem:
                return str(problem), probe.marked
            got, wanted = np.array(own), np.array(probe.runs[:n])
            gaps = np.where(np.isfinite(wanted), got - wanted, 0)
            bias = np.abs(gaps.mean(axis=0))
            if np.all(np.abs(gaps) <= tolerance + 0.1 * sd):
                return "", False
            if n > _RUNS[0] and np.all(bias <= tolerance + 0.6 * sd):
                return "", False
        # A bias of under half the noise of one run is less than any check could see.
        error = gaps.std(axis=0, ddof=1) / np.sqrt(n)
        wrong = ~(bias <= tolerance + 0.5 * wanted.std(axis=0) + 3 * error)
        if not wrong.any():
            return "", False
        i = int(np.argmax(wrong))
        found = self._difference(self._attempt(function, case, case.call["seeds"]), case)
        averages = f"{got[:, i].mean():.4g}, but the solution's averages {wanted[:, i].mean():.4g}"
        return found or f"Over {n} runs the answer averages {averages}.", probe.marked and bool(
            found
        )

    def _defaults(self) -> Inputs:
        parameters = inspect.signature(self.solution).parameters.values()
        return {
            p.name: p.default for p in parameters if p.default is not p.empty and p.name != "rng"
        }

    def _make_probes(self) -> Iterator[_Probe]:
        """Fresh draws as in marking, then stressed ones, with more fresh draws among them."""
        count = self.question._cases
        draws = [self._generate(i) for i in range(max(self.size // 3, count))]
        marking = min(count * (1 if self.question._random else 2), self.size // 3)
        for inputs in draws[:marking]:
            if case := self._case(inputs, 1):
                yield _Probe(case, marked=True)
        later = iter(draws[marking : self.size // 3] * (not self.question._random))
        near = stressed(draws[: 2 * count], self._defaults(), self.source)
        for i, one in enumerate(itertools.islice(near, self.size * 2 // 3)):
            if (case := self._case(one.inputs, _MARGIN)) and self._is_fair(case, one):
                yield _Probe(case, one.how, may_fail=self.iterates and not one.edge)
            for inputs in itertools.islice(later, i % 2):
                if case := self._case(inputs, _MARGIN):
                    yield _Probe(case)
        yield from (_Probe(case) for inputs in later if (case := self._case(inputs, _MARGIN)))

    def _generate(self, i: int) -> Inputs:
        generator, rng = self.question._generator, np.random.default_rng([1905, i])
        assert generator is not None
        numbered = len(inspect.signature(generator).parameters) > 1
        return generator(rng, i % self.question._cases) if numbered else generator(rng)

    def _case(self, inputs: Inputs, margin: float) -> Case | None:
        """What the solution does on ``inputs``; None if it has no answer."""
        self.pulse()
        question = copy.copy(self.question)
        question._generator, question._cases = lambda rng: inputs, 1
        question._rtol *= margin
        try:
            return self._limited(
                lambda: make_key(question), _RUNS[2] if question._random else 2
            ).cases[0]
        except (Endless, Exception):
            return None

    def _is_fair(self, case: Case, one: Any) -> bool:
        """Has a stressed input one right answer, or has it left the question's domain?"""
        example, moments = case.expected.example, case.expected.moments
        numbers = flatten(example, example) if moments is None else moments
        if not np.isfinite(numbers).all() and not re.search(r"return.*\.(nan|inf)\b", self.source):
            return False
        if self.question._random:
            return True
        others = self.question._alternatives
        # An alternative may overlook an edge just as the generator did, so it has no say there,
        # unless the solution iterates and may not have converged.
        if others and (not one.edge or self.iterates):
            return any(not self._difference(self._attempt(f, case, []), case) for f in others)
        nudged = self._case({name: _nudge(value) for name, value in one.inputs.items()}, 1)
        return nudged is not None and not self._difference(self._plainly(nudged), case)


def _nudge(value: Any) -> Any:
    """Change the rounding errors, which is enough to move an answer that is nothing else."""
    is_float = isinstance(value, float) or getattr(value, "dtype", None) == np.float64
    return value * (1 + 2**-46) if is_float and np.any(value % 1) else value
