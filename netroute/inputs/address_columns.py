"""Finds the columns of a sheet that hold an address or a phone number."""

from collections.abc import Iterable, Mapping
from typing import Any

from netroute.inputs.cells import text_of
from netroute.inputs.order_sheets.words import words_in

MATCH, MATCHED = "match", "matched_address"  # The columns that say how an address was found.

# By part of an address, the words of its headers. An earlier part wins a header.
_WORDS = {
    "number": """housenumber hausnummer hausnr huisnummer huisnr husnummer husnr civico streetnumber
        houseno talonnumero portal""",
    "postcode": """postcode zip zipcode postal postalcode plz postleitzahl cap cp cep postnr
        postnummer postinumero""",
    "city": """city town ort stadt wohnort ville commune ciudad localidad poblacion municipio citta
        comune localita cidade localidade plaats woonplaats stad kaupunki kunta postitoimipaikka
        locality municipality suburb by postort""",
    "street": """street strasse str rue voie calle via rua logradouro straat straatnaam gade vej
        vejnavn gata katu ulica road streetname katuosoite""",
    "address": """address addr adresse adress adres anschrift lieferadresse lieferanschrift
        direccion domicilio indirizzo endereco morada osoite leveringsadresse""",
    "phone": "phone telephone tel telefon telefono telefone mobile mobil handy puhelin tlf",
}
_PARTS = {part: set(words.split()) for part, words in _WORDS.items()}
_NUMBER = {"number", "no", "nr", "num", "numero", "n", "nummer"}
_OF_ANOTHER = {"email", "mail", "e", "ip", "web", "billing", "invoice", "pickup", "matched", "id"}


def address_columns(headers: Iterable[Any]) -> dict[str, list[Any]]:
    """Return the headers of each part that the sheet has: address, street, number, and so on."""
    found: dict[str, list[Any]] = {}
    part: str | None = None
    for header in headers:
        words, before = set(words_in(str(header)[:80])), part
        part = next((name for name, own in _PARTS.items() if words & own), None)
        if words & _NUMBER and (
            words & {"house", "street", "haus"}
            or (words <= _NUMBER and before in ("street", "address"))
        ):
            part = "street" if words & {"and", "und", "with", "mit"} else "number"
        elif (words & _NUMBER and part == "street") or (words >= {"post", "code"}):
            part = "street" if part == "street" else "postcode"
        if (
            "by" in words
            and len(words) > 1
            and part == "city"
            and not words & (_PARTS["city"] - {"by"})
        ):
            part = None
        if part and not words & _OF_ANOTHER:
            found.setdefault(part, []).append(header)
    return found


def part_of(row: Mapping[Any, Any], columns: Mapping[str, list[Any]], part: str) -> str:
    return ", ".join(filter(None, (text_of(row.get(header)) for header in columns.get(part, []))))


def address_of(row: Mapping[Any, Any], columns: Mapping[str, list[Any]]) -> str:
    """Write a row's address in one line."""
    line, street, number, postcode, city = (
        part_of(row, columns, part) for part in ("address", "street", "number", "postcode", "city")
    )
    first = " ".join(filter(None, [street or line, number]))
    return ", ".join(filter(None, [line * bool(street), first, f"{postcode} {city}".strip()]))


def why_unplaced(match: str, candidates: str) -> str:
    """Say why an address has no position."""
    if match == "street":
        return f"address not found: the map has {candidates}, but not this house number"
    cause = "address ambiguous" if match == "ambiguous" else "address not found"
    return cause + f": the map has {candidates}" * bool(candidates)


def is_vague(row: Mapping[Any, Any]) -> bool:
    """Tell whether a stop's position is only somewhere on its street."""
    return row.get(MATCH) == "street" and MATCHED in row
