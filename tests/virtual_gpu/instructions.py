"""The PTX instructions that our kernels and CuPy's use, each as C. Any other is refused by name."""

import re
from typing import Any, NamedTuple

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_COMPARISONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
_ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
# The result, in terms of the operands a, b, c and d, which have the instruction's type of n bits.
_FORMULAS = {name: f"{{a}} {sign} {{b}}" for name, sign in _OPERATORS.items()} | {
    "mov": "{a}",
    "not": "~{a}",
    "neg": "-{a}",
    "abs": "{a} < 0 ? -{a} : {a}",
    "min": "{a} < {b} ? {a} : {b}",
    "max": "{a} > {b} ? {a} : {b}",
    "mad": "(u64){a} * (u64){b} + {c}",
    "div": "{b} ? (s128){a} / {b} : -1",
    "rem": "{b} ? (s128){a} % {b} : -1",
    "shl": "(u32){b} < {n} ? (u64){a} << (u32){b} : 0",
    "shr": "(s128){a} >> ((u32){b} < {n} ? (u32){b} : {n})",
    "bfe": "(u8){c} ? ({type})((u64){a} << ({n} - (u8){b} - (u8){c})) >> ({n} - (u8){c}) : 0",
    "bfi": "{b} ^ ({b} ^ {a} << (u8){c}) & (((u128)1 << (u8){d}) - 1) << (u8){c}",
    "clz": "{a} ? __builtin_clzll({a}) - 64 + {n} : {n}",
    "popc": "__builtin_popcountll({a})",
    "prmt": "permuted({a}, {b}, {c})",
}
_FLOAT_FORMULAS = {
    "div": "{a} / {b}",
    "rcp": "1 / {a}",
    "abs": "fabs({a})",
    "sqrt": "sqrt({a})",
    "min": "fmin({a}, {b})",
    "max": "fmax({a}, {b})",
    "fma": "fma({a}, {b}, {c})",
    "copysign": "copysign({b}, {a})",
}
_SHUFFLES = {"up": "lane - step", "down": "lane + step", "bfly": "lane ^ step"}
_SHUFFLES["idx"] = "(lane & segment) | (step & ~segment)"


def bits_of(kind):
    return 1 if kind == "pred" else int(kind[1:])


def c_type(kind):
    return "u8" if kind == "pred" else kind.replace("b", "u")


class Instruction(NamedTuple):
    name: str
    modifiers: list[str]
    operands: list[str]
    scope: Any
    label: str  # where a thread goes on after waiting in it

    @property
    def kinds(self):
        return [word for word in self.modifiers if re.fullmatch(r"[busf]\d+|pred", word)]

    @property
    def kind(self):
        return self.kinds[-1]

    def one_of(self, table):
        return next((table[word] for word in self.modifiers if word in table), "")

    def get(self, index, kind=None):
        kind, bits = kind or self.kind, self.scope.value(self.operands[index])
        return f"as_{kind}({bits})" if kind[0] == "f" else f"(({c_type(kind)}){bits})"

    def put(self, expression, kind=None):
        kind, target = kind or self.kind, self.scope.value(self.operands[0].partition("|")[0])
        cast = f"of_{kind}" if kind[0] == "f" else "1 & " if kind == "pred" else f"({c_type(kind)})"
        return f"{target} = {cast}({expression});"

    def vector(self, index):
        return [self.scope.value(part) for part in re.findall(r"[^{},\s]+", self.operands[index])]

    def pointer(self, index, count=1):
        base, _, offset = self.operands[index].strip("[]").partition("+")
        address = f"{self.scope.value(base.strip())} + ({offset or 0})"
        if "shared" in self.modifiers:
            address = f"(u64)shared + (u32)({address})"
        if "param" not in self.modifiers:
            address = f"checked(t, {address}, {count * bits_of(self.kind) // 8})"
        word = c_type(self.kind).replace("f", "u")
        return f"{word} *p = (void *)({address});"


def translate_instruction(i):
    if i.name in _SPECIAL and (code := _SPECIAL[i.name](i)):
        return code
    formulas = _FORMULAS | (_FLOAT_FORMULAS if i.kinds and i.kind[0] == "f" else {})
    if i.name not in formulas or "cc" in i.modifiers:
        raise NotImplementedError(f"the virtual GPU lacks {'.'.join([i.name, *i.modifiers])}")
    operands = dict(zip("abcd", map(i.get, range(1, len(i.operands))), strict=False))
    return i.put(formulas[i.name].format(**operands, n=bits_of(i.kind), type=c_type(i.kind)))


def _load(i):
    targets = i.vector(0)
    return i.pointer(1, len(targets)) + "".join(f"{r} = p[{k}];" for k, r in enumerate(targets))


def _store(i):
    values = i.vector(1)
    return i.pointer(0, len(values)) + "".join(f"p[{k}] = {v};" for k, v in enumerate(values))


