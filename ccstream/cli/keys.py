"""`ccstream keys`: for links between machines."""

import click

from ccstream.cli.messages import printable


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
def keys(names: tuple[str, ...]) -> None:
    """Make NAME.key_secret, which stays on this machine, and NAME.key for the others.

    Each end of a link then says zmq://HOST:PORT?key=OWN.key_secret&allow=OTHER.key
    """
    from ccstream.net.keys import make_keys

    for name in names:
        public, secret = make_keys(name)
        click.echo(printable(f"keep {secret} to yourself, and give {public} to the other end"))
