"""What is passed on for prediction."""

from kofdp._base.words import counted


def kept(count: int) -> str:
    return f"For prediction, the next step also gets {counted(count, 'feature')} that no bound covers."
