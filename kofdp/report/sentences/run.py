"""What happened around a command's analysis."""


def warning(message: str) -> str:
    """A warning that came with no finding, such as another library's."""
    return message
