"""`dlf serve`"""

import argparse

from service.cli.commands import AddParser


def register(add_parser: AddParser) -> None:
    parser = add_parser("serve", help="run the service")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8000)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    import uvicorn

    uvicorn.run("service.web.app:create_app", factory=True, host=options.host, port=options.port)
