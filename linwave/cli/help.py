"""Help pages. typer's own show Python's types, cut summaries short, and differ between its versions.

A command's docstring is a summary line, any more text, and then examples, which start with "linwave".
"""

from copy import copy
from difflib import get_close_matches
from itertools import groupby
from typing import Any

from typer.core import TyperCommand, TyperGroup


def _name(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper() + ("" if parameter.nargs == 1 else "...")
    flags = ", ".join(sorted(parameter.opts, key=len))
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or parameter.name.upper()}"


def _purpose(parameter: Any) -> str:
    default = f" Default: {parameter.default}." if parameter.default else ""
    purpose = f"{parameter.help or ''}{default}".strip()
    return "Required." if parameter.required and not purpose else purpose


class _Help:
    def collect_usage_pieces(self: Any, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        names = [_name(p) if p.required else f"[{_name(p)}]" for p in arguments]
        return ["[OPTIONS]", *(["COMMAND", "..."] if isinstance(self, TyperGroup) else names)]

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        text, *examples = self.help.split("\nlinwave ")
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(text.strip())
        for kind in ("argument", "option"):
            if rows := [(_name(p), _purpose(p)) for p in self.get_params(ctx) if p.param_type_name == kind]:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl(rows)
        commands = getattr(self, "commands", {}).values()
        for title, group in groupby(commands, lambda command: command.rich_help_panel or "Commands"):
            with formatter.section(title):
                formatter.write_dl([(f"{each.name:18}", each.help.partition("\n")[0]) for each in group])
        if examples:
            with formatter.section("Examples" if len(examples) > 1 else "Example"):
                formatter.write("".join(f"  linwave {example}\n" for example in examples))


class Command(_Help, TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        """Return the command's parameters, with --allow-commands wherever it has --no-pipes."""
        own = super().get_params(ctx)
        if not any(parameter.name == "no_pipes" for parameter in own):
            return own
        shared = [copy(each) for each in ctx.find_root().command.params if each.name == "allow_commands"]
        for parameter in shared:
            parameter.expose_value = False
        return [*own[:-1], *shared, own[-1]]  # --help stays last


class Group(_Help, TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and (near := get_close_matches(args[0].lower(), self.commands, 1)):
            ctx.fail(f'there is no command "{args[0]}": did you mean "{near[0]}"?')
        return super().resolve_command(ctx, args)
