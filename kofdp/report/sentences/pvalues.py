"""How a table of p-values was read."""


def said(text: str) -> str:
    return text
