"""Reads the PTX that NVRTC writes."""

import re
from dataclasses import dataclass, field

_IGNORED = re.compile(
    r"//.*|^\s*\.(version|target|address_size|file|loc|pragma|maxntid|minnctapersm)\b.*", re.M
)
_VARIABLE = re.compile(
    r"\.(?P<space>global|const|shared|local|param)\s+(?:\.align\s+\d+\s+)?\.(?P<type>\w+)\s+"
    r"(?:\.(?:ptr|global|align\s+\d+)\s+)*(?P<name>[\w$]+)\s*(?:\[(?P<length>\d*)\])?"
    r"\s*(?:=\s*\{?(?P<values>[^};]*)\}?)?",
)
_HEAD = r"\.(?P<kind>entry|func)\s*(?:\((?P<result>[^)]*)\))?\s*(?P<name>[\w$]+)\s*"
_FUNCTION = re.compile(_HEAD + r"(?:\((?P<parameters>[^)]*)\))?[^{;]*(?P<end>[{;])")
_STATEMENT = re.compile(r"\s*(?:(?P<brace>[{}])|(?P<label>[\w$]+):(?!:)|(?P<text>[^;]+);)")
_INSTRUCTION = re.compile(r"(?:@(?P<guard>\S+)\s+)?(?P<opcode>[\w.:]+)\s*(?P<operands>.*)", re.S)
_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|\[[^\]]*\]|[^,\s]+")
_TYPE = re.compile(r"[usbf]\d+(x2)?|pred")


@dataclass
class Variable:
    space: str
    type: str
    name: str
    #: It is 0 for shared memory whose size the launch gives.
    length: int
    values: list

    @property
    def bytes(self):
        return self.length * width(self.type) // 8


@dataclass
class Registers:
    names: list


@dataclass
class Label:
    name: str


@dataclass
class Instruction:
    text: str
    guard: str | None
    name: str
    modifiers: list
    operands: list

    @property
    def types(self):
        return [word for word in self.modifiers if _TYPE.fullmatch(word)]

    def modifier(self, *choices):
        return next((word for word in self.modifiers if word in choices), None)


@dataclass
class Function:
    name: str
    is_kernel: bool
    #: A result is the first of them.
    parameters: list
    #: Instructions, labels, declarations and braces.
    body: list = field(default_factory=list)


def width(type_name):
    return 32 if type_name == "pred" else int(type_name[1:])


def items(operand):
    """Return the parts of a list in braces or brackets, or else the one operand."""
    return re.findall(r"[^\s,{}()]+", operand)


def _variables(text):
    return [
        Variable(
            *found.group("space", "type", "name"),
            1 if found["length"] is None else int(found["length"] or 0),
            items(found["values"] or ""),
        )
        for found in _VARIABLE.finditer(text)
    ]


def _statement(text):
    if text.startswith(".reg"):
        names = re.sub(r"\.\w+", "", text)
        if numbered := re.fullmatch(r"\s*(\S+)<(\d+)>", names):
            return Registers([f"{numbered[1]}{n}" for n in range(int(numbered[2]))])
        return Registers(items(names))
    if text.startswith("."):
        return _variables(text)[0]
    found = _INSTRUCTION.fullmatch(text)
    name, *modifiers = found["opcode"].split(".")
    return Instruction(text, found["guard"], name, modifiers, _OPERAND.findall(found["operands"]))


def _read_body(text, at, body):
    """Return where the body ends."""
    depth = 1
    while depth:
        found = _STATEMENT.match(text, at)
        at, depth = found.end(), depth + (found["brace"] == "{") - (found["brace"] == "}")
        if found["text"]:
            body.append(_statement(found["text"].strip()))
        elif depth:
            body.append(found["brace"] or Label(found["label"]))
    return at


def parse(text):
    """Return the variables and the functions of a module."""
    text, at, variables, functions = _IGNORED.sub("", text), 0, [], []
    while found := _FUNCTION.search(text, at):
        variables += _variables(text[at : found.start()])
        at = found.end()
        if found["end"] == "{":
            parameters = _variables(f"{found['result']} {found['parameters']}")
            functions.append(Function(found["name"], found["kind"] == "entry", parameters))
            at = _read_body(text, at, functions[-1].body)
    return variables + _variables(text[at:]), functions
