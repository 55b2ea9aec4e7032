"""`cutebench methods`."""

import click

from cutebench.cli import common


@click.command("methods")
@click.argument("specs", nargs=-1, metavar="[SPEC]...")
def command(specs: tuple[str, ...]) -> None:
    """Describe the methods: source, options, and the problems that each takes."""
    from cutebench.cli.listings import describe_method
    from cutebench.errors import InputError
    from cutebench.methods.registry import method_names
    from cutebench.running.planning.inspection import Inspector, method_owner

    descriptions = []
    for spec in specs or method_names():
        try:
            with Inspector() as inspector:
                descriptions.append(
                    inspector.ask(method_owner(spec), describe_method, spec, common.room())
                )
        except InputError as error:
            if specs:
                raise
            descriptions.append(f"{spec}\n  cannot be used here: {error}")
    common.emit("\n\n".join(descriptions) + "\n")
