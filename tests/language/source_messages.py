"""The messages that the source can give, as far as its syntax tells them."""

import ast
import re
from itertools import product

# Stands for whatever is only known at run time. It passes for a number, an id and a list.
GAP = "777"


def messages(file, calls, makers=()):
    """Each wording that a file passes to `calls`, or that its functions named in `makers` hand back."""
    module = ast.parse(file.read_text("utf-8"))
    constants = _assignments(module.body)
    for function in ast.walk(module):
        if isinstance(function, ast.FunctionDef):
            nodes = list(ast.walk(function))
            parts = [part for node in nodes for part in _texts_of(node, calls, function.name in makers)]
            known = constants + _assignments(nodes) if parts else []
            for part in parts:
                found = (re.sub(f"^{GAP}; |; {GAP}$", "", text.strip()) for text in _wordings(part, known))
                yield from (text for text in found if " " in text and re.search("[a-z]{2}", text))


def _texts_of(node, calls, in_maker):
    match node:
        case ast.Call(called, arguments) if getattr(called, "id", getattr(called, "attr", "")) in calls:
            return arguments
        case ast.Call(ast.Attribute(ast.Name(owner), "append"), arguments) if f"{owner}.append" in calls:
            return arguments
        case ast.Return(value) | ast.Yield(value) | ast.Assign([ast.Subscript()], value) if in_maker:
            return value.elts if isinstance(value, ast.Tuple) else [value]
    return []


def _assignments(nodes):
    """The last line, the name and the value of each, in order."""
    found = []
    for node in nodes:
        for target in node.targets if isinstance(node, ast.Assign) else ():
            is_pair = isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)
            pairs = zip(target.elts, node.value.elts, strict=False) if is_pair else [(target, node.value)]
            found += [(node.end_lineno, ast.unparse(name), value) for name, value in pairs]
    return sorted(found, key=lambda assignment: assignment[0])


def _wordings(node, known):
    match node:
        case ast.Constant(str(text)):
            return [text]
        case ast.JoinedStr(parts):
            return ["".join(texts) for texts in product(*(_wordings(part, known) for part in parts))]
        case ast.BinOp(left, ast.Add(), right):
            return _wordings(ast.JoinedStr([left, right]), known)
        case ast.BinOp(ast.Constant(str()) | ast.JoinedStr() as words, ast.Mult(), _):
            return [*_wordings(words, known), ""]
        case ast.FormattedValue(value, -1, None):
            return _wordings(value, known)
        case ast.IfExp(_, one, other):
            return _wordings(one, known) + _wordings(other, known)
        case ast.Name(name):
            for line, assigned, value in reversed(known):
                if assigned == name and line < node.lineno:
                    return _wordings(value, known)
    return [GAP]
