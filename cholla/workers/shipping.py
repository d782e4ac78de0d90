"""Packing a protocol for workers, which may lack the user's files or have older ones.

Pickle stores a class or function by its name, and a worker would import whatever it has of that
name. So all of the user's code is pickled by value with cloudpickle. Libraries and Cholla's own
modules are not, since every worker has them.

A parameter that is not plain data may be an instance of one of the user's classes. It has to be in
the same pickle as the protocol, or the worker would get two different copies of that class. So such
parameters are set on the protocol, and removed from the scenarios that travel.
"""

from __future__ import annotations

import io
import linecache
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cached_property, lru_cache
from types import FunctionType, ModuleType
from typing import Any, Generic, NamedTuple, NewType, TypeVar, cast
from uuid import uuid4
from weakref import WeakKeyDictionary

import attrs
import cloudpickle

from cholla.runtime.errors import InputError
from cholla.runtime.model.parameters import is_plain, parameters_of, with_parameters
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol, protocol_name
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.user_code.survey import Survey, module_name_of

T = TypeVar("T")


class Unsendable(InputError):
    """The protocol holds something that cannot go to another process."""


class _Contents(NamedTuple):
    """What is in the pickle.

    Attributes:
        late_imports: The modules that its functions import, by name.
        lines: The source of each file, for tracebacks and proofs.
        members: The names that each of its classes has.
    """

    protocol: Protocol[Any]
    late_imports: dict[str, ModuleType]
    lines: dict[str, list[str]]
    members: list[tuple[type, set[str]]]


@attrs.frozen
class Packed:
    """A protocol on its way to a worker. `token` tells it from every other."""

    token: str
    pickled: bytes = attrs.field(eq=False, repr=False)


# cloudpickle would load a class into the original, and so tie that to copies of its helpers. Hence
# the process that packed a protocol never loads it, not even for a Dask worker in a thread.
_packed_here: WeakKeyDictionary[Packed, _Contents] = WeakKeyDictionary()
_one_job_at_a_time = threading.RLock()


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles the user's code by value, and of a module only the members that are used."""

    def __init__(self, file: io.BytesIO, survey: Survey, afterwards: ExitStack) -> None:
        super().__init__(file)
        self._survey, self._afterwards = survey, afterwards

    def reducer_override(self, thing: Any) -> Any:
        is_users = self._survey.is_users
        if isinstance(thing, ModuleType) and is_users(thing.__name__):
            return ModuleType, (thing.__name__,), self._survey.members_of(thing)
        if isinstance(thing, NewType):
            return NewType, (thing.__name__, thing.__supertype__)
        if isinstance(thing, cached_property):  # Python 3.11 gives it a lock.
            return cached_property, (thing.func,), {"attrname": thing.attrname}
        if isinstance(thing, type(_loaded)) and is_users(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, FunctionType | type):
            # Under a library's decorator, these two differ.
            for name in filter(is_users, {module_name_of(thing), str(thing.__module__)}):
                if name in sys.modules and name not in cloudpickle.list_registry_pickle_by_value():
                    module = sys.modules[name]
                    cloudpickle.register_pickle_by_value(module)
                    self._afterwards.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(thing)


def with_odd_parameters(source: ProtocolSource, params: Mapping[str, Any]) -> Protocol[Any]:
    """Return the protocol with those parameters set that are not plain data."""
    protocol = load_protocol(source)
    odd = {name: value for name, value in params.items() if not is_plain(value)}
    odd = {name: odd[name] for name in odd.keys() & parameters_of(protocol).keys()}
    return with_parameters(protocol, odd) if odd else protocol


def plain_parameters(params: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in params.items() if is_plain(value)}


def without_protocol(scenario: Scenario) -> Scenario:
    """Return a scenario without its protocol and the parameters that travel in a `Packed`."""
    return attrs.evolve(scenario, protocol="", params=plain_parameters(scenario.params))