def _repack(i):
    """A move between a register and its halves or quarters."""
    targets, sources = i.vector(0), i.vector(1)
    width = bits_of(i.kind) // max(len(targets), len(sources))
    if len(targets) > 1:
        parts = (f"{r} = (u{width})(whole >> {width * k});" for k, r in enumerate(targets))
        return f"u64 whole = {sources[0]};" + "".join(parts)
    if len(sources) > 1:
        return i.put(
            " | ".join(f"(u64)(u{width}){v} << {width * k}" for k, v in enumerate(sources))
        )
    return None


def _convert_address(i):
    base = "(u64)shared" if "shared" in i.modifiers else "0"
    return i.put(f"{i.get(1)} {'-' if 'to' in i.modifiers else '+'} {base}")


def _convert(i):
    target, source = i.kinds
    value = f"{i.one_of(_ROUNDINGS)}({i.get(1)})"
    if source[0] == "f" and target[0] != "f":  # saturates, and takes NaN to 0
        top = 2 ** (bits_of(target) - (target[0] == "s"))
        bottom = f"-{top}.0" if target[0] == "s" else "0"
        return f"f64 x = {value};" + i.put(
            f"x != x ? 0 : x >= {top}.0 ? {top - 1}ULL : ({target})fmax(x, {bottom})", target
        )
    return i.put(value, target)


def _compare(i):
    test, a, b = i.modifiers[0], i.get(1), i.get(2)
    unordered = f"__builtin_isunordered({a}, {b})" if i.kind[0] == "f" else "0"
    if test in ("nan", "num"):
        result = f"{'!' * (test == 'num')}{unordered}"
    else:
        result = f"({unordered} ? {int(len(test) == 3)} : {a} {_COMPARISONS[test[:2]]} {b})"
    if len(i.operands) > 3:
        result += f" {_OPERATORS[i.modifiers[1]]} {i.get(3, 'pred')}"
    return i.put(result, "pred")


def _multiply(i):
    """The forms that need twice the bits."""
    if not {"wide", "hi"} & {*i.modifiers}:
        return None
    double = f"{i.kind[0]}{2 * bits_of(i.kind)}"
    kind, shift = (double, 0) if "wide" in i.modifiers else (i.kind, bits_of(i.kind))
    addend = i.get(3, kind) if i.name == "mad" else "0"
    return i.put(f"(({double}){i.get(1)} * {i.get(2)} >> {shift}) + {addend}", kind)


def _funnel_shift(i):
    count = (
        f"({i.get(3)} & 31)" if "wrap" in i.modifiers else f"({i.get(3)} > 32 ? 32 : {i.get(3)})"
    )
    both = f"((u64){i.get(2)} << 32 | {i.get(1)})"
    return i.put(f"{both} << {count} >> 32" if "l" in i.modifiers else f"{both} >> {count}")


def _shuffle(i):
    flag = i.operands[0].partition("|")[2]
    return (
        f"OFFER({i.get(1)}, {i.label}) int lane = t->lane, step = {i.get(2)} & 31,"
        f" segment = {i.get(3)} >> 8 & 31, limit = (lane & segment) | ({i.get(3)} & 31 & ~segment),"
        f" from = {i.one_of(_SHUFFLES)},"
        f" valid = from {'>=' if 'up' in i.modifiers else '<='} limit;"
        + i.put("OFFERED(valid ? from : lane)")
        + (f"{i.scope.value(flag)} = valid;" if flag else "")
    )


def _vote(i):
    lanes = i.get(2, "u32")
    verdict = i.one_of({"any": " != 0", "all": f" == {lanes}"})
    return f"OFFER({i.get(1, 'pred')}, {i.label})" + i.put(f"ballot(t, {lanes}){verdict}")


_SPECIAL = {
    "bra": lambda i: f"goto {i.operands[0]};",
    "ret": lambda i: "t->state = ENDED; return;",
    "trap": lambda i: "fault = LAUNCH_FAILED; return;",
    "call": lambda i: "assertfail" in "".join(i.operands) and "fault = ASSERTION; return;",
    "bar": lambda i: f"WAIT({'AT_WARP' if 'warp' in i.modifiers else 'AT_BLOCK'}, {i.label})",
    "selp": lambda i: i.put(f"{i.get(3, 'pred')} ? {i.get(1)} : {i.get(2)}"),
    "ld": _load,
    "st": _store,
    "mov": _repack,
    "cvta": _convert_address,
    "cvt": _convert,
    "setp": _compare,
    "mul": _multiply,
    "mad": _multiply,
    "shf": _funnel_shift,
    "shfl": _shuffle,
    "vote": _vote,
}
_SPECIAL |= {"exit": _SPECIAL["ret"], "barrier": _SPECIAL["bar"]}
