"""A recipe as text, in a notebook, and as LaTeX."""

import html
import re
import textwrap

import sympy as sp

from modechain import _latex, formula
from modechain._errors import InputError
from modechain.lattice import with_unit
from modechain.rules.recipes._steps import Steps
from modechain.rules.recipes.family import is_rate, parameter

_LINE = 72  # The letters that fit on a line of a page.


def _title(recipe: Steps) -> str:
    kind, name = "Exact" if recipe.exact else "Approximate", recipe.target.name
    return f"{kind} recipe for {recipe.layout}" + f" (target: {name})" * (name != "target")


def _ranges(recipe: Steps) -> list[tuple[str, str]]:
    unit = recipe.target.unit
    return [
        (name, with_unit(f"from {low:.4g} to {high:.4g}", unit if is_rate(name) else None))
        for name, (low, high) in recipe.free.items()
    ]


def text(recipe: Steps) -> str:
    parts = {
        "The family": recipe.shared,
        "Design equations": [f"{words}:  {x}" if x else words for words, x in recipe.equations],
        "Free": [" ".join(pair) for pair in _ranges(recipe)],
        "Steps": [" = ".join(step) for step in recipe.steps],
        "Domain": recipe.domain,
    }
    lines = [_title(recipe)]
    for heading, entries in parts.items():
        lines += ["", heading] * bool(entries)
        lines += [
            textwrap.fill(x, 100, initial_indent="  ", subsequent_indent="      ") for x in entries
        ]
    return "\n".join(lines)


def _math(expression: sp.Expr) -> str:
    """LaTeX in which the parts of a coupling read Re and Im."""
    out = formula.latex(expression)
    for atom in expression.free_symbols:
        if is_rate(atom.name) and (name := parameter(atom.name[:-3])):
            part = rf"(\operatorname{{{atom.name[-2:].title()}}} {name.latex})"
            out = out.replace(formula.latex(atom), part)
    return out


def _width(typeset: str) -> float:
    """About how many letters wide it is. Indices are small and stacked, and so are fractions."""
    bare = re.sub(r"\\left|\\right|\\operatorname|\^\{\(\d\)\}|[{}^_ ]", "", typeset)
    return len(re.sub(r"\\[a-zA-Z]+", "x", bare)) + len(re.findall("[-+]", bare))


def _pieces(expression: sp.Expr) -> list[str]:
    """LaTeX in parts between which a line may break: the terms, and the factors of a long one."""
    pieces: list[str] = []
    for term in sorted(sp.Add.make_args(expression), key=_rank):
        own = [_math(term)]
        if _width(own[0]) > _LINE and term.is_Mul:
            number, rest = term.as_coeff_Mul()
            own = ["-"] if number == -1 else [] if number == 1 else [_math(number)]
            for n, factor in enumerate(sorted(sp.Mul.make_args(rest), key=_is_divisor)):
                below = _is_divisor(factor)
                sign = (r"\big/ " if n else r"1 \big/ ") if below else r"\cdot " * bool(n)
                first, *others = _pieces(factor.base if below else factor)
                bracket = below or factor.is_Add
                inner = [sign + r"\big[" * bracket + first, *others]
                inner[-1] += r"\big]" * bracket
                own += [" ".join(inner)] if _width("".join(inner)) <= _LINE else inner
        pieces += ["+ " * bool(pieces and not own[0].startswith("-")) + own[0], *own[1:]]
    return pieces


def _rank(term: sp.Expr) -> tuple[int, str]:
    """Higher powers come first."""
    return -sum(abs(x.exp) for x in term.atoms(sp.Pow) if x.exp.is_Integer), formula.text(term)


def _is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp == -1)


def _aligned(left: sp.Expr, right: sp.Expr) -> str:
    """An equation for an aligned environment, broken into lines if it is long."""
    lines = [""]
    for piece in _pieces(right) if _width(_math(right)) > _LINE else [_math(right)]:
        lines += [""] * (_width(lines[-1]) > 3 and _width(lines[-1] + piece) > _LINE)
        lines[-1] += f" {piece}"
    head = _math(left)
    head = head[1:-1] if left.is_Symbol and head.startswith("(") else head
    return f"{head} &= " + " \\\\\n  &\\quad ".join(line.strip() for line in lines)


def _equation(line: str) -> str | None:
    """A design equation in LaTeX; None if it is not one that can be read."""
    try:
        names = {token.text for token in formula.tokens(line) if token.kind == "word"} - {"I"}
        sides, signs = formula.parse_sides(line, sorted(names), imaginary=True)
    except InputError:
        return None
    return _aligned(*map(formula.tidy, sides)) if signs == ["="] else None


def _sections(recipe: Steps) -> dict[str, list[tuple[str, list[str]]]]:
    """Under each heading, pairs of a plain text and the equations that follow it."""
    equations = []
    for words, line in recipe.equations:
        typeset = _equation(line)
        equations.append((f"{words}:", [typeset]) if typeset else (f"{words} {line}".strip(), []))
    steps = [_aligned(formula.symbol(name), x) for name, x in recipe.formulas.items()]
    choice = "Choose " + "; ".join(" ".join(pair) for pair in _ranges(recipe)) + ". Then, in turn:"
    parts: dict[str, list[tuple[str, list[str]]]] = {
        "The family": [(line, []) for line in recipe.shared],
        "Design equations": equations,
        "Solution" if recipe.exact else "Approximate solution": [(choice, steps)],
        "Domain": [(line, []) for line in recipe.domain],
    }
    return {heading: entries for heading, entries in parts.items() if entries}


def page(recipe: Steps) -> str:
    def plain(words: str, tag: str = "p") -> str:
        return f'<{tag} class="tex2jax_ignore mathjax_ignore">{html.escape(words)}</{tag}>'

    out = [plain(_title(recipe), "h4")]
    for heading, entries in _sections(recipe).items():
        out.append(plain(heading, "h5"))
        for words, equations in entries:
            block = html.escape(" \\\\\n".join(equations))
            out.append(plain(words))
            out += [f"<p>$$\\begin{{aligned}}{block}\\end{{aligned}}$$</p>"] * bool(equations)
    return "".join(out)


def _prose(words: str) -> str:
    """Text for LaTeX, with the names of parameters as their symbols."""
    parts = re.split(r"(?<![\w'/])([A-Za-z]+[0-9]+(?:_[0-9]+)?(?:_re|_im)?|s|A_n)\b", words)
    return "".join(
        f"${_math(formula.symbol(x))}$"
        if n % 2 and (is_rate(x) or len(x) < 4)
        else _latex.escape(x)
        for n, x in enumerate(parts)
    )


def latex(recipe: Steps, document: bool) -> str:
    wishes = "; ".join(need.text(recipe.target.unit) for need in recipe.target.require)
    aside = " In place of that gain rate, any s may be chosen." * ("s" in recipe.free)
    out = [rf"\subsection*{{{_prose(_title(recipe))}}}"]
    out.append(_prose(f"The target: {wishes}.{aside}"))
    for heading, entries in _sections(recipe).items():
        out.append(rf"\paragraph{{{heading}.}}")
        for words, equations in entries:
            out.append(_prose(words))
            out += ["\\begin{align*}\n" + " \\\\\n".join(equations) + "\n\\end{align*}"] * bool(
                equations
            )
    body = "\n".join(out) + "\n"
    return _latex.document(body) if document else body
