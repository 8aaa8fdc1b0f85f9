"""The words and letters that order sheets use for a stop's kind and its priority."""

from typing import Any

from netroute.inputs.cells import amount_of, text_of
from netroute.inputs.order_sheets.words import plain

_KINDS = {
    "depot": "depot,warehouse,lager,entrepot,deposito,almacen,magazzino,armazem",
    "stop": ",stop,customer,delivery,d,deliver,drop,dropoff,drop-off,drop off,kunde,lieferung,"
    "zustellung,client,livraison,cliente,entrega,consegna",
    "pickup": "pickup,p,pick-up,pick up,collection,abholung,enlevement,ramassage,collecte,"
    "recogida,ritiro,coleta,recolha",
}
_PRIORITIES = (
    "l low niedrig basse faible baja bassa baixa",
    "m medium normal mittel moyenne normale media",
    "h high hoch haute alta",
    "c critical urgent kritisch dringend critique urgente critica",
)
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split(",")}
_PRIORITY_OF = {word: rank for rank, words in enumerate(_PRIORITIES) for word in words.split()}


def stop_kind_of(cell: Any) -> str | None:
    """Return "depot", "stop" or "pickup" for a word or a letter that means one, or else None."""
    return _KIND_OF.get(plain(text_of(cell)))


def priority_of(cell: Any, mark: str) -> float:
    """Parse a priority: a number, or a word from low (0) to critical (3). An empty cell is 0."""
    word = plain(text_of(cell))
    return _PRIORITY_OF[word] if word in _PRIORITY_OF else amount_of(cell, mark) or 0
