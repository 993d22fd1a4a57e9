from perezfast.progress import Progress

__all__ = ["Progress"]
