"""Read and write OpenStreetMap's files. pyosmium is given bytes and never a name, which it might try to fetch."""

import bz2
import codecs
import gzip
import io
import re
import tempfile
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.osm import NODE, RELATION, WAY, mutable

from ...model.arrays import Ints
from ..files import UnreadableError
from .access import ACCESS_KEYS, BARRIER_KEYS, blocks_the_road, road_class
from .extract import Extract
from .ferries import routes_by_way, tags_by_way
from .limits import CUT_IT, MAX_BYTES, MAX_POINTS
from .speeds import SPEED_KEYS
from .tags import BARRIER, KIND_KEYS, RAILWAY, WATER, Tags, is_railway, water_of

_A_DEGREE = 10_000_000  # one degree, in the whole numbers in which OpenStreetMap stores coordinates
_MAX_COMPRESSION_RATIO = 100
_LONGEST_NAME = 60
_ROAD_KEYS = frozenset((*KIND_KEYS, *ACCESS_KEYS, *SPEED_KEYS))  # the only tags of a road that are kept
_WAY_KEYS = ("highway", "route", "railway", "natural", "waterway", "landuse")  # a way needs one of these to be read
_HISTORY = (
    "it holds several versions of its roads, as a history file or a file of changes does. Give an extract of today's "
    "map, or make one with `osmium time-filter`."
)
_WAY_START = re.compile(rb"<way\s[^<>]*")
_ID, _VERSION = (re.compile(rb"""\s%b=['"](-?\d+)""" % name) for name in (b"id", b"version"))
_DAMAGED = "the file is damaged or cut short ({}). Download it again."
_DELETED = re.compile(rb"""<(node|way|relation)(?=[^<>]*\saction=['"]delete['"])[^<>]*?(/?)>""")
_POINTS_IN_WAYS = re.compile(rb"<nd [^<>]{0,40}lat=")  # as Overpass's `out geom` has them
# pyosmium raises all of these, for the many ways in which a file can be malformed.
_ERRORS = (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError)


def read_extract(content: bytes) -> Extract:
    """Return the roads and water in a PBF or XML file, which may be compressed, or raise `UnreadableError`."""
    content = _without_utf_16(_unpacked(content))
    form = _format_of(content)
    content = _as_meant(content) if form == "osm" else content
    reader = _Reader(osmium.io.FileBuffer(content, form), form == "osm" and bool(_POINTS_IN_WAYS.search(content)))
    try:
        extract = reader.extract()
    except _ERRORS as error:
        raise UnreadableError(_DAMAGED.format("".join(filter(str.isprintable, str(error)))[:100])) from None
    if not extract.ways_where(road_class).any():
        if any(map(road_class, extract.kinds)):
            raise UnreadableError(
                "its roads have no points. Export it with their nodes, as Overpass's `(._;>;); out;` does."
            )
        raise UnreadableError("there are no roads in it that a vehicle could use. Give an extract that has them.")
    return extract


def _unpacked(content: bytes) -> bytes:
    """Return the bytes inside a gzip or bzip2 file, or the same bytes if they are not compressed."""
    if not content.startswith((b"\x1f\x8b", b"BZh")):
        return content
    most, packed = min(MAX_BYTES, _MAX_COMPRESSION_RATIO * len(content)), io.BytesIO(content)
    try:
        with bz2.open(packed) if content.startswith(b"BZh") else gzip.open(packed) as file:
            unpacked = file.read(most + 1)
    except (OSError, EOFError, zlib.error):
        raise UnreadableError(_DAMAGED.format("it cannot be unpacked")) from None
    if len(unpacked) > most:
        raise UnreadableError(f"it unpacks to more than its limit of {most / 2**20:,.1f} MB. Give it as PBF.")
    return unpacked


def _without_utf_16(content: bytes) -> bytes:
    """Convert UTF-16 to UTF-8. PowerShell saves a download as UTF-16, under a declaration that says otherwise."""
    if not content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content
    return re.sub(r"^<\?xml[^>]*>", "", content.decode("utf-16", "replace")).encode()


def _format_of(content: bytes) -> str:
    if b"OSMHeader" in content[:64]:
        return "pbf"
    if b"<osm" in content[:4096]:
        return "osm"
    raise UnreadableError("this is not an OpenStreetMap extract. Give one as PBF or XML, such as city.osm.pbf.")


