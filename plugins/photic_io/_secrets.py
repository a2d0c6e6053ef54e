"""Keeps passwords and signed links out of messages and files."""

import re

URL = re.compile(
    r"""([a-z][a-z0-9+.-]{0,30}://)(?:[^\s/?#]*@)?([^\s"'<>?#]*)([?#][^\s"<>]*)?""", re.I
)
GDAL_QUERY = re.compile(r"""(/vsi\w+)\?[^\s"'<>]*""")


def redact(text: str) -> str:
    """The text without the user name, password and query of any URL in it."""

    def bare(url: re.Match[str]) -> str:
        query = url[3] or ""
        return url[1] + url[2] + query[len(query.rstrip(".,:;)]'")) :]

    return URL.sub(bare, GDAL_QUERY.sub(r"\1", text))
