"""Translate one PTX entry into C for `machine.h`."""

import re
from collections import Counter
from typing import NamedTuple

from tests.virtual_gpu.instructions import Instruction, bits_of, translate_instruction

_DECLARATION = re.compile(
    r"\.(shared|local|global|const)\s+(?:\.align\s+\d+\s+)?\.(\w+)\s+([\w$]+)"
    r"(?:\[(\d*)\])?\s*(?:=\s*\{?([^;}]*)\}?)?\s*;"
)
_SPECIAL = {"%laneid": "t->lane", "%dynamic_smem_size": "dynamic_bytes", "WARP_SZ": "32"}


class Translation(NamedTuple):
    source: str
    parameter_bytes: list[int]


class Scope:
    """What the names in an entry stand for. Shared addresses are offsets; the rest are real."""

    def __init__(self):
        self.names, self.registers = dict(_SPECIAL), 0
        self.taken, self.constants = Counter(), bytearray()

    def declare(self, space, kind, name, length, values):
        if space == "shared" and length == "":
            self.names[name] = "STATIC_SHARED_BYTES"
            return
        width, pool = bits_of(kind) // 8, space if space in ("shared", "local") else "constant"
        base = {"shared": "0", "local": "(u64)t->local", "constant": "(u64)constants"}[pool]
        self.names[name] = f"({base} + {self.taken[pool]})"
        self.taken[pool] += -(-width * int(length or 1) // 16) * 16
        if pool == "constant":
            for value in re.findall(r"-?\d+", values or ""):
                self.constants += (int(value) % 256**width).to_bytes(width, "little")
            self.constants = self.constants.ljust(self.taken[pool], b"\0")

    def value(self, operand):
        """A C expression for an operand's bits."""
        if operand[0] == "!":
            return f"!{self.value(operand[1:])}"
        if index := re.fullmatch(r"%(n?tid|n?ctaid)\.([xyz])", operand):
            return f"{'t->' * (index[1] == 'tid')}{index[1]}[{'xyz'.index(index[2])}]"
        if operand[:2].lower() in ("0d", "0f"):
            return f"0x{operand[2:]}ULL"
        if operand[0] in "-0123456789":
            return f"({operand.rstrip('U')}ULL)"
        if operand not in self.names:
            self.names[operand], self.registers = f"r[{self.registers}]", self.registers + 1
        return self.names[operand]


def translate(ptx, entry):
    ptx = re.sub(r"//.*|^\s*\.(loc|file|pragma)\b.*", "", ptx, flags=re.MULTILINE)
    head = re.search(rf"\.entry\s+{re.escape(entry)}\s*\((.*?)\)[^{{]*\{{", ptx, re.DOTALL)
    body, scope, sizes = _body(ptx[head.end() :]), Scope(), []
    for kind, name, length in re.findall(
        r"\.([busf]\d+)\b[^,]*?([\w$]+)(?:\[(\d+)\])?\s*(?:,|$)", head[1]
    ):
        scope.names[name] = f"(u64)parameters[{len(sizes)}]"
        sizes.append(bits_of(kind) // 8 * int(length or 1))
    for declaration in _DECLARATION.finditer(ptx):
        if declaration[3] in body:
            scope.declare(*declaration.groups())
    lines = [_statement(text, scope, number) for number, text in enumerate(body.split(";"))]
    source = [
        f"#define REGISTERS {scope.registers}",
        f"#define LOCAL_BYTES {scope.taken['local']}",
        f"#define STATIC_SHARED_BYTES {scope.taken['shared']}",
        f"#define CONSTANT_BYTES {len(scope.constants) + 1}",
        f"#define CONSTANTS {','.join(map(str, scope.constants))}",
        '#include "machine.h"',
        "static void advance(Thread *t) {",
        "register u64 *r = t->r; if (t->resume) goto *t->resume;",
        *filter(None, lines),
        "t->state = ENDED; }",
    ]
    return Translation("\n".join(source), sizes)


def _body(text):
    depth = 1
    for brace in re.finditer(r"[{}]", text):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return text[: brace.start()]
    raise ValueError("the entry does not end")


def _statement(text, scope, number):
    prefix, text = re.fullmatch(r"((?:[\s{}]|[\w$]+:(?!:))*)(.*?)\s*", text, re.DOTALL).groups()
    labels = "".join(f"{label}:;" for label in re.findall(r"([\w$]+):", prefix))
    # The only call is to `assert`'s handler, which needs none of its arguments here.
    if not text or text[0] == "." or re.search(r"\[(param|retval)\d", text):
        return labels
    guard, operation, operands = re.match(r"(?:@(\S+)\s+)?(\S+)\s*(.*)", text, re.DOTALL).groups()
    name, *modifiers = operation.split(".")
    operands = [part.strip() for part in re.findall(r"\{[^}]*\}|[^,\s][^,]*", operands)]
    code = translate_instruction(Instruction(name, modifiers, operands, scope, f"after{number}"))
    return labels + (f"if ({scope.value(guard)}) {{ {code} }}" if guard else f"{{ {code} }}")
