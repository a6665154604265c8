"""What a program can use of imunet. For a release, run it in that commit's tree, and commit what it prints:

    PYTHONPATH=. python PATH/TO/interface.py > PATH/TO/COMMIT.txt

A line has a name or a command, and then what that takes: `x` by name, `x@0` by position, `x=a` as one of its choices,
and `x!` if it must be given.
"""

import inspect
import re
import typing
from collections.abc import Iterable, Iterator

import imunet
from imunet.cli import app
from imunet.readers.reading import OPTION_NAMES

# Only imunet makes these. The releases had the fields of `Workout` in orders that contradict each other.
NOT_CONSTRUCTED = ("Workout", "ImunetError")


def interface() -> dict[str, list[str]]:
    names = (pair for name in sorted(set(dir(imunet)) | set(imunet.__all__)) for pair in _exported(name))
    return {name: list(takes) for name, takes in [*names, *_commands("imunet", app)]}


def _exported(name: str) -> Iterator[tuple[str, Iterable[str]]]:
    value = getattr(imunet, name)
    if typing.is_typeddict(value):
        yield name, value.__annotations__
        return
    yield name, () if name in NOT_CONSTRUCTED else _arguments(value.__init__ if inspect.isclass(value) else value)
    for owner in reversed(value.__mro__) if inspect.isclass(value) else ():
        if owner.__module__.startswith("imunet"):
            for member in filter(_is_public, sorted(_members(owner))):
                yield f"{name}.{member}", _arguments(getattr(value, member, None))


def _members(owner: type) -> set[str]:
    """Those of the class, its fields, and what its methods assign to an instance."""
    targets = " ".join(re.findall(r"^ +(self\.[\w., ]+)(?::.+)? = ", inspect.getsource(owner), re.MULTILINE))
    return {*vars(owner), *inspect.get_annotations(owner), *re.findall(r"self\.(\w+)", targets)}


def _is_public(member: str) -> bool:
    return not member.startswith("_") or member in ("__len__", "__iter__", "__getitem__", "__fspath__")


def _arguments(function: object) -> Iterator[str]:
    if not callable(function):
        return
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters):
        if typing.get_origin(each.annotation) is typing.Unpack:
            yield from typing.get_args(each.annotation)[0].__annotations__
        elif each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield "*" if each.kind is each.VAR_POSITIONAL else "**"
            yield from OPTION_NAMES if function in (imunet.read, imunet.Dataset.__init__) else ()
        else:
            yield each.name
            yield from [f"{each.name}@{place}"] * (each.kind is not each.KEYWORD_ONLY)
            yield from [f"{each.name}!"] * (each.default is each.empty)


def _commands(name: str, command) -> Iterator[tuple[str, list[str]]]:
    takes = []
    arguments = command.default_command and command.assemble_argument_collection(
        default_parameter=app.default_parameter
    )
    for each in arguments or ():
        if each.children:
            continue
        flags = [flag for flag in each.names if flag.startswith("-")]
        place = [f"@{each.index}"] * (each.index is not None)
        first = (place + flags or ["*"])[0]
        takes += [*place, *flags, *(f"{first}={choice}" for choice in each.get_choices() or ())]
        takes += [f"{first}!"] * bool(each.required)
    yield name, takes
    for word in sorted(word for word in command if not word.startswith("-")):
        yield from _commands(f"{name} {word}", command[word])


if __name__ == "__main__":
    for name, takes in interface().items():
        print(f"{name}:", *takes)
