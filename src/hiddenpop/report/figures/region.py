"""A user's axes, standing in for the figure that a plot would make."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec, SubplotSpec


class Region:
    """The part of Figure's interface that our plots use. One panel is drawn on the axes; several share its place."""

    def __init__(self, axes: Axes, place: SubplotSpec | None = None) -> None:
        """With a `place`, it is only that part of the axes' own."""
        self._axes, self._is_whole = axes, place is None
        box = axes.get_position()
        edges = {"left": box.x0, "right": box.x1, "bottom": box.y0, "top": box.y1}
        self._place = place or axes.get_subplotspec() or GridSpec(1, 1, axes.figure, **edges)[0]  # type: ignore[arg-type]
        self._panels: list[Axes] = []
        self._title = ""

    def subplots(self, nrows: int = 1, ncols: int = 1, *, squeeze: bool = True, **options: Any) -> Any:
        if nrows * ncols == 1 and self._is_whole:
            panels = np.array([[self._axes]])
        else:
            self._axes.set_axis_off()
            ratios = {key: options.get(key) for key in ("height_ratios", "width_ratios")}
            shared = {key: options.get(key, False) for key in ("sharex", "sharey")}
            panels = self._place.subgridspec(nrows, ncols, hspace=0.6, **ratios).subplots(squeeze=False, **shared)
        self._panels += panels.flat
        if self._title:
            self._panels[0].set_ylabel(self._title)
        return (panels.item() if panels.size == 1 else panels.squeeze()) if squeeze else panels

    def add_subplot(self, nrows: int = 1, ncols: int = 1, number: int = 1, **settings: Any) -> Axes:
        if nrows * ncols == 1:
            panel = self.subplots()
        else:
            self._axes.set_axis_off()
            panel = self._axes.figure.add_subplot(self._place.subgridspec(nrows, ncols, hspace=0.6)[number - 1])
            self._panels.append(panel)
        panel.set(**settings)
        return panel

    def subfigures(self, nrows: int, **_: Any) -> np.ndarray:
        grid = self._place.subgridspec(nrows, 1, hspace=0.6)
        return np.array([[Region(self._axes, grid[row])] for row in range(nrows)])

    def subplots_adjust(self, *_: Any, **__: Any) -> None:
        """The margins are those of the user's figure."""

    def legend(self, *arguments: Any, **options: Any) -> None:
        self._panels[0].legend(*arguments, **options | {"loc": "best", "ncols": 1})

    def colorbar(self, mapped: Any, **options: Any) -> None:
        self._axes.figure.colorbar(mapped, ax=self._panels[-1], **options)

    def suptitle(self, title: str, **_: Any) -> None:
        self._title = title
        if self._panels:
            self._axes.set_title(title, loc="right")

    def supxlabel(self, label: str, **options: Any) -> None:
        self._panels[-1].set_xlabel(label, **options)