def _as_meant(xml: bytes) -> bytes:
    """Refuse XML that has a way's history or Overpass's report of a failure, and hide what JOSM has marked as deleted.

    pyosmium would read all of these as roads of today.
    """
    versions = {(tuple(_ID.findall(way)), tuple(_VERSION.findall(way))) for way in _WAY_START.findall(xml)}
    if len(versions) > len(dict(versions)):
        raise UnreadableError(_HISTORY)
    if b"<remark> runtime error" in b" ".join(xml[-4096:].replace(b"<remark>", b"<remark> ").split()):
        raise UnreadableError(
            "the query that made it failed part of the way, as its last lines say. Download it again."
        )
    return _DELETED.sub(rb'<\1 id="0" visible="false"\2>', xml) if b"delete" in xml else xml


class _Reader:
    """Reads an extract. Each kind of object has a pass of its own, since not every tool writes them in order."""

    def __init__(self, source: osmium.io.FileBuffer, ways_have_points: bool) -> None:
        self._source, self._ways_have_points = source, ways_have_points
        self._numbers = array("q")  # for each point: its node, x and y
        self._sizes: list[int] = []
        self._ways: list[tuple[int, str, int]] = []  # kind, name and body of water
        self._kinds: dict[tuple[tuple[str, str], ...], int] = {}
        self._is_road: dict[tuple[tuple[str, str], ...], Tags | None] = {}
        self._last_way = (0, 0)  # its number and its version

    def extract(self) -> Extract:
        """Read the barriers, the bodies of water and then the ways, and return them as an extract."""
        locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locations.ignore_errors()
        nodes = self._objects(NODE, locations, osmium.filter.KeyFilter(*BARRIER_KEYS))
        barriers = np.array([node.id for node in nodes if blocks_the_road(node.tags)], np.int64)
        bodies = self._bodies_of_water()
        placing = [] if self._ways_have_points else [locations]
        routes = routes_by_way(self._objects(RELATION, osmium.filter.TagFilter(("route", "ferry"))))
        in_routes = osmium.filter.IdFilter([way for way in routes if way > 0])
        ferries = tags_by_way(routes, self._objects(WAY, in_routes, *placing)) if routes else {}
        wanted = () if bodies or ferries else (osmium.filter.KeyFilter(*_WAY_KEYS),)
        for way in self._objects(WAY, *placing, *wanted):
            self._read(way, bodies.get(way.id, []), ferries.get(way.id))
        node, x, y = np.array(self._numbers).reshape(-1, 3).T
        self._place_new_nodes(node, x, y)
        return self._in_pieces(node, x, y, barriers)

    def _objects(self, kind: Any, *handlers: Any) -> Iterator[Any]:
        with osmium.io.Reader(self._source, kind) as reader:
            if reader.header().has_multiple_object_versions:
                raise UnreadableError(_HISTORY)
            yield from osmium.OsmFileIterator(reader, *handlers)

    def _bodies_of_water(self) -> dict[int, list[int]]:
        """Return, by way, the bodies of water that it is an edge of.

        These bodies are relations, and have odd numbers. A body that is a single way has an even number.
        """
        bodies = defaultdict(list)
        for number, relation in enumerate(self._objects(RELATION, osmium.filter.TagFilter(("type", "multipolygon")))):
            if water_of(relation.tags) is not WATER:
                continue
            for member in relation.members:
                if member.type == "w":
                    bodies[member.ref].append(2 * number + 1)
        return bodies

    def _read(self, way: Any, bodies: list[int], route: Tags | None) -> None:
        """Keep a way if it is a road, a ferry, a railway, a river or the edge of some water.

        A way of a ferry's `route` has that route's tags, where it has none of its own.
        """
        tags = way.tags if route is None else {**route, **dict(way.tags)}
        if not way.visible:
            return
        (number, version), self._last_way = self._last_way, (way.id, way.version)
        if number == self._last_way[0] and version != self._last_way[1]:
            raise UnreadableError(_HISTORY)
        if "highway" in tags or "route" in tags:
            if road := self._road_tags(tags):
                self._add(way, road, "".join(filter(str.isprintable, tags.get("name", "")))[:_LONGEST_NAME], -1)
        elif is_railway(tags):
            self._add(way, RAILWAY, "", -1)
        elif (water := water_of(tags)) and not (bodies and water is WATER):
            self._add(way, water, "", 2 * len(self._ways) if water is WATER else -1)
        for body in bodies:
            self._add(way, WATER, "", body)

    def _road_tags(self, tags: Any) -> Tags | None:
        """Return the tags of a road that are read, or None if it cannot be driven."""
        kept = tuple(
            sorted(
                (key, value) for key, value in (tags.items() if isinstance(tags, dict) else tags) if key in _ROAD_KEYS
            )
        )
        if kept not in self._is_road:
            self._is_road[kept] = dict(kept) if road_class(dict(kept)) else None
        return self._is_road[kept]

    def _add(self, way: Any, tags: Tags, name: str, water_body: int) -> None:
        self._numbers.extend([number for node in way.nodes for number in (node.ref, node.x, node.y)])
        self._sizes.append(len(way.nodes))
        self._ways.append((self._kinds.setdefault(tuple(tags.items()), len(self._kinds)), name, water_body))
        if len(self._numbers) > 3 * MAX_POINTS:
            raise UnreadableError(f"its roads and water have more points than the limit of {MAX_POINTS:,}. {CUT_IT}")

    def _place_new_nodes(self, node: Ints, x: Ints, y: Ints) -> None:
        """Fill in the places of nodes that an editor added, whose negative numbers pyosmium does not index."""
        if len(new := np.flatnonzero(node < 0)):
            places = {one.id: (one.location.x, one.location.y) for one in self._objects(NODE) if one.id < 0}
            for point in new.tolist():
                x[point], y[point] = places.get(int(node[point]), (x[point], y[point]))

    def _in_pieces(self, node: Ints, x: Ints, y: Ints, barriers: Ints) -> Extract:
        """Return the extract, with each way broken wherever the file lacks one of its nodes."""
        known = (np.abs(x) <= 180 * _A_DEGREE) & (np.abs(y) <= 90 * _A_DEGREE)
        way = np.repeat(np.arange(len(self._sizes)), np.array(self._sizes, np.int64))
        follows = (np.diff(way, prepend=-1) == 0) & known & np.roll(known, 1)
        kept = follows | np.roll(follows, -1)
        pieces = [self._ways[whole] for whole in way[kept & ~follows].tolist()]
        return Extract(
            node=node[kept],
            points=np.array([y[kept], x[kept]]) / _A_DEGREE,
            way=(~follows[kept]).cumsum() - 1,
            kind=np.array([kind for kind, _, _ in pieces], np.int64),
            name=[name for _, name, _ in pieces],
            water_body=np.array([body for _, _, body in pieces], np.int64),
            kinds=list(map(dict, self._kinds)),
            barriers=barriers,
        )


