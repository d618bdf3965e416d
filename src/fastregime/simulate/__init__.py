"""The papers' data-generating processes, each returned with its true parameters."""

__all__: list[str] = []
