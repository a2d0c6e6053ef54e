"""A real STAC API on a loopback socket. Runs in .venv-stac: serve_api.py ITEMS.json SOCKET_FD."""

import json
import socket
import sys
from pathlib import Path

import rustac
import rustac_duckdb_extensions
import uvicorn
from stac_fastapi.geoparquet.api import create
from stac_fastapi.geoparquet.settings import Settings

items = Path(sys.argv[1])
table = str(items.with_suffix(".parquet"))
rustac.write_sync(table, json.loads(items.read_text()))
database = rustac.DuckdbClient(
    extension_directory=rustac_duckdb_extensions.extension_directory(), install_extensions=False
)
app = create(Settings(stac_fastapi_geoparquet_href=table), database).app
config = uvicorn.Config(app, log_level="warning", ws="none")
uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[2]))])
