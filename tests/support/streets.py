"""Invented maps, written as OpenStreetMap XML. Places are (east, north) in km, on the equator."""

from pathlib import Path
from xml.etree import ElementTree

from cities import write_city

KM_A_DEGREE = 111.19508
CORNERS = {"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (0, 2), "e": (3, 0), "f": (5, 0), "g": (5, 2), "h": (3, 2)}


def degrees(place):
    return round(place[1] / KM_A_DEGREE, 7), round(30 + place[0] / KM_A_DEGREE, 7)


def way(*places, **tags):
    """Return a way's places and its tags. In a tag's key, `__` stands for a colon.

    A place may be a letter of `CORNERS`, or None for a node that the file lacks.
    """
    return [CORNERS.get(place, place) for place in places], {key.replace("__", ":"): tag for key, tag in tags.items()}


# Two loops, with a river between them. Only the southern bridge takes vehicles.
TOWN = [
    way("a", "b", highway="residential"),
    way("c", "b", highway="residential", oneway="-1"),
    way("c", "d", highway="secondary", maxspeed="25 mph", name="North Street"),
    way("d", "a", highway="residential", maxspeed="40"),
    way("b", "e", highway="primary", bridge="yes"),
    way("c", "h", highway="footway", bridge="yes"),
    way("e", "f", highway="primary", name="Quay Road"),
    way("f", "g", highway="primary", oneway="yes", name="Quay Road"),
    way("g", "h", "e", highway="residential"),
    way((0.9, 1), (1.1, 1), (1.1, 1.1), (0.9, 1), highway="service", service="parking_aisle"),
    way("a", "g", railway="rail"),
    way("d", "b", highway="construction", construction="primary"),
    way((2.5, -1), (2.5, 3), waterway="river"),
]


def write_map(ways, path="town.osm", nodes=None, to_degrees=degrees, relations=()):
    """Write ways as OpenStreetMap XML, and return the path.

    `nodes` has tags by place. A relation is its ways' positions in the list, and its tags.
    """
    root, numbers = ElementTree.Element("osm", version="0.6"), {}

    def add(kind, number, tags, **more):
        element = ElementTree.SubElement(root, kind, id=str(number), **more)
        for key, value in tags.items():
            ElementTree.SubElement(element, "tag", k=key, v=value)
        return element

    for place in dict.fromkeys(place for places, _ in ways for place in places if place):
        numbers[place], (lat, lon) = len(numbers) + 1, to_degrees(place)
        add("node", numbers[place], (nodes or {}).get(place, {}), lat=str(lat), lon=str(lon))
    for number, (places, tags) in enumerate(ways, 1):
        element = add("way", number, tags)
        for place in places:
            ElementTree.SubElement(element, "nd", ref=str(numbers.get(place, 10**9)))
    for number, (members, tags) in enumerate(relations, 1):
        element = add("relation", number, tags)
        for member in members:
            ElementTree.SubElement(element, "member", type="way", ref=str(member + 1), role="outer")
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)
    return Path(path)


def places_table(kind, places):
    return [(kind, "lat", "lon"), *((name, *degrees(place)) for name, place in places.items())]


def write_town(ways=TOWN, atoms=CORNERS, bases=None, rule=None, settings=None, nodes=None, **tables):
    """Write an instance that drives on these ways, and return its folder.

    By default there is an atom and a base at each corner, and a drive is just the fastest path.
    """
    settings = {"format": 2, "travel": {"roads": "town.osm"} | (rule or {})} | (settings or {})
    shared = [
        (*row, share) for row, share in zip(places_table("atom", atoms), ["share", *[1] * len(atoms)], strict=True)
    ]
    usual = {"atoms": shared, "bases": places_table("base", bases or atoms), "travel": None}
    folder = write_city(settings=settings, **(usual | tables))
    write_map(ways, folder / "town.osm", nodes)
    return folder
