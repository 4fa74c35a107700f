"""One PTX instruction as C. An instruction that is not known raises NotImplementedError."""

import re

from .ptx import items, width

_FLOAT = {
    "add": "{a} + {b}",
    "sub": "{a} - {b}",
    "mul": "{a} * {b}",
    "div": "{a} / {b}",
    "neg": "-{a}",
    "rcp": "1 / {a}",
    "rsqrt": "1 / __builtin_sqrt({a})",
    "sqrt": "__builtin_sqrt({a})",
    "abs": "__builtin_fabs({a})",
    "min": "__builtin_fmin({a}, {b})",
    "max": "__builtin_fmax({a}, {b})",
    "fma": "__builtin_fma{suffix}({a}, {b}, {c})",
    "ex2": "__builtin_exp2({a})",
    "lg2": "__builtin_log2({a})",
    "sin": "__builtin_sin({a})",
    "cos": "__builtin_cos({a})",
    "copysign": "__builtin_copysign({b}, {a})",
}
_INTEGER = {
    "and": "{a} & {b}",
    "or": "{a} | {b}",
    "xor": "{a} ^ {b}",
    "not": "~{a}",
    "neg": "-{a}",
    "abs": "{a} < 0 ? -{a} : {a}",
    "min": "{a} < {b} ? {a} : {b}",
    "max": "{a} > {b} ? {a} : {b}",
    "div": "{b} ? {a} / {b} : -1",
    "rem": "{b} ? {a} % {b} : -1",
    "shl": "(u32){b} < {bits} ? (u64){a} << (u32){b} : 0",
    "shr": "(u32){b} < {bits} ? {a} >> (u32){b} : -({a} < 0)",
    "prmt": "permuted({a}, {b}, {c})",
    "popc": "__builtin_popcountll({a})",
    "clz": "{bits} - 1 - highest_bit({a})",
    "brev": "reversed({a}, {bits})",
    "bfi": "{b} & ~(low_bits((u8){d}) << (u8){c}) | ({a} & low_bits((u8){d})) << (u8){c}",
}
_ORDERS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ORDERS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
_LOGIC = {"and": "&", "or": "|", "xor": "^"}
_TO_WHOLE = {"rni": "nearbyint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_SPECIAL = re.compile(r"%(n?tid|n?ctaid)\.([xyz])")
#: The instructions at which a thread waits for others.
WAITING = ("bar", "barrier", "shfl", "vote")


def c_name(name):
    return "_" + re.sub(r"\W", "_", name)


def c_type(name):
    return "u32" if name == "pred" else name.replace("b", "u")


def bits_of(literal):
    return f"0x{literal[2:]}ULL" if literal[:2] in ("0f", "0d") else f"{literal.rstrip('U')}ULL"


class Translator:
    """Each method named ``do_...`` gives the C for the instruction of that name."""

    def __init__(self, instruction, addresses, site):
        #: `addresses` has the C for each variable's address. `site` tells barriers apart.
        self.instruction, self.addresses, self.site = instruction, addresses, site
        self.operands, self.has = instruction.operands, instruction.modifier
        self.type = (instruction.types or [None])[-1]

    def translate(self):
        guard = self.instruction.guard
        try:
            code = getattr(self, f"do_{self.instruction.name}", self.arithmetic)()
        except KeyError:
            raise NotImplementedError(self.instruction.text) from None
        return f"if ({self.read(guard, 'pred')}) {{ {code} }}" if guard else f"{{ {code} }}"

    def read(self, operand, type_name=None):
        type_name = type_name or self.type
        kind = c_type(type_name)
        if operand.startswith("!"):
            return f"!{self.read(operand[1:], type_name)}"
        if special := _SPECIAL.fullmatch(operand):
            value = f"machine.{special[1]}[{'xyz'.index(special[2])}]"
        elif operand in ("%laneid", "WARP_SZ"):
            value = "machine.laneid" if operand == "%laneid" else "32"
        elif operand in self.addresses:
            value = self.addresses[operand]
        elif operand[0] in "-0123456789":
            field = {"0f": "f32", "0d": "f64"}.get(operand[:2]) if kind[0] == "f" else kind
            value = f"((Register){{.u64 = {bits_of(operand)}}}).{field}"
        else:
            value = f"{c_name(operand)}.{kind}"
        if type_name == "pred":
            return f"({value} & 1)"
        return f"flushed({value})" if kind == "f32" and self.has("ftz") else f"(({kind}){value})"

    def write(self, operand, value, type_name=None):
        kind = c_type(type_name or self.type)
        if operand == "_":
            return f"(void)({value});"
        if kind[0] != "f":  # A narrow integer fills the whole register.
            return f"{c_name(operand)}.u64 = ({kind})({value});"
        if self.has("sat"):
            value = f"__builtin_fmin(__builtin_fmax({value}, 0), 1)"
        value = f"flushed({value})" if kind == "f32" and self.has("ftz") else value
        return f"{c_name(operand)}.{kind} = {value};"

    def result(self, value, type_name=None):
        return self.write(self.operands[0], value, type_name)

    def sources(self):
        return [self.read(operand) for operand in self.operands[1:]]

    def rounded(self, template, result_type):
        """The result of a formula in a, b and c, in the instruction's direction of rounding."""
        values = dict(zip("abc", self.sources(), strict=False))
        suffix = "f" * (self.type != "f64")
        if not (direction := self.has("rz", "rm", "rp")):
            return self.result(template.format(**values, suffix=suffix), result_type)
        # Volatile values keep the compiler from moving the arithmetic past the change of direction.
        held = "".join(f"volatile __auto_type {name} = {value};" for name, value in values.items())
        formula = template.format(a="a", b="b", c="c", suffix=suffix)
        return (
            f"{held} set_rounding(ROUND_{direction}); volatile {result_type} value = {formula};"
            f"set_rounding(ROUND_rn); {self.result('value', result_type)}"
        )

    def arithmetic(self):
        name = self.instruction.name
        if self.type == "u16x2":
            halves = [
                _INTEGER[name].format(
                    a=f"({self.read(self.operands[1], 'u32')} & {mask})",
                    b=f"({self.read(self.operands[2], 'u32')} & {mask})",
                )
                for mask in ("0xffffU", "0xffff0000U")
            ]
            return self.result("({}) | ({})".format(*halves), "u32")
        if self.type is None or self.type.endswith("x2"):
            raise KeyError(self.type)
        if self.type[0] == "f":
            template = _FLOAT[name]
            if self.has("NaN"):
                template = f"__builtin_isunordered({{a}}, {{b}}) ? {{a}} + {{b}} : {template}"
            return self.rounded(template, self.type)
        if name in ("add", "addc", "sub", "subc", "mul", "mad", "madc"):
            return self.sum_or_product()
        values = dict(zip("abcd", self.sources(), strict=False))
        if name in ("shl", "shr"):
            values["b"] = self.read(self.operands[2], "u32")
        return self.result(_INTEGER[name].format(**values, bits=width(self.type)))

    def sum_or_product(self):
        name, bits, sign = self.instruction.name, width(self.type), self.type[0]
        a, b, *rest = self.sources()
        if self.has("wide"):
            wide = f"{sign}{2 * bits}"
            addend = self.read(self.operands[3], wide) if rest else 0
            return self.result(f"({wide}){a} * {b} + {addend}", wide)
        if name[0] == "m":
            a = f"(({sign}128){a} * {b} >> {bits})" if self.has("hi") else f"((u64){a} * {b})"
            b = rest[0] if rest else 0
        operator = "-" if name[0] == "s" else "+"
        carry = "carry" if name[-1] == "c" else 0
        if not self.has("cc"):
            return self.result(f"(u64){a} {operator} {b} {operator} {carry}")
        total = f"(u128)(u{bits}){a} {operator} (u{bits}){b} {operator} {carry}"
        return f"u128 total = {total}; carry = total >> {bits} & 1; {self.result('total')}"

    def do_bfe(self):
        start, length = (self.read(operand, "u8") for operand in self.operands[2:])
        at_top = (
            f"({self.type[0]}64)((u64)({self.read(self.operands[1])} >> {start}) << 64 - {length})"
        )
        return self.result(f"{length} ? {at_top} >> 64 - {length} : 0")

    def do_bfind(self):
        value, last = self.read(self.operands[1]), width(self.type) - 1
        found = f"highest_bit({value} < 0 ? ~{value} : {value})"
        shift = f"{found} < 0 ? -1 : {last} - {found}"
        return self.result(shift if self.has("shiftamt") else found, "u32")

    def do_shf(self):
        low, high, by = self.sources()
        by = f"({by} & 31)" if self.has("wrap") else f"({by} < 32 ? {by} : 32)"
        both = f"((u64){high} << 32 | {low})"
        return self.result(f"{both} << {by} >> 32" if self.has("l") else f"{both} >> {by}")

    def do_lop3(self):
        *inputs, _ = self.sources()
        terms = [
            " & ".join("~" * (not row >> 2 - n & 1) + value for n, value in enumerate(inputs))
            for row in range(8)
            if int(self.operands[4], 0) >> row & 1
        ]
        return self.result(" | ".join(terms) or 0)

    def comparison(self):
        a, b = (self.read(operand) for operand in self.operands[1:3])
        order, has_nan = self.instruction.modifiers[0], f"({a} != {a} || {b} != {b})"
        if order in ("nan", "num"):
            holds = has_nan if order == "nan" else f"!{has_nan}"
        else:
            if_nan = "1" if order.endswith("u") else "0"
            holds = f"({a} {_ORDERS[order[:2]]} {b})"
            holds = f"({has_nan} ? {if_nan} : {holds})" if self.type[0] == "f" else holds
        if logic := self.has(*_LOGIC):
            return f"({holds} {_LOGIC[logic]} {self.read(self.operands[3], 'pred')})"
        return holds

    def do_setp(self):
        return self.result(self.comparison(), "pred")

    def do_set(self):
        kind = self.instruction.types[0]
        return self.result(f"{self.comparison()} ? {1 if kind[0] == 'f' else -1} : 0", kind)

    def do_testp(self):
        test = {"finite": "isfinite", "infinite": "isinf", "notanumber": "isnan"}
        name = test[self.instruction.modifiers[0]]
        return self.result(f"!!__builtin_{name}({self.read(self.operands[1])})", "pred")

    def do_selp(self):
        kind = f"u{width(self.type)}"
        a, b = (self.read(operand, kind) for operand in self.operands[1:3])
        return self.result(f"{self.read(self.operands[3], 'pred')} ? {a} : {b}", kind)

    def do_cvt(self):
        target, whole = self.instruction.types[0], self.has(*_TO_WHOLE)
        value = f"__builtin_{_TO_WHOLE[whole]}({{a}})" if whole else "{a}"
        if target[0] == "f":
            return self.rounded(f"({target}){value}", target)
        value = value.format(a=self.read(self.operands[1]))
        if self.type[0] != "f" and not self.has("sat"):
            return self.result(value, target)
        # A float is clipped to the integer's range.
        bits = width(target)
        low = -(2 ** (bits - 1)) * (target[0] == "s")
        high, of_nan = low + 2**bits - 1, 2 ** (bits - 1) * (64 in (bits, width(self.type)))
        low_bits, high_bits = (f"{end % 2**64}ULL" for end in (low, high))
        clipped = f"x <= {low}.0 ? {low_bits} : x >= {high}.0 ? {high_bits} : (u64)({target})x"
        return f"f64 x = {value};" + self.result(f"x != x ? {of_nan}ULL : {clipped}", target)

    def do_mov(self):
        targets, sources = map(items, self.operands)
        if self.type == "pred":
            return self.result(self.read(sources[0]))
        whole = width(self.type)
        given, taken = whole // len(sources), whole // len(targets)
        parts = (f"(u64){self.read(s, f'u{given}')} << {n * given}" for n, s in enumerate(sources))
        return f"u64 bits = {' | '.join(parts)};" + "".join(
            self.write(target, f"bits >> {n * taken}", f"u{taken}")
            for n, target in enumerate(targets)
        )

    def do_cvta(self):
        sign = "-" if self.has("to") else "+"
        base = "(u64)machine.shared" if self.has("shared") else 0
        return self.result(f"{self.read(self.operands[1])} {sign} {base}")

    def pointer(self, operand, count, access):
        """Declare `at`, which points to that many elements."""
        base, _, offset = operand.strip("[] ").partition("+")
        address, bits = f"{self.read(base, 'u64')} + ({offset or 0})", width(self.type)
        if not self.has("param", "local", "const"):
            check = {"shared": "shared", "global": "global", None: "generic"}
            space = check[self.has("shared", "global")]
            address = f"{space}_memory({address}, {count * bits // 8}, {access})"
        return f"{'s' if self.type[0] == 's' else 'u'}{bits}* at = (void*)({address});"

    def do_ld(self):
        targets = items(self.operands[0])
        moves = (f"{c_name(r)}.u64 = at[{n}];" for n, r in enumerate(targets) if r != "_")
        return self.pointer(self.operands[1], len(targets), "READ") + "".join(moves)

    def do_st(self):
        sources, kind = items(self.operands[1]), f"u{width(self.type)}"
        moves = (f"at[{n}] = {self.read(source, kind)};" for n, source in enumerate(sources))
        return self.pointer(self.operands[0], len(sources), "WRITE") + "".join(moves)

    def do_atom(self):
        target, address, *values = self.operands
        name, kind = self.has("add", "exch", "cas", *_INTEGER), c_type(self.type)
        templates = {"add": "{a} + {b}", "exch": "{b}", "cas": "{a} == {b} ? {c} : {a}"} | _INTEGER
        operands = dict(zip("bc", map(self.read, values), strict=False))
        return (
            f"{self.pointer(address, 1, 'ATOMIC')} {kind} old = *({kind}*)at;"
            f"*({kind}*)at = {templates[name].format(a='old', **operands)};"
            + self.write(target, "old")
        )

    def do_red(self):
        self.operands = ["_", *self.operands]
        return self.do_atom()

    def do_bra(self):
        return f"goto label{c_name(self.operands[0])};"

    def do_ret(self):
        return "return;"

    def do_trap(self):
        return 'fault("failed an assertion");'

    def do_call(self):
        name = next(operand for operand in self.operands if operand[0] != "(")
        if name in ("__assertfail", "vprintf"):
            return self.do_trap()
        given = [item for operand in self.operands if operand != name for item in items(operand)]
        return f"{name}((char*[]){{{''.join(f'(char*){self.addresses[n]},' for n in given)} 0}});"

    def do_membar(self):
        return ""  # Only one thread runs at a time.

    def do_bar(self):
        if self.has("warp"):
            return f"warp_barrier({self.site}, {self.read(self.operands[0], 'u32')});"
        return {"sync": f"block_barrier({self.site});"}[self.instruction.modifiers[0]]

    do_barrier = do_bar

    def do_shfl(self):
        target, _, flag = self.operands[0].partition("|")
        value, by, limits, lanes = self.sources()
        mode = self.has("up", "down", "bfly", "idx")
        lane = {"up": "own - by", "down": "own + by", "bfly": "own ^ by"}
        return (
            f"int own = machine.laneid, by = {by} & 31, segment = {limits} >> 8 & 31;"
            f"int end = own & segment | {limits} & 31 & ~segment;"
            f"int from = {lane.get(mode, 'own & segment | by & ~segment')};"
            f"int fits = from {'>=' if mode == 'up' else '<='} end;"
            + self.write(target, f"shuffle({self.site}, {lanes}, {value}, fits ? from : own)")
            + self.write(flag or "_", "fits", "pred")
        )

    def do_vote(self):
        vote, lanes = self.read(self.operands[1], "pred"), self.read(self.operands[2], "u32")
        outcomes = {"ballot": "ballot({}, {}, {})", "any": "!!ballot({}, {}, {})"}
        outcomes["all"] = "!ballot({}, {}, !{})"
        return self.result(outcomes[self.instruction.modifiers[1]].format(self.site, lanes, vote))
