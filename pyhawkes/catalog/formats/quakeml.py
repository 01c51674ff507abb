"""QuakeML, read as a stream: each event's preferred origin and magnitude."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import polars as pl

from pyhawkes.catalog import limits
from pyhawkes.catalog.table import Notes, Table
from pyhawkes.catalog.wording import counted, quoted
from pyhawkes.errors import InputError

_TITLES = (
    *("time", "magnitude", "longitude", "latitude", "depth (m)"),
    *("event_type", "magnitude_type", "event_id", "place"),
)


def read_quakeml(chunks: Iterable[str], notes: Notes) -> Table:
    """One row for each event. Entities are refused, never expanded or fetched."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    collector = _EventCollector()
    parser = DefusedXMLParser(target=collector)
    try:
        for index, chunk in enumerate(chunks):
            parser.feed(chunk if index else chunk.lstrip())
        parser.close()
    except DefusedXmlException:
        raise InputError(
            "the XML declares entities, which are never expanded: remove its DOCTYPE"
        ) from None
    except ParseError as error:
        raise InputError(
            f"the XML is broken ({error}): correct it, or download it again if it is cut short"
        ) from None
    if collector.root.lower() not in ("quakeml", "eventparameters"):
        raise InputError(
            f"this XML is {quoted(collector.root)}, not QuakeML: export QuakeML or CSV instead"
        )
    for kind, count in collector.undecided.items():
        if count:
            notes.warn(
                f"took the first {kind} for {counted(count, 'event')} whose preferred one is not "
                "named or not in the file"
            )
    cells = pl.DataFrame(collector.rows, schema=dict.fromkeys(_TITLES, pl.String), orient="row")
    return Table.of(cells, place_word="event")


class _EventCollector:
    """A parser target that holds one event's elements at a time, without their namespaces."""

    def __init__(self) -> None:
        self.rows: list[tuple[str | None, ...]] = []
        self.undecided = {"origin": 0, "magnitude": 0}
        self.root = ""
        self._depth = 0
        self._event_depth = 0
        self._event: TreeBuilder | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        self.root = self.root or name
        self._depth += 1
        limits.check_limit(self._depth, limits.MAX_XML_DEPTH, "levels of nesting")
        if self._event is None and name == "event":
            self._event, self._event_depth = TreeBuilder(), self._depth
        if self._event is not None:
            # An agency's own elements keep their namespace, so that they shadow no standard one.
            self._event.start(name if _is_standard(tag) else tag, attributes)

    def data(self, text: str) -> None:
        if self._event is not None:
            self._event.data(text)

    def end(self, tag: str) -> None:
        if self._event is not None:
            element = self._event.end(tag.rpartition("}")[2] if _is_standard(tag) else tag)
            if self._depth == self._event_depth:
                self.rows.append(self._row(element))
                self._event = None
        self._depth -= 1

    def close(self) -> None:
        """The parser calls this at the end; the rows are already complete."""

    def _row(self, event: Element) -> tuple[str | None, ...]:
        origin, magnitude = self._preferred(event, "origin"), self._preferred(event, "magnitude")
        return (
            origin.findtext("time/value"),
            magnitude.findtext("mag/value"),
            *(origin.findtext(f"{name}/value") for name in ("longitude", "latitude", "depth")),
            event.findtext("type"),
            magnitude.findtext("type"),
            event.get("publicID"),
            event.findtext("description/text"),
        )

    def _preferred(self, event: Element, kind: str) -> Element:
        options = event.findall(kind)
        wanted = (event.findtext(f"preferred{kind.title()}ID") or "").strip()
        for option in options:
            if wanted and option.get("publicID", "").strip() == wanted:
                return option
        self.undecided[kind] += len(options) > (0 if wanted else 1)
        return options[0] if options else Element(kind)


def _is_standard(tag: str) -> bool:
    return not tag.startswith("{") or "quakeml" in tag.lower()