def with_protocol_of(scenario: Scenario, base: Scenario) -> Scenario:
    """Undo `without_protocol`, with the protocol and the further parameters of `base`."""
    return attrs.evolve(scenario, protocol=base.protocol, params={**base.params, **scenario.params})


def _packed(protocol: Protocol[Any]) -> Packed:
    survey = Survey(protocol)
    if survey.obstacle:
        raise pickle.PicklingError(survey.obstacle)
    lines = {
        function.__code__.co_filename: io.StringIO(syntax.file_text).readlines()
        for function, syntax in survey.functions.items()
        if syntax
    }
    members = [(cls, set(vars(cls))) for cls in survey.classes]
    with ExitStack() as afterwards, io.BytesIO() as file:
        contents = _Contents(protocol, survey.late_imports, lines, members)
        _Pickler(file, survey, afterwards).dump(contents)
        packed = Packed(uuid4().hex, file.getvalue())
    _packed_here[packed] = contents
    return packed


def pack(source: ProtocolSource, params: Mapping[str, Any] | None = None) -> Packed:
    """Pickle a protocol for the workers, or raise `Unsendable`."""
    protocol = with_odd_parameters(source, params or {})
    try:
        return _packed(protocol)
    except (pickle.PicklingError, TypeError) as error:
        raise Unsendable(f"{protocol_name(source)} cannot be sent to workers: {error}") from None


# Only the latest is kept, because loading a class again changes the one that was loaded before.
@lru_cache(maxsize=1)
def _loaded(packed: Packed) -> _Contents:
    try:
        contents: _Contents = pickle.loads(packed.pickled)
    except (ImportError, AttributeError) as error:
        raise InputError(f"a worker lacks something that the protocol uses: {error}") from None
    for cls, names in contents.members:
        for name in vars(cls).keys() - names:
            if not name.startswith("_") or isinstance(vars(cls)[name], FunctionType):
                delattr(cls, name)
    for file, lines in contents.lines.items():
        linecache.cache[file] = (0, None, lines, file)
    return contents


@contextmanager
def _importable(modules: dict[str, ModuleType]) -> Iterator[None]:
    """Let imports find these modules, in place of any that the worker has of their names."""
    with _one_job_at_a_time:
        hidden = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


@contextmanager
def unpacked(packed: Packed) -> Iterator[Protocol[Any]]:
    """Yield the protocol for one job, during which its functions can import its helpers."""
    if original := _packed_here.get(packed):
        yield original.protocol
        return
    protocol, late_imports, _, _ = _loaded(packed)
    with _importable(late_imports) if late_imports else nullcontext():
        yield protocol


def _class_in(packed: Packed, index: int) -> type:
    return (_packed_here.get(packed) or _loaded(packed)).members[index][0]


class _CallPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles a class of a packed protocol as that, since a worker's import would give another."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type) and not str(thing.__module__).startswith("cholla."):
            for packed, contents in reversed([*_packed_here.items()]):
                for index, (cls, _) in enumerate(contents.members):
                    if cls is thing:
                        return _class_in, (packed, index)
        return super().reducer_override(thing)


def _pickled(thing: object) -> bytes:
    with io.BytesIO() as file:
        _CallPickler(file).dump(thing)
        return file.getvalue()


class Parcel(Generic[T]):
    """Something large that goes with every job. It is pickled once, and unpickled only if asked."""

    def __init__(self, contents: T) -> None:
        self.contents = contents

    @cached_property
    def contents(self) -> T:
        return cast("T", pickle.loads(self._bytes))

    @cached_property
    def _bytes(self) -> bytes:
        return _pickled(self.contents)

    def __getstate__(self) -> dict[str, bytes]:
        return {"_bytes": self._bytes}


def pickled_call(work: Callable[[Any], Any], job: object) -> bytes:
    """Pickle a job for `do_call`. It may hold the user's values, such as an enum in a graph."""
    return _pickled((work, job))


def do_call(pickled: bytes) -> Any:
    work, job = pickle.loads(pickled)
    return work(job)
