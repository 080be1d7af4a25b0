"""What a method provides, so that no caller needs to know which method it has."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from lastlook.base_result import Dataset, Result


@dataclass(frozen=True)
class Lazy:
    """A function, named as ``package.module:function``, that is imported when it is called."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        return resolve_name(self.name)(*arguments)


@dataclass(frozen=True, kw_only=True)
class Curve:
    """How the curve of a sounding is drawn and described.

    Attributes:
        column: The column of the readings that runs along the x axis.
        scale: The factor from that column's SI unit to ``unit``.
        unit: The label of the x axis in the terminal.
        title: The title of the plot in the terminal.
        labels: The labels of the x and y axes in the report.
        legend: Sentences to add to the caption in the report.
        margins: The factor of room around the usable values, in the terminal and in the report.
        is_decay: Whether the readings are voltages over noise, besides apparent resistivities.
        describe_data: Takes a result, and says what was measured.
        describe_span: Takes the first and last usable x in ``unit``, and names that range.
        describe_reading: Takes a row of the readings, and gives its place and value.
        facts: Takes a result, and returns further labelled lines for its summary.
    """

    column: str
    scale: float = 1.0
    unit: str
    title: str
    labels: tuple[str, str]
    legend: str = ""
    margins: tuple[float, float] = (1.5, 2)
    is_decay: bool = False
    describe_data: Callable[..., str]
    describe_span: Callable[[float, float], str]
    describe_reading: Callable[..., str]
    facts: Callable[..., list[tuple[str, str]]] = lambda _: []


@dataclass(frozen=True, kw_only=True)
class Method:
    """One geophysical method. Its datasets and results give ``name`` as their ``method``.

    Attributes:
        name: The method's name in JSON and in jobs.
        noun: What one dataset is called, such as ``line`` or ``sounding``.
        screen: The name of the app's screen that shows a result.
        read: ``(content, path, partial, overrides)`` returns the datasets in a file's bytes. It
            raises UnknownFormatError if the format is not one that it knows.
        combine: ``(named, separate, options)`` joins and places datasets before their check.
            ``separate`` are those from a folder or a job. Methods that share this function are
            combined in one call.
        check: ``(dataset, options, progress)`` returns the result.
        advice: ``(result)`` returns what to do, for the terminal.
        summary: ``(result, width, coloured)`` returns the plots and facts for the terminal.
        status: ``(result)`` returns the line that ``watch`` prints when the data have grown.
        json: ``(result)`` returns the keys that this method adds to the common ones.
        figures: ``(result, detailed)`` yields the report's panels. ``detailed`` is False in a
            report of many soundings.
        template: The template of a result in the report.
        has_overview: Whether many results are shown as a row each, instead of in full.
        curve: How a sounding's curve is shown.
        chosen_curve: ``(result)`` returns another ``Curve`` if the user asked for it, or None.
    """

    name: str
    noun: str
    screen: str
    read: Callable[..., Sequence[Dataset]]
    combine: Callable[..., Sequence[Dataset]] = lambda named, separate, _: [*named, *separate]
    check: Callable[..., Result]
    advice: Callable[..., Any] = Lazy("lastlook.report.terminal.summary:numbered_advice")
    summary: Callable[..., Iterable[Any]]
    status: Callable[..., Any] = Lazy("lastlook.report.terminal.summary:reading_status")
    json: Callable[..., dict[str, Any]]
    figures: Callable[..., Iterable[Any]]
    template: str = "result.html"
    has_overview: bool = False
    curve: Curve | None = None
    chosen_curve: Callable[..., Curve | None] = lambda _: None