def extract_as_pbf(extract: Extract) -> bytes:
    """Return a PBF file that reads back as this extract. Its objects are numbered afresh, which makes it smaller."""
    nodes, first, number = np.unique(extract.node, return_index=True, return_inverse=True)
    blocked, edges = np.isin(nodes, extract.barriers).tolist(), defaultdict(list)
    header = osmium.io.Header()
    header.set("generator", "shiftcube. Data © OpenStreetMap contributors, under the ODbL")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "roads.osm.pbf")
        with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,add_metadata=false"), header=header) as writer:
            for k, (lat, lon) in enumerate(extract.points[:, first].T.tolist()):
                writer.add_node(mutable.Node(id=k + 1, location=(lon, lat), tags=BARRIER if blocked[k] else None))
            for k, own in enumerate(np.split(number + 1, np.flatnonzero(np.diff(extract.way)) + 1)):
                tags = {**extract.kinds[extract.kind[k]], **({"name": extract.name[k]} if extract.name[k] else {})}
                if (body := int(extract.water_body[k])) >= 0:
                    edges[body].append(("w", k + 1, ""))
                writer.add_way(mutable.Way(id=k + 1, nodes=own.tolist(), tags=None if body >= 0 else tags))
            for k, members in enumerate(edges.values()):
                writer.add_relation(mutable.Relation(id=k + 1, members=members, tags={"type": "multipolygon", **WATER}))
        return path.read_bytes()
